"""Flights in time: a few of them over their plan, and what each policy spends."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ntnrobust.analysis import formatting, remarks
from ntnrobust.analysis.cube_access import cell_counts
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.plots import style
from ntnrobust.analysis.plots.design import describe_cell, draw_site, first_design
from ntnrobust.analysis.plots.series import DASHES, Style
from ntnrobust.analysis.statistics.by_setting import Answers, mission_rows
from ntnrobust.analysis.statistics.policies import is_flown
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError
from ntnrobust.results.cells import condition_dims

MOST_FLIGHTS = len(style.COLORS)
_PLAN: Style = {"color": "#c4c4c4", "linewidth": 4, "label": "plan", "solid_capstyle": "round"}
_HATCHES = ("", "///", "\\\\\\", "...")


@dataclass(frozen=True)
class _Course:
    """A flight or a plan, by moment."""

    time: Floats
    position: Floats
    data_left: Floats
    label: str = ""


@documented
def flights(flown: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw a few flights over their plan, and beside that their data left against time.

    Parameters
    ----------
    flown : xarray.Dataset
        What `ntnrobust.fly` returns. Or a cube with a policy, or a selection from one: it keeps
        three flights of each test, and those of its first design and true condition are drawn.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure. They keep the map, and give half of their room to the
        second panel.

    Raises
    ------
    InputError
        If it is given anything else.
    """
    if not isinstance(flown, xr.Dataset) or not {"planned_position", "example_time"} & {*flown}:
        raise InputError("this plot needs what fly() returns, or a cube whose study has a policy")
    ax = style.axes_or_new(ax, (7.6, 4.2))
    if "planned_position" in flown:
        site, (plan, courses, note) = flown, _of_fly(flown)
    elif (cell := first_design(flown)) is not None:
        site, (plan, courses, note) = cell, _of_cell(cell)
    else:
        return style.say_empty(ax, cell_counts(flown))
    beside = _second_panel(ax)
    ax.plot(*plan.position.T, **_PLAN)
    beside.plot(plan.time, plan.data_left / 1e6, **_PLAN)
    for number, course in enumerate(courses):
        look: Style = {
            "color": style.COLORS[number],
            "linestyle": DASHES[number % len(DASHES)],
            "lw": 1.1,
        }
        ax.plot(*course.position.T, **look)
        beside.plot(course.time, course.data_left / 1e6, label=course.label, **look)
    draw_site(ax, site, plan.position)
    beside.set(xlabel="time (s)", ylabel="data left at the nodes (Mbit)", xlim=0)
    beside.grid(alpha=0.25)
    beside.legend(fontsize=8, frameon=False)
    style.add_note(ax, note)
    return ax


def _of_fly(flown: xr.Dataset) -> tuple[_Course, list[_Course], str]:
    flown = flown if "flight" in flown.dims else flown.expand_dims("flight")
    first = flown.isel(flight=0)
    plan = _Course(
        first.planned_time.values, first.planned_position.values, first.planned_data_left.values
    )
    count, courses = flown.sizes["flight"], []
    for number in range(min(count, MOST_FLIGHTS)):
        one = flown.isel(flight=number)
        causes = ", ".join(one.cause.values[one.failed_by.values])
        label = f"flight {one.flight.item()}" + f", fails: {causes}" * bool(causes)
        left = one.data_left.sum("node", skipna=False)
        courses.append(_Course(one.time.values, one.position.values, left.values, label))
    note = f"Policy {style.literal(flown.attrs.get('policy', 'unknown'))}."
    return plan, courses, note + f" The first {len(courses)} of {count:,}." * (len(courses) < count)


def _of_cell(cell: xr.Dataset) -> tuple[_Course, list[_Course], str]:
    cell = cell.isel(dict.fromkeys(condition_dims(cell), 0))
    collected = np.cumsum([0, *cell.offloaded_bits.values])
    time = cell.slot_time.item() * np.arange(len(collected))
    plan = _Course(time, cell.position.values, collected[-1] - collected)
    examples = (cell[f"example_{name}"].values for name in ("time", "position", "data_left"))
    courses = [
        _Course(time, position, left, f"flight {number}")
        for number, (time, position, left) in enumerate(zip(*examples, strict=True))
    ]
    return plan, courses, describe_cell(cell, "outage_total", "planned weighted energy")


def _second_panel(ax: Axes) -> Axes:
    if (place := ax.get_subplotspec()) is None:
        return ax.inset_axes((1.25, 0, 1, 1))
    halves = place.subgridspec(1, 2)
    ax.set_subplotspec(halves[0])
    beside = ax.figure.add_subplot(halves[1])
    beside.spines[["top", "right"]].set_visible(False)
    return beside


@documented
def policies(cube: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the weighted energy that each setting's flights spend, and say how many of them fail.

    Raises
    ------
    InputError
        If the cube's study has no policy.
    """
    answers = Answers(cube)
    if not is_flown(cube):
        raise InputError("this plot needs a cube whose study has a policy")
    known = answers.joined(mission_rows(answers), answers.designs).dropna(subset="failure")
    frame = known.head(style.MOST_ROWS)
    labels = style.row_labels(frame, answers.varying(frame) or answers.keys)
    ax = style.axes_or_new(ax, style.size_for_rows(labels, 7.6))
    if frame.empty:
        return style.say_empty(ax, answers.counts)
    places = np.arange(len(frame))
    policy = frame.get("true_policy", frame.get("policy", 0 * frame.failure))
    for place, kind in zip(places, policy.factorize()[0], strict=True):
        color, hatch = style.COLORS[kind % len(style.COLORS)], _HATCHES[kind % len(_HATCHES)]
        energy = frame.spent_energy.iloc[place]
        ax.barh(place, energy, 0.7, color=color, hatch=hatch, edgecolor="white")
    ax.errorbar(frame.spent_energy, places, xerr=frame.spent_energy_std, fmt="none", color="black")
    ax.plot(frame.energy, places, "D", color="black", mfc="white", markersize=5, label="planned")
    texts = (
        f"{formatting.number(row['spent_energy'])} J, {formatting.number(row['flight_time'])} s, "
        f"{formatting.percent(row['failure'])} fail"
        for row in frame.to_dict("records")
    )
    right = ax.secondary_yaxis("right")
    right.set_yticks(places, list(texts), size=8)
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    ax.set_yticks(places, labels, fontsize=8)
    ax.set(xlabel="mean weighted energy spent (J)", ylim=(len(frame) - 0.4, -0.6))
    style.add_legend_above(ax, columns=1)
    style.add_note(
        ax,
        "Lines: one standard deviation over flights, each way.",
        remarks.FAILED_FLIGHTS,
        *style.caveats(answers, frame),
        style.cut_note(len(frame), len(known)),
    )
    return ax
