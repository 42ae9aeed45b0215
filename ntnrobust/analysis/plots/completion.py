"""The histogram of the completion ratio, on an axis that fits millionths as well as tenths."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ntnrobust.analysis import wording
from ntnrobust.analysis.answers import Answers, rows
from ntnrobust.analysis.plots import style
from ntnrobust.analysis.plots.series import series_note, styled_series
from ntnrobust.analysis.reading import blocks, cell_counts, solved_values
from ntnrobust.model.arrays import Floats, Ints

BINS = 50
TAIL = 0.001
# A ratio this close to 1 is 1: the gain of one antenna does not depend on its phase.
EXACT = 2e-8


def completion_histogram(cube: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The completion ratios of all slots with data, for each setting. Below 1 is an outage."""
    answers, ax = Answers(cube), style.axes_or_new(ax, (7.0, 3.7))
    cube = answers.cube
    means = solved_values(cube, "completion_mean").mean("topology")
    place = means.copy(data=np.arange(means.size).reshape(means.shape))
    frame = rows(xr.Dataset({"mean": means, "place": place}), answers.keys).dropna(subset="mean")
    if frame.empty:
        return style.say_empty(ax, answers.counts)
    keys = answers.varying(frame)
    series = [(group.iloc[0], look) for group, look in styled_series(frame, keys)]
    counts = sum(
        solved_values(block, "completion_histogram").sum("topology").transpose(*means.dims, ...)
        for block in blocks(cube, "completion_histogram", 4_000_000)
    )
    shares = np.reshape(np.asarray(counts), (means.size, -1))[[int(row.place) for row, _ in series]]
    shares = shares / shares.sum(axis=1, keepdims=True)

    edges = np.append(cube.completion_low.values, cube.completion_high.values[-1]) - 1
    edges[-1] = 2 * edges[-2]  # the last bin has no end
    kept, heights, scale = _laid_out(ax, edges, shares)
    for (row, look), height in zip(series, heights, strict=True):
        label = f"{look['label'] or 'all'}: {wording.near_one(row['mean'])}"
        x = scale * edges[kept] if scale else 1 + edges[kept]
        ax.stairs(height, x, label=label, color=look["color"], ls=look["linestyle"], linewidth=1.2)
    ax.axvline(0 if scale else 1, color=style.GREY, linewidth=0.8, zorder=0)
    style.add_legend(ax, title="mean ratio")
    style.add_note(
        ax,
        "Left of the grey line is outage.",
        style.left_out_note(cell_counts(cube)),
        series_note(frame, keys),
    )
    return ax


def _laid_out(ax: Axes, edges: Floats, shares: Floats) -> tuple[Ints, Floats, float]:
    """The edges to keep, the heights, and the factor on ratio − 1 (0 for the ratio itself)."""
    one, below = int(np.searchsorted(edges, 0)), np.cumsum(shares, axis=1)
    first, last = np.argmax(below > TAIL, axis=1), np.argmax(below >= 1 - TAIL, axis=1) + 1
    reach = np.maximum(-edges[first], edges[last])
    start, stop = min(first.min(), one - 1), max(last.max(), one + 1)
    spread = reach[reach > EXACT]
    if len(spread) and spread.max() > 100 * spread.min():
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(spread.min()) - 2))
        ax.xaxis.get_major_locator().set_params(numticks=7)  # type: ignore[call-arg]
        ax.set(xlabel="completion ratio − 1", ylabel="share of slots in the bin")
        return np.arange(start, stop + 1), shares[:, start:stop], 1

    # Bins near 1 are far finer than the axis, so they merge outwards from 1 to about equal widths.
    width = max(edges[stop] - edges[start], 1e-6) / BINS
    kept = np.array(
        [*_spaced(edges, one, start, -1, width)[::-1], one, *_spaced(edges, one, stop, 1, width)]
    )
    merged = np.diff(np.pad(below, ((0, 0), (1, 0)))[:, kept], axis=1)
    scale = 1e6 if width < 2e-5 else 0
    heights = merged / (np.diff(edges[kept]) * (scale or 1))
    ax.set_xlabel("completion ratio − 1 (millionths)" if scale else "completion ratio")
    ax.set_ylabel("probability density (per millionth)" if scale else "probability density")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.locator_params(axis="x", nbins=6)
    peaks = heights.max(axis=1)
    if peaks.max() > 8 * peaks.min():
        ax.set(yscale="log", ylim=(peaks.min() / 300, 1.5 * peaks.max()))
    return kept, heights, scale


def _spaced(edges: Floats, start: int, stop: int, step: int, width: float) -> list[int]:
    """Edges from `start` to at least `stop`, each at least `width` from the one before."""
    kept = [start]
    while (stop - kept[-1]) * step > 0:
        place = kept[-1] + step
        while 0 < place < len(edges) - 1 and abs(edges[place] - edges[kept[-1]]) < width:
            place += step
        kept.append(place)
    return kept[1:]
