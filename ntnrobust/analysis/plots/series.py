"""Draws a table of estimates as one line for each setting of the other swept keys."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from ntnrobust.analysis import formatting
from ntnrobust.analysis.plots.style import (
    COLORS,
    axis_label,
    cut_note,
    folded,
    literal,
    setting_label,
)
from ntnrobust.model.errors import InputError, shown

MOST_SERIES = 12
MARKERS = "osD^PXhp*H>d"
# These keep their colour and marker in every figure. Others take the next ones in turn.
USUAL_SCHEMES = ("robust", "nonrobust", "calibrated")
DASHES = ("-", "--", ":", "-.")
# Points that no line joins show their dash as a fill.
FILLS = dict(zip(DASHES, ("full", "none", "left", "bottom"), strict=True))

Style = dict[str, Any]


def styled_series(frame: pd.DataFrame, keys: list[str]) -> Iterator[tuple[pd.DataFrame, Style]]:
    """The first few series. A scheme keeps its colour unless too many lines would share it."""
    groups = _groups(frame, keys)[:MOST_SERIES]
    settings = [{key: group[key].iloc[0] for key in keys} for group in groups]
    others = [setting_label({k: v for k, v in each.items() if k != "scheme"}) for each in settings]
    variants = list(dict.fromkeys(others))
    schemes = list(dict.fromkeys([*USUAL_SCHEMES, *frame.get("scheme", ())]))
    for place, (group, setting) in enumerate(zip(groups, settings, strict=True)):
        variant = variants.index(others[place])
        scheme = group.scheme.iloc[0] if "scheme" in group else None
        hue = schemes.index(scheme) if scheme else 0
        # The marker always tells the schemes apart, and the dash or the colour the other keys.
        dash, marker = variant, hue if "scheme" in keys or len(variants) == 1 else variant
        if len(variants) > (len(DASHES) if "scheme" in keys else 1):
            hue = variant
        style = {
            "color": COLORS[hue % len(COLORS)],
            "linestyle": DASHES[(dash + hue // len(COLORS) * (len(variants) == 1)) % len(DASHES)],
            "marker": MARKERS[marker % len(MARKERS)],
            "label": folded(setting_label(setting)) or (literal(scheme) if scheme else None),
        }
        yield group, style


def series_note(frame: pd.DataFrame, keys: list[str]) -> str:
    return cut_note(MOST_SERIES, len(_groups(frame, keys)))


def draw_estimates(
    ax: Axes,
    frame: pd.DataFrame,
    keys: list[str],
    x: str,
    y: str,
    outage: str | None = None,
    order: str | None = None,
) -> None:
    """Points with the intervals that the table has, joined in the `order` of a column.

    `outage` names the column that lies on a logarithmic axis. Where it is 0, an open triangle
    stands at the upper end of its interval, and points towards 0.
    """
    uneven = formatting.is_uneven(frame)
    bound = "v" if outage == y else ">" if ax.xaxis_inverted() else "<"
    for group, style in styled_series(frame, keys):
        group = group.dropna(subset=[x, y]).sort_values(order or x)
        if group.empty:
            continue
        seen = np.ones(len(group), dtype=bool)
        if outage:
            seen = (group[outage] > 0).to_numpy()
            group = group.assign(**{outage: group[outage].where(seen, group[f"{outage}_high"])})
        if x == "place" and "categorical" in group:
            style |= {"linestyle": "none", "fillstyle": FILLS[style["linestyle"]]}
        # A line through an upper bound would suggest a value there.
        ax.plot(group[x], group[y].where(seen), markersize=4.5, linewidth=1.2, **style)
        color = style["color"]
        ax.plot(group[x][~seen], group[y][~seen], bound, color=color, markerfacecolor="white")
        for name, other, bars in ((y, x, ax.vlines), (x, y, ax.hlines)):
            if f"{name}_low" in group:
                part = group[seen] if name == outage else group
                bars(part[other], part[f"{name}_low"], part[f"{name}_high"], color, linewidth=1)
        for row in group.to_dict("records") if uneven else ():
            used, point = formatting.topologies_used(row), (row[x], row[y])
            ax.annotate(used, point, (4, 3), textcoords="offset points", size=6, color=color)
    ax.grid(alpha=0.25)


def check_axis(key: str, keys: list[str]) -> None:
    if key not in keys:
        raise InputError(f"against is {shown(key)}; it must be one of {', '.join(keys)}")


def along(ax: Axes, frame: pd.DataFrame, key: str, keys: list[str]) -> pd.DataFrame:
    """Sets up the x axis for a key, and adds each row's `place` on it."""
    check_axis(key, keys)
    values = frame[key].drop_duplicates()
    labels = [literal(formatting.value_text(key, value)) for value in values]
    ax.set_xlabel(axis_label(key))
    if values.dtype.kind not in "if" or values.isna().any() or len(values) == 1:
        ax.set_xticks(range(len(values)), labels)
        ax.set_xlim(-0.5, len(values) - 0.5)
        place = pd.Index(values).get_indexer(frame[key])
        # Points on one category stand side by side, so that none hides another.
        rank = frame.groupby(place).cumcount().clip(upper=MOST_SERIES)
        return frame.assign(place=place + 0.05 * (rank - rank.max() / 2), categorical=True)
    if values.min() > 0 and (key == "epsilon" or values.max() > 300 * values.min()):
        ax.set_xscale("log")
        mark_values(ax, values)
    elif values.dtype.kind == "i":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return frame.assign(place=frame[key])


def mark_values(ax: Axes, values: pd.Series) -> None:
    """Ticks a logarithmic x axis at the swept values, as far as they have room."""
    ordered = np.sort(values.dropna().unique())
    room = np.log(ordered[-1] / ordered[0]) / 10
    ticks = [ordered[0]]
    for value in ordered[1:]:
        if np.log(value / ticks[-1]) >= room:
            ticks.append(value)
    ax.set_xticks(ticks, [f"{tick:.4g}" for tick in ticks])
    ax.xaxis.set_minor_locator(NullLocator())


def _groups(frame: pd.DataFrame, keys: list[str]) -> list[pd.DataFrame]:
    # The scheme varies fastest, so that a cut list of series still compares the schemes.
    groups = [frame]
    for by in ([key for key in keys if key != "scheme"], [key for key in keys if key == "scheme"]):
        if by:
            groups = [g for part in groups for _, g in part.groupby(by, sort=False, dropna=False)]
    return groups
