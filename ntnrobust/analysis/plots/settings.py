"""Figures with a row for each setting: the feasibility map and the energy breakdown."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from ntnrobust.analysis import formatting
from ntnrobust.analysis.cube_access import key_value, solved_values
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.plots import style
from ntnrobust.analysis.plots.series import check_axis
from ntnrobust.analysis.statistics.by_setting import Answers, rows
from ntnrobust.analysis.statistics.cost import PARTS

MOST_COLUMNS = 16
HATCHES = ("", "///", "", "\\\\\\")


@documented
def feasibility_map(
    cube: xr.Dataset, ax: Axes | None = None, *, against: str | None = None
) -> Axes:
    """Draw the share of topologies with a design, as a grid of settings.

    Parameters
    ----------
    against : str, optional
        The swept key for the columns; by default, one with many values.

    Raises
    ------
    InputError
        If `against` is not a swept key.
    """
    answers = Answers(cube)
    frame = answers.designs
    varying = answers.varying(frame)
    if against is None:
        others = [key for key in varying if key not in ("scheme", "epsilon")]
        choices = others or varying or answers.design_keys
        against = max(reversed(choices), key=lambda key: frame[key].nunique(), default=None)
    else:
        check_axis(against, answers.design_keys)
    keys = [key for key in varying if key != against]
    records = frame.to_dict("records")
    line_of = style.row_labels(frame[keys], keys)
    column_of = [
        style.literal(formatting.value_text(against, row[against])) if against else ""
        for row in records
    ]
    all_lines, all_columns = list(dict.fromkeys(line_of)), list(dict.fromkeys(column_of))
    lines, columns = all_lines[: style.MOST_ROWS], all_columns[:MOST_COLUMNS]
    ax = style.axes_or_new(ax, style.size_for_rows(lines, 4.4 + 0.65 * len(columns)))

    shares = np.full((len(lines), len(columns)), np.nan)
    for row, line, column in zip(records, line_of, column_of, strict=True):
        if line in lines and column in columns:
            y, x = lines.index(line), columns.index(column)
            shares[y, x] = row["feasible_share"]
            text = formatting.solved_of_tried(row).replace(" of ", "/")
            if not np.isnan(row["feasible_share_low"]):
                low, high = 100 * row["feasible_share_low"], 100 * row["feasible_share_high"]
                text += f"\n{np.floor(low):.0f}–{np.ceil(high):.0f} %"
            color = "white" if shares[y, x] < 0.5 else "black"
            ax.text(x, y, text, ha="center", va="center", fontsize=6.5, color=color)
    edges = [np.arange(count + 1) - 0.5 for count in (len(columns), len(lines))]
    colors = colormaps["cividis"].with_extremes(bad="#dddddd")
    mesh = ax.pcolormesh(*edges, 100 * shares, cmap=colors, vmin=0, vmax=100, edgecolors="white")
    ax.figure.colorbar(mesh, ax=ax, label="topologies with a design (%)")
    ax.set_xticks(range(len(columns)), columns, fontsize=8)
    ax.set_yticks(range(len(lines)), lines, fontsize=8)
    ax.invert_yaxis()
    ax.set_xlabel(style.axis_label(against) if against else "")
    untried = answers.counts | {"infeasible": 0, "not_found": 0, "error": 0}
    errors = answers.counts["error"]
    style.add_note(
        ax,
        "Solved/tried, and the 95 % interval." if answers.topologies > 1 else "Solved/tried.",
        f"Cells that ended in an error, and count as unsolved: {errors:,}." * bool(errors),
        style.left_out_note(untried),
        style.cut_note(len(lines) * len(columns), len(frame)),
    )
    return ax


@documented
def energy_breakdown(cube: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw each setting's mean weighted energy in its four parts, with the total's interval."""
    answers = Answers(cube)
    frame = answers.designs.head(style.MOST_ROWS)
    labels = style.row_labels(frame, answers.varying(frame) or answers.design_keys)
    ax = style.axes_or_new(ax, style.size_for_rows(labels))
    if not answers.counts["solved"]:
        return style.say_empty(ax, answers.counts)
    on_board, flying = (key_value(answers.cube, f"{part}_weight") for part in ("uav", "propulsion"))
    weights = (xr.DataArray(1), on_board, on_board, flying)
    means = {
        part: (solved_values(answers.cube, part) * weight).mean("topology")
        for part, weight in zip(PARTS, weights, strict=True)
    }
    parts = rows(xr.Dataset(means), answers.design_keys).head(style.MOST_ROWS)
    places, start = np.arange(len(frame)), np.zeros(len(frame))
    for part, label, color, hatch in zip(
        PARTS, style.PART_LABELS, style.COLORS, HATCHES, strict=False
    ):
        width = parts[part].fillna(0).to_numpy()
        ax.barh(places, width, 0.7, start, color=color, hatch=hatch, edgecolor="white", label=label)
        start = start + width
    ax.hlines(places, frame.energy_low, frame.energy_high, "black", linewidth=1)
    for place, row in enumerate(frame.to_dict("records")):
        total = formatting.fixed(row["energy"], answers.energy_decimals)
        total = total if row["solved"] else "no design"
        end = np.nanmax([0, row["energy"], row["energy_high"]])
        ax.annotate(total, (end, place), (3, 0), textcoords="offset points", va="center", size=7)

    ax.set_yticks(places, labels, fontsize=8)
    ax.set(xlabel="mean weighted energy (J)", ylim=(len(frame) - 0.4, -0.6))
    ax.set_xlim(0, 1.22 * ax.get_xlim()[1])
    style.add_legend_above(ax, columns=4)
    style.add_note(
        ax,
        "Lines: 95 % interval of the total." if answers.topologies > 1 else "",
        *style.caveats(answers, frame),
        style.cut_note(len(frame), len(answers.designs)),
    )
    return ax
