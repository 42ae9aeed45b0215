"""Methods side by side, with a row for each, so that ten are as easy to read as two."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from ntnrobust.analysis import formatting
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.plots import style
from ntnrobust.analysis.plots.series import along, draw_estimates, series_note
from ntnrobust.analysis.statistics import comparison
from ntnrobust.analysis.statistics.by_setting import Answers, rows, without_repeats

_VERDICT_COLORS = {"holds": style.COLORS[0], "violated": style.COLORS[1]}
LEAST_SHOWN = 1e-6  # or one very cautious scheme would squeeze all others into a corner


@documented
def schemes(cube: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the share of ε that each scheme uses, with its verdict and its price."""
    answers = Answers(cube)
    return draw_schemes(answers, answers.computed(comparison.compare_schemes), ax)


def draw_schemes(answers: Answers, table: xr.Dataset, ax: Axes | None) -> Axes:
    """From a result of `compare_schemes`."""
    frame = rows(table, answers.link_keys)
    ax, shown = _row_axes(ax, answers, frame, "scheme")
    if shown.epsilon_used.isna().all():
        return style.say_empty(ax, answers.counts)
    remarks = []
    for place, row in enumerate(shown.to_dict("records")):
        color = _VERDICT_COLORS.get(row["verdict"], style.GREY)
        if row["epsilon_used"] > 0 and row["epsilon_used_high"] > LEAST_SHOWN:
            ax.hlines(place, row["epsilon_used_low"], row["epsilon_used_high"], color)
            ax.plot(row["epsilon_used"], place, "o", color=color)
        elif row["epsilon_used_high"] > 0:
            bound = max(row["epsilon_used_high"], LEAST_SHOWN)
            ax.plot(bound, place, "<", color=color, markerfacecolor="white")
        price = row.get("price_percent", np.nan)
        remark = row["verdict"] + ", no outage possible" * (row["epsilon_used_high"] == 0)
        remarks.append(remark + (f", {formatting.number(price)} %" if np.isfinite(price) else ""))
    ax.axvline(1, **style.REFERENCE)
    ax.set(xscale="log", xlabel="outage over its target ε")
    note = "Right: the verdict, and the weighted price. Open triangles: upper bounds."
    return _finish(ax, answers, frame, remarks, note)


@documented
def solvers(
    cube: xr.Dataset,
    ax: Axes | None = None,
    *,
    baseline: str | None = None,
    against: str | None = None,
) -> Axes:
    """Draw each solver's weighted energy above the baseline's.

    Parameters
    ----------
    baseline : str, optional
        By default "joint", or else the first solver.
    against : str, optional
        A swept key for the x axis, such as the option "de.population". Without one, each setting
        has a row, with its wins, its count solved and its time. The time is fair only if the
        selection has every scheme and ε; see `analysis.compare_solvers`.

    Raises
    ------
    InputError
        If the cube lacks the baseline or another solver, or `against` is not a swept key.
    """
    answers = Answers(cube)
    if not answers.counts["solved"]:
        return style.say_empty(style.axes_or_new(ax), answers.counts)
    table = answers.computed(comparison.compare_solvers, baseline=baseline)
    return draw_solvers(answers, table, ax, against)


def draw_solvers(
    answers: Answers, table: xr.Dataset, ax: Axes | None, against: str | None = None
) -> Axes:
    """From a result of `compare_solvers`."""
    frame, baseline = rows(table, answers.design_keys), table.attrs["baseline"]
    label = f"weighted energy above {style.literal(str(baseline))} (%)"
    paired = "Energies are paired on topologies solved by both."
    if against is not None:
        ax, rivals = style.axes_or_new(ax), frame[frame.solver != baseline]
        keys = [key for key in answers.varying(frame) if key != against]
        draw_estimates(
            ax, along(ax, rivals, against, answers.design_keys), keys, "place", "difference_percent"
        )
        ax.axhline(0, **style.REFERENCE)
        ax.set_ylabel(label)
        style.add_legend(ax)
        notes = *style.caveats(answers, frame), series_note(rivals, keys)
        style.add_note(ax, "Bars: 95 % intervals.", paired, *notes)
        return ax
    frame = without_repeats(frame)
    ax, shown = _row_axes(ax, answers, frame, "solver")
    places = np.arange(len(shown))
    middle = shown.difference_percent.mask(shown.solver == baseline, 0)
    ax.hlines(places, shown.difference_percent_low, shown.difference_percent_high, style.COLORS[0])
    ax.plot(middle, places, "o", color=style.COLORS[0])
    ax.axvline(0, **style.REFERENCE)
    ax.set_xlabel(label)
    remarks = [
        (f"wins {formatting.percent(row['win_share'])}, " if row["solver"] != baseline else "")
        + f"solves {formatting.solved_of_tried(row)},\n{formatting.solver_time(row, ' s')}"
        for row in shown.to_dict("records")
    ]
    return _finish(ax, answers, frame, remarks, paired)


def _row_axes(
    ax: Axes | None, answers: Answers, frame: pd.DataFrame, key: str
) -> tuple[Axes, pd.DataFrame]:
    shown = frame.head(style.MOST_ROWS)
    labels = style.row_labels(shown, answers.varying(shown) or [key] * (key in shown))
    ax = style.axes_or_new(ax, style.size_for_rows(labels))
    ax.set_yticks(range(len(labels)), labels, fontsize=8)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    return ax, shown


def _finish(ax: Axes, answers: Answers, frame: pd.DataFrame, remarks: list[str], note: str) -> Axes:
    right = ax.secondary_yaxis("right")
    right.set_yticks(range(len(remarks)), remarks, fontsize=7)
    right.tick_params(length=0)
    ax.grid(alpha=0.25)
    cut = style.cut_note(len(remarks), len(frame))
    style.add_note(ax, "Lines: 95 % intervals.", note, *style.caveats(answers, frame), cut)
    return ax
