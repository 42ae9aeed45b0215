"""Refuses a site that has too many nodes or is too wide to fly, and says what would read it."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

from ntnrobust.geo.fit import ENDS, nearest_node
from ntnrobust.geo.frame import to_degrees, to_metres
from ntnrobust.inputs.sites.site import Site, merged
from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import MAX_NODES, Scenario

MAX_EXTENT_M = 500_000
# The UAV hears nodes from afar, so a site somewhat wider than its flight can still be served.
FAR_WIDER = 5
# An area ends at a gap that is at least this long, and this many times the area's radius.
_GAP_M, _GAP_RADII = 2_000, 5
_USUAL_RADIUS_M = 2_000

_refusals: ContextVar[list[str] | None] = ContextVar("refusals", default=None)


@contextmanager
def accepting_any_width() -> Iterator[list[str]]:
    """Collects the refusals that a longer flight would lift, so that `advise` can look for one."""
    refusals: list[str] = []
    token = _refusals.set(refusals)
    try:
        yield refusals
    finally:
        _refusals.reset(token)


def check_size(site: Site) -> None:
    """The limits that hold for any flight."""
    count = len(site.rows)
    if count > MAX_NODES:
        raise InputError(
            f"it has {count:,} nodes; the limit is {MAX_NODES:,}; {_advice_on_count(site)}"
        )
    if site.extent.max() > MAX_EXTENT_M:
        raise InputError(
            f"the site is {site.extent.max() / 1e3:,.0f} km wide, far more than a UAV can fly "
            f"(the limit is {MAX_EXTENT_M // 1000} km); {_advice_on_width(site, _USUAL_RADIUS_M)}"
        )
    if count > 1 and not site.extent.any():
        raise InputError(
            f"all {count} nodes are at one point; were the coordinates rounded, "
            "or are their minutes and seconds in other columns? If they are visits to one place, "
            "set merge_repeats = true"
        )


def check_reach(site: Site, scenarios: Sequence[Scenario]) -> list[str]:
    """Refuses a site that is out of all proportion to the longest flight; returns warnings."""
    if not scenarios:
        return []
    longest = max(scenarios, key=lambda scenario: scenario.max_speed_mps * scenario.duration_s)
    reach = longest.max_speed_mps * longest.duration_s
    flight = f"the {reach / 1e3:,.3g} km that the UAV can fly in duration_s at max_speed_mps"
    wide = f"{site.label}: the site is {site.width / 1e3:,.1f} km wide"
    longer = "make the flight longer, with the duration_s that `ntnrobust advise` finds"
    if site.width > FAR_WIDER * reach:
        refusal, part = f"{wide}, far more than {flight}", _advice_on_width(site, reach / 2)
        if (refusals := _refusals.get()) is None:
            raise InputError(f"{refusal}; {part}; or {longer}")
        refusals.append(f"{refusal}; {part}; or make the flight longer")
        return []
    for key in ENDS:
        point = getattr(longest, key)
        distance = nearest_node(site.positions, point)[1]
        if distance > FAR_WIDER * reach:
            raise InputError(
                f"{site.label}: {key} of {list(point)} is {distance / 1e3:,.1f} km from the "
                f"nearest node, far more than {flight}; "
                f"{key[:-2]} in [topologies] takes the file's own coordinates"
            )
    if site.width > reach:
        return [
            f"{wide}, more than {flight}; if cells have no design, {longer}, "
            "or keep a part of the file with where or within"
        ]
    return []


def _advice_on_count(site: Site) -> str:
    once = merged(site)
    places = len(once.rows)
    if places == len(site.rows):
        return _advice_on_width(site, _USUAL_RADIUS_M)
    merge = f"its rows are at {places:,} place{'s' * (places > 1)}, so set merge_repeats = true"
    if places > MAX_NODES or once.extent.max() > MAX_EXTENT_M:
        return f"{merge}; besides, {_advice_on_width(once, _USUAL_RADIUS_M)}"
    visit = _where_line(site, np.arange(len(site.rows)))
    return f"{merge} in [topologies]" + f", or keep some rows with {visit}" * bool(visit)


def _advice_on_width(site: Site, radius_m: float) -> str:
    """How to read the area in the site's middle, or a circle of this radius if it has no areas."""
    middle = nearest_node(site.positions, np.median(site.positions, axis=0))[0]
    distances = np.linalg.norm(site.positions - site.positions[middle], axis=1)
    order = np.argsort(distances, kind="stable")
    radii = distances[order]
    gaps = (np.diff(radii) > np.maximum(_GAP_M, _GAP_RADII * radii[:-1])) & (radii[:-1] > 0)
    cause = ""
    if gaps.any() and radii[gaps.argmax()] < MAX_EXTENT_M / 2:
        area, rest = np.split(order, [gaps.argmax() + 1])
        radius_m = 1.5 * radii[len(area) - 1] + 10
        if stray := _mistyped_row(site, middle, rest[:MAX_NODES], radius_m):
            return stray
        cause = "its nodes lie in separate areas: "
        if len(rest) == 1:
            apart = nearest_node(site.positions[area], site.positions[rest[0]])[1]
            cause = f"{site.rows[rest[0]]} lies {apart / 1e3:,.1f} km from the others: "
    elif len(order) == 2 and _mistyped_row(site, middle, order[1:], 0):
        return "one of its two rows seems to have a wrong sign, swapped coordinates or none"
    if len(radii) > MAX_NODES and radii[MAX_NODES] > 0:
        radius_m = min(radius_m, 0.9 * radii[MAX_NODES])
    inside = np.flatnonzero(distances <= radius_m)
    where = _where_line(site, inside if cause else order, narrow=True)
    # A circle around a lone node would be of no use.
    circle = _within_line(site, middle, radius_m) if _place_count(site, inside) > 1 else "within"
    return f"{cause}in [topologies], keep a part of the file with {where or 'where'} or {circle}"


