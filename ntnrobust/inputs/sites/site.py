"""The nodes of one site file in the local frame, and its rows that share a place or a name."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ntnrobust.inputs.sites.placement import Placement
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import shown

# The keys of a scenario that a column can give node by node, by the column's role.
SCENARIO_KEYS = {"data": "data_mbit", "power": "node_max_power_w"}
SCENARIO_KEYS |= {"gain": "node_gain_db", "rate": "max_rate_mbps"}


@dataclass(frozen=True, eq=False)
class Site:
    label: str
    positions: Floats  # east and north, m
    names: tuple[str, ...]
    rows: tuple[str, ...]  # where each node stands in the file
    scenario_keys: dict[str, Any]  # None in a per-node list leaves that node to the scenario
    placement: Placement
    centre: tuple[float, float] | None  # WGS 84 longitude and latitude
    understood: tuple[str, ...]
    warnings: tuple[str, ...]
    former_names: tuple[tuple[str, ...], ...]  # as each earlier release chose them
    elevations: tuple[float | None, ...]  # of the ground, m
    groups: Mapping[str, tuple[str, ...]]  # the columns in which a value is shared by some nodes
    where: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)  # what chose its rows
    merged_names: tuple[tuple[str, int], ...] = ()  # of rows that joined a node, with its number

    @property
    def extent(self) -> Floats:
        return np.ptp(self.positions, axis=0)

    @property
    def width(self) -> float:
        """The diagonal of the nodes' bounding box, in metres."""
        return float(np.linalg.norm(self.extent))

    def resolved(self) -> dict[str, Any]:
        """What the cube keeps. It depends on the nodes only, not on the file's place or form."""
        system, proj = self.placement.system, self.placement.proj
        content = json.dumps([self.positions.tolist(), self.names, proj])
        return {
            "fingerprint": hashlib.sha256(content.encode()).hexdigest()[:16],
            "nodes": len(self.names),
            "frame": {"proj": proj, "crs": system.code} if system else None,
            "origin_m": None if system else [round(float(x), 6) for x in self.placement.origin],
            "scenario": json.loads(json.dumps(self.scenario_keys)),
        }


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
        names=_pick(site.names, first),
        former_names=tuple(_pick(each, first) for each in site.former_names),
        elevations=_pick(site.elevations, first),
        groups={title: _pick(texts, first) for title, texts in site.groups.items()},
        merged_names=tuple(
            (site.names[at], n) for n, group in enumerate(groups) for at in group[1:]
        ),
        rows=_pick(site.rows, first),
        scenario_keys=keys,
        understood=(*site.understood, f"merged: {len(site.rows):,} rows at {len(groups):,} places"),
    )


def _pick(values: tuple[Any, ...], nodes: list[int]) -> tuple[Any, ...]:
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
