"""The nodes of one site file, in the local frame."""

import hashlib
import json
from dataclasses import dataclass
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
    former_names: tuple[str, ...]  # as version 0.1 chose them
    merged_names: tuple[tuple[str, int], ...] = ()  # of rows that joined a node, with its number

    @property
    def extent(self) -> Floats:
        return np.ptp(self.positions, axis=0)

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

    def outlier(self) -> str:
        """Names the node that is farthest from the others, the likeliest to be mistyped."""
        distances = np.linalg.norm(self.positions - np.median(self.positions, axis=0), axis=1)
        farthest = int(np.argmax(distances))
        return (
            f"{self.rows[farthest]} is {distances[farthest] / 1e3:,.1f} km from the middle: "
            "check it for a wrong sign, swapped coordinates or another unit"
        )