def _mistyped_row(site: Site, middle: int, rest: NDArray[np.intp], radius_m: float) -> str | None:
    """Names a row only if it is at 0°, 0°, or if undoing a common typo brings it to the others."""
    system, proj = site.placement.system, site.placement.proj
    if not (system and proj and system.geographic):
        return None
    degrees = to_degrees(proj, site.positions[rest])

    def is_near(corrected: NDArray[np.float64]) -> NDArray[np.bool_]:
        offsets = to_metres(proj, corrected) - site.positions[middle]
        return np.hypot(*offsets.T) < radius_m + _GAP_M

    typos = {
        "is at 0°, 0°, which often stands for no position": np.abs(degrees).max(axis=1) < 1e-6,
        "seems to have a wrong sign": np.any(
            [is_near(degrees * signs) for signs in ((-1, 1), (1, -1), (-1, -1))], axis=0
        ),
        "seems to have its coordinates swapped": is_near(degrees[:, ::-1]),
    }
    for typo, fits in typos.items():
        if fits.any():
            return (
                f"{site.rows[rest[fits.argmax()]]} {typo}: correct it, or leave it out with "
                f"{_within_line(site, middle, radius_m)} in [topologies]"
            )
    return None


def _within_line(site: Site, node: int, radius_m: float) -> str:
    placed, point = site.placement, site.positions[[node]]
    if placed.proj:
        east, north = to_degrees(placed.proj, point)[0].round(6).tolist()
        centre = f"latitude = {north}, longitude = {east}"
    else:
        east, north = ((point[0] + placed.origin) / placed.scale).round(4).tolist()
        centre = f"x = {east}, y = {north}"
    return f"within = {{ {centre}, radius_m = {float(f'{radius_m:.2g}'):.12g} }}"


def _where_line(site: Site, allowed: NDArray[np.intp], narrow: bool = False) -> str | None:
    """The value of a column that keeps the most places, and none but the allowed nodes."""
    found, inside = [], set(allowed.tolist())
    for title, texts in site.groups.items():
        groups = defaultdict(list)
        for node, text in enumerate(texts):
            groups[text].append(node)
        for text, nodes in groups.items():
            if not (text and 1 < len(nodes) <= MAX_NODES and inside.issuperset(nodes)):
                continue
            # Where the site is too wide, a value helps only if its rows lie together.
            if not narrow or np.ptp(site.positions[nodes], axis=0).max() < site.width / 2:
                found.append((_place_count(site, np.array(nodes)), title, text))
    places, title, text = max(found, key=lambda each: each[0], default=(0, "", ""))
    if places < 2:
        return None
    pairs = {**site.where, title: (text,)}.items()
    return f"where = {{ {', '.join(_toml(key, values) for key, values in pairs)} }}"


def _toml(key: str, values: Sequence[object]) -> str:
    key = key if re.fullmatch(r"[\w-]+", key, re.ASCII) else json.dumps(key, ensure_ascii=False)
    value = values if len(values) > 1 else values[0]
    return f"{key} = {json.dumps(value, ensure_ascii=False, default=str)}"


def _place_count(site: Site, nodes: NDArray[np.intp]) -> int:
    return len(set(map(tuple, site.positions[nodes].tolist())))
