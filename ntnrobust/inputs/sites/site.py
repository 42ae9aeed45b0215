"""The nodes of one site file, in the local frame."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ntnrobust.inputs.sites.placement import Placement
from ntnrobust.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Site:
    """The nodes of one file."""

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
