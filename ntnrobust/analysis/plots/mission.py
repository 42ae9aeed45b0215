"""The whole mission: what makes it fail, and what a higher chance of success costs."""

from collections.abc import Mapping
from functools import reduce
from operator import and_

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ntnrobust.analysis import formatting
from ntnrobust.analysis.cube_access import solved_values
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.intervals import ENDS
from ntnrobust.analysis.plots import style
from ntnrobust.analysis.plots.series import draw_estimates, series_note
from ntnrobust.analysis.statistics.by_setting import Answers, mission_rows

MOST_SETTINGS = 8
_HATCHES = ("", "///", "\\\\\\", "...")
# From the loosest to the strictest, a target's values lie along one line.
_TARGETS = ("mission_epsilon", "ground_epsilon", "wind_epsilon", "epsilon")


@documented
def failure_causes(cube: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Rank the causes of a failed mission, for each setting.

    Raises
    ------
    InputError
        If `analysis.mission` has no answer for the cube.
    """
    answers = Answers(cube)
    known = mission_rows(answers).dropna(subset="failure")
    frame, causes = known.head(MOST_SETTINGS), answers.causes
    height = 0.78 / len(causes)
    labels = style.row_labels(frame, answers.varying(frame) or answers.keys)
    ax = style.axes_or_new(ax, (6.6, max(2.6, 1.5 + 0.207 * len(causes) * len(frame))))
    if frame.empty:
        return style.say_empty(ax, answers.counts)
    for place, row in enumerate(frame.to_dict("records")):
        ranked = sorted(causes, key=lambda cause: -row[f"{cause}_failure"])
        for rank, cause in enumerate(ranked):
            value, low, high = (100 * end for end in formatting.ends(row, f"{cause}_failure"))
            y, number = place + height * (rank - (len(causes) - 1) / 2), causes.index(cause)
            color, hatch = style.COLORS[number], _HATCHES[number]
            ax.barh(y, value, height - 0.02, color=color, hatch=hatch, edgecolor="white")
            ax.hlines(y, low, high, "black", linewidth=1)
            text = f"{cause}, {formatting.percent(value / 100)}"
            ax.annotate(text, (high, y), (4, 0), textcoords="offset points", va="center", size=7)
    right = ax.secondary_yaxis("right")
    shares = frame[["failure", "delivered_share"]].map(formatting.percent).to_numpy()
    right.set_yticks(range(len(frame)), [f"{a} fail\n{b} delivered" for a, b in shares], size=7)
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    top = 100 * frame[[f"{cause}_failure_high" for cause in causes]].max(axis=None)
    ax.set_yticks(range(len(frame)), labels, fontsize=8)
    ax.set(xlim=(0, 1.55 * top), ylim=(len(frame) - 0.5, -0.5))
    ax.set_xticks([tick for tick in ax.get_xticks() if tick <= min(100, 1.55 * top)])
    which = "fail by this cause" if answers.in_time else "this cause alone would fail"
    ax.set_xlabel(f"missions that {which} (%)")
    style.add_note(
        ax,
        "Lines: 95 % intervals. The causes overlap. Right: all causes together.",
        *style.caveats(answers, frame),
        style.cut_note(len(frame), len(known)),
    )
    return ax


@documented
def energy_against_success(
    cube: xr.Dataset | Mapping[str, xr.Dataset], ax: Axes | None = None
) -> Axes:
    """Draw the mean weighted energy against the chance that the mission succeeds.

    All points are means of the same topologies: those that are solved in every setting that has
    a design. Only if there are none does each point take its own. For flights in time, the energy
    is what they spend.

    Parameters
    ----------
    cube : xarray.Dataset or mapping
        A cube or a selection, or several by the names that the legend shall give them. Several
        should be of the same topologies.

    Raises
    ------
    InputError
        If `analysis.mission` has no answer for a cube.
    """
    named = {"": cube} if isinstance(cube, xr.Dataset) else cube
    whole, ax = {name: Answers(each) for name, each in named.items()}, style.axes_or_new(ax)
    common = reduce(and_, (_always_solved(answers.cube) for answers in whole.values()))
    parts = []
    for name, answers in whole.items():
        if common and "topology" in answers.cube.dims:
            answers = Answers(answers.cube.sel(topology=sorted(common)))
        frame = answers.joined(mission_rows(answers), answers.designs)
        if answers.in_time:
            frame = frame.assign(**{f"energy{end}": frame[f"spent_energy{end}"] for end in ENDS})
        varying = answers.varying(frame)
        along = next((key for key in _TARGETS if key in varying), None)
        labels = (
            formatting.setting_text({key: row[key] for key in varying if key != along}, style.BRIEF)
            for row in frame.to_dict("records")
        )
        series = [", ".join(filter(None, [name, label])) for label in labels]
        frame = frame.drop(columns="scheme", errors="ignore")  # the series' name has it
        parts.append(frame.assign(series=series, order=frame[along] if along else 0))
    frame = pd.concat(parts).dropna(subset=["failure", "energy"]).reset_index(drop=True)
    everything = pd.concat(answers.designs for answers in whole.values())
    if frame.empty:
        return style.say_empty(ax, everything)

    ax.set_xscale("log")
    least = frame.failure_low.where(frame.failure > 0, frame.failure_high).min()
    ax.set_xlim(1.3, min(least / 1.3, 0.08))
    draw_estimates(ax, frame, ["series"], "failure", "energy", outage="failure", order="order")
    ax.xaxis.set_major_locator(LogLocator(subs=(1,) if least < 0.005 else (1, 2, 5)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda failure, _: f"{100 * (1 - failure):.10g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlabel="chance that the mission succeeds (%)", ylabel="mean weighted energy (J)")
    ax.ticklabel_format(axis="y", useOffset=False)
    style.add_legend(ax)
    lacking = style.left_out_note(everything)
    shared = f"Every point is of the same {len(common):,} topologies." * bool(common and lacking)
    style.add_note(
        ax,
        "Bars: 95 % intervals.",
        "Open triangles: lower bounds, no failure seen." * bool((frame.failure == 0).any()),
        lacking,
        shared,
        style.USED * formatting.is_uneven(frame),
        style.MIXED * (len({v for answers in whole.values() for v in answers.made_by}) > 1),
        series_note(frame, ["series"]),
    )
    return ax


def _always_solved(cube: xr.Dataset) -> set[int]:
    solved = solved_values(cube, "energy").notnull()
    always = (solved | ~solved.any("topology")).all(set(solved.dims) - {"topology"})
    return set(np.asarray(always.topology)[always.values].tolist())
