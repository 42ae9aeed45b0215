"""Outage, its price and the breaking point, over the swept keys."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from ntnrobust.analysis import formatting
from ntnrobust.analysis.cube_access import key_value, solved_values
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.intervals import mean_over_topologies, risk_of
from ntnrobust.analysis.plots import style
from ntnrobust.analysis.plots.series import along, draw_estimates, mark_values, series_note
from ntnrobust.analysis.statistics import guarantee
from ntnrobust.analysis.statistics.by_setting import Answers, rows
from ntnrobust.analysis.statistics.paired import price_of_robustness


@documented
def outage(cube: xr.Dataset, ax: Axes | None = None, *, against: str = "epsilon") -> Axes:
    """Draw the satellite link's measured outage, with its target.

    Raises
    ------
    InputError
        If `against` is not a swept key.
    """
    answers, ax = Answers(cube), style.axes_or_new(ax)
    frame = answers.stress
    if frame.judged.isna().all():
        return style.say_empty(ax, answers.counts)
    keys = [key for key in answers.varying(frame) if key != against]
    ax.set_yscale("log")
    if against == "epsilon":
        frame = frame.assign(place=frame.target)
        ax.set(xscale="log", xlabel=style.axis_label("epsilon"))
        span = [frame.target.min() / 1.3, min(1, frame.target.max() * 1.3)]
        ax.plot(span, span, label="outage = ε", **style.REFERENCE)
        mark_values(ax, frame.target)
    else:
        frame = along(ax, frame, against, answers.link_keys)
        for place, target in enumerate(frame.target.dropna().unique()[:12]):
            ax.axhline(target, label=None if place else "target ε", **style.REFERENCE)
    draw_estimates(ax, frame, keys, "place", "judged", outage="judged")
    ax.set_ylabel(_outage_label(frame))
    return _finish(ax, answers, frame, keys, _unseen_note(frame))


@documented
def energy_against_outage(cube: xr.Dataset, ax: Axes | None = None, *, paired: bool = True) -> Axes:
    """Draw what a lower outage of the satellite link costs, with a point for each ε.

    Parameters
    ----------
    paired : bool
        Take the energy above that of the least cautious scheme and ε on the same topology, since
        topologies differ far more than schemes do.
    """
    answers, ax = Answers(cube), style.axes_or_new(ax)
    values = solved_values(answers.cube, "energy")
    baseline = _least_cautious(values) if paired else {}
    label, note = "mean weighted energy (J)", ""
    if baseline:
        base = values.sel(baseline, drop=True)
        name = (
            "nonrobust" if baseline.get("scheme") == "nonrobust" else style.setting_label(baseline)
        )
        label, values = f"weighted energy above {name} (J)", values - base
        if base.ndim == 1 and base.count():
            note = f"The baseline averages {formatting.number(float(base.mean()), 5)} J."
        if unpaired := answers.counts["solved"] - int(values.count()):
            note += f" Solved cells with no partner: {unpaired:,}."
    energy = mean_over_topologies(values, "energy", risk_of(answers.confidence))
    frame = answers.joined(answers.stress, rows(energy, answers.design_keys))
    if (frame.energy + frame.judged).isna().all():
        return style.say_empty(ax, answers.counts, "No solved designs to compare")
    keys = [key for key in answers.varying(frame) if key != "epsilon"]
    ax.set(xscale="log", xlabel=_outage_label(frame), ylabel=label)
    draw_estimates(ax, frame, keys, "judged", "energy", outage="judged", order="target")
    ax.ticklabel_format(axis="y", useOffset=False)
    # Labels of minor ticks run into each other, so the axis is wide enough for two major ones.
    low, high = np.log10(ax.get_xlim())
    ax.set_xlim(10 ** min(low, high - 2), 10**high)
    ax.xaxis.set_minor_formatter(NullFormatter())
    return _finish(ax, answers, frame, keys, note, _unseen_note(frame))


@documented
def price(
    cube: xr.Dataset, ax: Axes | None = None, *, against: str = "epsilon", percent: bool = False
) -> Axes:
    """Draw the weighted energy of each scheme above "nonrobust", paired by topology.

    Parameters
    ----------
    percent : bool
        In per cent, in place of J.

    Raises
    ------
    InputError
        If `against` is not a swept key, or the cube lacks "nonrobust" and another scheme.
    """
    answers = Answers(cube)
    frame = rows(answers.computed(price_of_robustness), answers.design_keys)
    ax, name = style.axes_or_new(ax), "price_percent" if percent else "price"
    if frame[name].isna().all():
        return style.say_empty(ax, frame, "No topology is solved under both schemes")
    keys = [key for key in answers.varying(frame) if key != against and frame[key].nunique() > 1]
    frame = along(ax, frame, against, answers.design_keys)
    draw_estimates(ax, frame, keys, "place", name)
    whose = style.literal(frame.scheme.iloc[0]) + " " if frame.scheme.nunique() == 1 else ""
    ax.set_ylabel(f"{whose}weighted energy\nabove nonrobust ({'%' if percent else 'J'})")
    _show_all_sizes(ax, frame[name])
    return _finish(ax, answers, frame, keys)


@documented
def breaking_point(cube: xr.Dataset, ax: Axes | None = None, *, against: str = "epsilon") -> Axes:
    """Draw the median true phase deviation at which a design's outage reaches ε.

    Raises
    ------
    InputError
        If `against` is not a swept key, or the study did not set `breaking_point`.
    """
    answers, name = Answers(cube), "breaking_point_deg"
    frame = answers.breaking
    if frame is None:
        frame = rows(guarantee.breaking_points(cube), answers.keys)  # raises with the remedy
    ax = style.axes_or_new(ax)
    if frame[name].isna().all():
        return style.say_empty(ax, answers.counts)
    keys = [key for key in answers.varying(frame) if key != against]
    frame = along(ax, frame, against, [key for key in answers.keys if key in frame])
    assumed = np.unique(key_value(cube, "phase_std_deg"))
    if against != "phase_std_deg":
        for place, deviation in enumerate(assumed[:12]):
            label = None if place else "assumed deviation"
            ax.axhline(deviation, label=label, **style.REFERENCE)

    sizes = pd.concat([frame[name], frame[f"{name}_high"], pd.Series(assumed)])
    top = 1.25 * sizes[np.isfinite(sizes)].max() or 1.0
    never = bool(np.isinf(frame[name]).any())
    capped = {name + end: frame[name + end].clip(upper=top) for end in ("", "_low", "_high")}
    draw_estimates(ax, frame.assign(**capped), keys, "place", name)
    ax.set_ylabel("breaking point (°)")
    _show_all_sizes(ax, sizes.clip(upper=top))
    if never:
        low = ax.get_ylim()[0]
        ticks = [tick for tick in ax.get_yticks() if low <= tick < 0.92 * top]
        ax.set_yticks([*ticks, top], [*(f"{tick:g}" for tick in ticks), "never"])
    return _finish(ax, answers, frame, keys, "They leave out each point's own sampling error.")


def _least_cautious(values: xr.DataArray) -> dict[str, object]:
    baseline: dict[str, object] = {}
    if values.sizes.get("scheme", 1) > 1:
        schemes = values.scheme.values.tolist()
        baseline["scheme"] = next(
            s for s in ("nonrobust", "calibrated", schemes[0]) if s in schemes
        )
    if values.sizes.get("epsilon", 1) > 1:
        baseline["epsilon"] = float(values.epsilon.max())
    return baseline


def _show_all_sizes(ax: Axes, values: pd.Series) -> None:
    """A linear axis from 0, or a logarithmic one where that would flatten the small values."""
    sizes = values.abs()[values.abs() > 1e-10]
    if sizes.max() <= 50 * sizes.min() or sizes.empty:
        ax.update_datalim([(0, 0)], updatex=False)
        ax.autoscale_view()
    elif values.min() > 1e-10:
        ax.set_yscale("log")
    else:
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())))


def _outage_label(frame: pd.DataFrame) -> str:
    return f"measured outage per {' or '.join(frame.scope.unique())}"


def _unseen_note(frame: pd.DataFrame) -> str:
    never = frame.judged_high == 0
    notes = {
        "Open triangles: upper bounds, no outage seen.": (frame.judged == 0) & ~never,
        "Not drawn: designs that can have no outage.": never,
    }
    return " ".join(note for note, rows in notes.items() if rows.any())


def _finish(ax: Axes, answers: Answers, frame: pd.DataFrame, keys: list[str], *notes: str) -> Axes:
    style.add_legend(ax)
    style.add_note(
        ax,
        "Bars: 95 % intervals, where they exist and exceed the markers.",
        *notes,
        *style.caveats(answers, frame),
        series_note(frame, keys),
    )
    return ax
