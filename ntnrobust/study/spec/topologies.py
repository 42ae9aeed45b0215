"""The [topologies] table: nodes that are uniform, given, read from files or a user's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ntnrobust.inputs import read_sites
from ntnrobust.methods.method import Method, seeded_globals
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.topology import Stream, checked_positions, topology_seed, uniform_positions
from ntnrobust.study.spec.keys import TOPOLOGY_KEYS, value_of
from ntnrobust.study.spec.limits import MAX_NODE_POSITIONS, MAX_TOPOLOGIES, check_limit
from ntnrobust.study.spec.sweep import Sweep, is_list

DEFAULTS = {"count": 16, "nodes": 10, "area_m": (1000.0, 1000.0)}


class Topologies(Protocol):
    @property
    def count(self) -> int: ...

    @property
    def max_nodes(self) -> int: ...

    def positions(self, seed: int, topology: int) -> Floats:
        """All the topology's nodes. Where `nodes` is swept, a cell takes the first ones."""

    def describe(self) -> list[str]: ...

    def resolved(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class UniformTopologies:
    count: int
    node_counts: tuple[int, ...]
    area_m: tuple[float, float]

    @property
    def max_nodes(self) -> int:
        return max(self.node_counts)

    def positions(self, seed: int, topology: int) -> Floats:
        return uniform_positions(seed, topology, self.max_nodes, self.area_m)

    def describe(self) -> list[str]:
        width, height = self.area_m
        return [f"Nodes: {_span(self.node_counts)}, uniform in {width:,g} m by {height:,g} m"]

    def resolved(self) -> dict[str, Any]:
        return {"count": self.count, "nodes": self.max_nodes, "area_m": self.area_m}


@dataclass(frozen=True, eq=False)
class GivenTopologies:
    layouts: tuple[Floats, ...]

    @property
    def count(self) -> int:
        return len(self.layouts)

    @property
    def node_counts(self) -> tuple[int, ...]:
        return tuple({len(layout) for layout in self.layouts})

    @property
    def max_nodes(self) -> int:
        return max(self.node_counts)

    def positions(self, seed: int, topology: int) -> Floats:
        return self.layouts[topology]

    def describe(self) -> list[str]:
        return [f"Nodes: {_span(self.node_counts)}, at given positions"]

    def resolved(self) -> dict[str, Any]:
        return {"count": self.count, "positions_m": [layout.tolist() for layout in self.layouts]}


@dataclass(frozen=True, eq=False)
class GeneratedTopologies:
    """A user's function draws them once, so the workers and the cube agree whatever it does."""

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


def read_topologies(table: Mapping[str, Any], sweep: Sweep, folder: Path) -> Topologies:
    """With `use`, it gives the uniform topologies that the function's are to replace."""
    source = next((key for key in ("file", "positions_m") if key in table), None)
    if source and "use" in table:
        raise InputError(f"use does not go with {source}, which gives the nodes; remove one")
    for key in ("options", "files"):
        if key in table and "use" not in table:
            raise InputError(f"{key} are for a function of yours, so they need use too")
    if source and "nodes" in sweep:
        raise InputError(f"{source} gives the nodes, so nodes cannot be swept; remove one")
    if source == "file":
        sites = read_sites(table, folder)
        check_limit("count gives {} topologies over all files", sites.count, MAX_TOPOLOGIES)
        return sites
    for key in table:
        if key not in TOPOLOGY_KEYS:
            raise InputError(f"{key} is for a site file, so it needs file too")
    if source == "positions_m":
        return _given(table)
    count, nodes, area_m = (value_of(table, TOPOLOGY_KEYS, *item) for item in DEFAULTS.items())
    return UniformTopologies(count, sweep.get("nodes", (nodes,)), area_m)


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


def _given(table: Mapping[str, Any]) -> GivenTopologies:
    layouts = table["positions_m"]
    if not _is_nested(layouts, depth=3):
        raise InputError(
            f"positions_m is {shown(layouts)}; it must have one list of points per topology, "
            "as in [[[100, 200], [300, 400]]] for one topology of two nodes"
        )
    check_limit("positions_m has {} topologies", len(layouts), MAX_TOPOLOGIES)
    given = GivenTopologies(
        tuple(checked_positions(each, f"positions_m[{at}]") for at, each in enumerate(layouts))
    )
    if "area_m" in table:
        raise InputError("area_m does not go with positions_m, which gives the nodes; remove one")
    for key, found in (("count", (given.count,)), ("nodes", given.node_counts)):
        if key in table and (value_of(table, TOPOLOGY_KEYS, key, None),) != found:
            raise InputError(
                f"{key} is {table[key]}, but positions_m has {_span(found)}; remove it"
            )
    return given


def _is_nested(value: Any, depth: int) -> bool:
    return depth == 0 or (is_list(value) and len(value) > 0 and _is_nested(value[0], depth - 1))


def _span(counts: tuple[int, ...]) -> str:
    return f"{min(counts):,} to {max(counts):,}" if len(counts) > 1 else f"{counts[0]:,}"
