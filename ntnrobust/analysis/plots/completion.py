"""The histogram of the completion ratio, on an axis that fits millionths as well as tenths."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ntnrobust.analysis import formatting
from ntnrobust.analysis.cube_access import blocks, cell_counts, solved_values
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.plots import style
from ntnrobust.analysis.statistics.by_setting import Answers, rows
from ntnrobust.model.arrays import Floats, Ints

BINS = 50
TAIL = 0.001
# A ratio this close to 1 is 1: the gain of one antenna does not depend on its phase.
EXACT = 2e-8


@documented
def completion_histogram(cube: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the satellite link's completion ratios, a row per setting. Below 1 is an outage."""
    answers = Answers(cube)
    cube = answers.link_cube
    means = solved_values(cube, "completion_mean").mean("topology")
    place = means.copy(data=np.arange(means.size).reshape(means.shape))
    table = cell_counts(cube).assign(mean=means, place=place)
    solved = rows(table, answers.link_keys).dropna(subset="mean")
    frame = solved.head(style.MOST_ROWS)
    labels = style.row_labels(frame, answers.varying(frame) or answers.link_keys)
    ax = style.axes_or_new(ax, style.size_for_rows(labels))
    if frame.empty:
        return style.say_empty(ax, answers.counts)
    counts = sum(
        solved_values(block, "completion_histogram").sum("topology").transpose(*means.dims, ...)
        for block in blocks(cube, "completion_histogram", 4_000_000)
    )
    shares = np.reshape(np.asarray(counts), (means.size, -1))[frame.place]
    edges = np.append(cube.completion_low.values, cube.completion_high.values[-1]) - 1
    edges[-1] = 2 * edges[-2]  # the last bin has no end
    x, one, heights = _laid_out(ax, edges, shares / shares.sum(axis=1, keepdims=True))

    floors = -np.arange(len(frame))
    sides = (
        (slice(0, one), "outage", style.COLORS[1]),
        (slice(one, None), "complete", style.COLORS[0]),
    )
    for floor, height in zip(floors, heights, strict=True):
        for bins, name, color in sides:
            tops = floor + 0.85 * height[bins] / height.max()
            limits = x[bins.start : bins.start + len(tops) + 1]
            label = None if floor else name
            ax.stairs(tops, limits, baseline=floor, fill=True, color=color, lw=0, label=label)
        ax.axhline(float(floor), color="#cccccc", linewidth=0.5, zorder=0)
    ax.axvline(x[one], color="black", linewidth=0.7)
    ax.set_yticks(floors + 0.3, labels, fontsize=8)
    ax.set(ylim=(floors[-1], 1), ylabel="density, scaled to each row's peak")
    ax.yaxis.label.set_fontsize(8)
    right = ax.secondary_yaxis("right")
    right.set_yticks(
        floors + 0.3, [formatting.near_one(mean) for mean in frame["mean"]], fontsize=8
    )
    right.set_ylabel("mean ratio", fontsize=8)
    style.add_legend_above(ax, columns=2)
    style.add_note(ax, *style.caveats(answers, frame), style.cut_note(len(frame), len(solved)))
    return ax


def _laid_out(ax: Axes, edges: Floats, shares: Floats) -> tuple[Floats, int, Floats]:
    """The edges on the axis, the place of a ratio of 1 among them, and the densities between.

    `edges` are of the ratio less 1.
    """
    one, below = int(np.searchsorted(edges, 0)), np.cumsum(shares, axis=1)
    first, last = np.argmax(below > TAIL, axis=1), np.argmax(below >= 1 - TAIL, axis=1) + 1
    reach = np.maximum(-edges[first], edges[last])
    start, stop = min(first.min(), one - 1), max(last.max(), one + 1)
    span, spread = max(edges[stop] - edges[start], 1e-6), reach[reach > EXACT]
    if len(spread) and spread.max() > 100 * spread.min():
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(spread.min()) - 1))
        ax.xaxis.get_major_locator().set_params(numticks=7)  # type: ignore[call-arg]
        x, label = edges, "completion ratio − 1"
        drawn = ax.xaxis.get_transform().transform(x)
        span = drawn[stop] - drawn[start]
    else:
        x, label = 1 + edges, "completion ratio"
        if span < 1e-3:
            x, label = 1e6 * edges, "completion ratio − 1 (millionths)"
        drawn = edges
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.locator_params(axis="x", nbins=6)
    ax.set_xlabel(label)

    # Bins near 1 are far finer than the axis, so they merge outwards from 1 to about equal widths.
    left, right = (_spaced(drawn, one, end, span / BINS) for end in (start, stop))
    kept = np.concatenate([left[:0:-1], right])
    merged = np.diff(np.pad(below, ((0, 0), (1, 0)))[:, kept], axis=1)
    return x[kept], len(left) - 1, merged / np.diff(drawn[kept])


def _spaced(edges: Floats, start: int, stop: int, width: float) -> Ints:
    """Edges from `start` to at least `stop`, each at least `width` from the one before."""
    kept, step = [start], 1 if stop > start else -1
    while (stop - kept[-1]) * step > 0:
        place = kept[-1] + step
        while 0 < place < len(edges) - 1 and abs(edges[place] - edges[kept[-1]]) < width:
            place += step
        kept.append(place)
    return np.array(kept)
