"""Topologies that a user's function draws."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ntnrobust.methods.method import Method, seeded_globals
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError
from ntnrobust.model.topology import Stream, checked_positions, topology_seed
from ntnrobust.study.spec.limits import MAX_NODE_POSITIONS, check_limit


@dataclass(frozen=True, eq=False)
class GeneratedTopologies:
    """They are drawn once, so the workers and the cube agree, whatever the function does."""

    count: int
    layouts: Mapping[int, Floats]  # for each number of nodes, of shape (topologies, nodes, 2)
    area_m: tuple[float, float]

    @property
    def node_counts(self) -> tuple[int, ...]:
        return tuple(self.layouts)

    @property
    def max_nodes(self) -> int:
        return max(self.layouts)

    def positions(self, seed: int, topology: int, nodes: int | None = None) -> Floats:
        return np.array(self.layouts[nodes or self.max_nodes][topology])

    def describe(self) -> list[str]:
        width, height = self.area_m
        counts = ", ".join(map(str, self.layouts))
        return [f"Nodes: {counts}, drawn by your function for {width:,g} m by {height:,g} m"]

    def resolved(self) -> dict[str, Any]:
        return {
            "count": self.count,
            "nodes": self.max_nodes,
            "area_m": self.area_m,
            "generated": True,
        }


def generate(
    method: Method, seed: int, count: int, node_counts: tuple[int, ...], area_m: tuple[float, float]
) -> GeneratedTopologies:
    check_limit(
        "count and nodes give {} node positions", count * sum(node_counts), MAX_NODE_POSITIONS
    )

    def drawn(topology: int, nodes: int) -> Floats:
        random = np.random.default_rng(topology_seed(seed, topology, Stream.POSITIONS))
        given = method(random, nodes, area_m)
        try:
            positions = checked_positions(given)
        except InputError as error:
            raise method.fault(f"gave bad nodes for topology {topology}: {error}") from None
        if len(positions) != nodes:
            raise method.fault(f"gave {len(positions)} nodes for topology {topology}, not {nodes}")
        return positions

    with seeded_globals(np.random.SeedSequence(seed)):
        method.prepare()
        layouts = {n: np.array([drawn(each, n) for each in range(count)]) for n in node_counts}
    return GeneratedTopologies(count, layouts, area_m)
