"""How the time and memory of `joint` grow with slots and nodes."""

from functools import partial

import numpy as np

from benchmarks.cases import solve_afresh
from benchmarks.ratio import Ratio, peak_bytes, seconds
from ntnrobust import Scenario
from ntnrobust.model.topology import uniform_positions

TOPOLOGIES = 8


def measure() -> list[Ratio]:
    paper, fine = _solves(110, 10), _solves(1100, 10)
    paper[0]()  # compilation
    base, longer, crowded = (
        np.mean([seconds(solve, repeats) for solve in solves])
        for solves, repeats in ((paper, 3), (fine, 1), (_solves(1100, 100)[:3], 1))
    )
    small, large = (np.mean([peak_bytes(solve) for solve in each[:3]]) for each in (paper, fine))
    against = f"against {1e3 * base:.1f} ms"
    memory = f"{large / 1e6:.2f} MB against {small / 1e6:.2f} MB at the peak"
    return [
        Ratio("1,100 slots, time", longer / base, f"{1e3 * longer:.0f} ms {against}", at_most=15),
        Ratio("1,100 slots, memory", large / small, memory, at_most=15),
        Ratio("100 nodes, 1,100 slots", crowded / base, f"{crowded:.2f} s {against}", at_most=150),
    ]


def _solves(slots: int, nodes: int) -> list[partial]:
    """The paper's flight and total data, cut into more slots and spread over more nodes."""
    scenario = Scenario(slots=slots, data_mbit=1700 / nodes)
    return [
        partial(solve_afresh, scenario, uniform_positions(0, topology, nodes, (1000, 1000)))
        for topology in range(TOPOLOGIES)
    ]
