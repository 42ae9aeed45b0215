"""Rows of a site file that share a place or a name."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from ntnrobust.inputs.sites.site import Site
from ntnrobust.model.errors import shown


def merged(site: Site) -> Site:
    """The site with one node for each place, named after its first row."""
    groups = _by_place(site)
    if len(groups) == len(site.rows):
        return site
    first = [group[0] for group in groups]
    keys = {
        key: tuple(_combined(key, [values[at] for at in group]) for group in groups)
        for key, values in site.scenario_keys.items()
    }
    return replace(
        site,
        positions=site.positions[first],
        names=_of(site.names, first),
        former_names=tuple(_of(each, first) for each in site.former_names),
        elevations=_of(site.elevations, first),
        groups={title: _of(texts, first) for title, texts in site.groups.items()},
        merged_names=tuple(
            (site.names[at], n) for n, group in enumerate(groups) for at in group[1:]
        ),
        rows=_of(site.rows, first),
        scenario_keys=keys,
        understood=(*site.understood, f"merged: {len(site.rows):,} rows at {len(groups):,} places"),
    )


def _of(values: tuple[Any, ...], nodes: list[int]) -> tuple[Any, ...]:
    return tuple(values[node] for node in nodes)


def _combined(key: str, values: list[float | None]) -> float | None:
    """The deployments at a place all have their data to send, through the weakest radio."""
    given = [value for value in values if value is not None]
    if not given:
        return None
    return sum(given) if key == "data_mbit" else min(given)


def repeat_warnings(site: Site) -> list[str]:
    """At most one for places and one for names, however many rows repeat them."""
    groups, warnings = _by_place(site), []
    if repeated := [group for group in groups if group[1:]]:
        first, second = (site.rows[at] for at in repeated[0][:2])
        warnings.append(
            f"{second} is at the same point as {first}; its {len(site.rows):,} rows are at "
            f"{len(groups):,} places, and each row counts as a node unless merge_repeats = true"
        )
    places = defaultdict(set)
    for place, group in enumerate(groups):
        for at in group:
            places[site.names[at]].add(place)
    if shared := [name for name, own in places.items() if len(own) > 1]:
        others = f", and {len(shared) - 1:,} more names are shared" * (len(shared) > 1)
        count = site.names.count(shared[0])
        warnings.append(f"{count} nodes have the name {shown(shared[0])}{others}")
    return warnings


def _by_place(site: Site) -> list[list[int]]:
    groups = defaultdict(list)
    for at, position in enumerate(site.positions.tolist()):
        groups[tuple(position)].append(at)
    return list(groups.values())
