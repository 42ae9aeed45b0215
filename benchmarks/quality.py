"""How far `joint` ends above the best known energies, and above a far wider search of its own."""

from unittest.mock import patch

import numpy as np

from benchmarks.cases import CASES, solve_afresh
from benchmarks.ratio import Ratio
from ntnrobust import Scenario
from ntnrobust.model.topology import uniform_positions
from ntnrobust.solvers.joint import search, shortlist

TOPOLOGIES = 20
# The guarantee leaves 3 of the array's gain of 8, and most nodes need their full power.
NEARLY_INFEASIBLE = Scenario(phase_std_deg=24.5, epsilon=0.01)


def measure() -> list[Ratio]:
    known = [solve_afresh(c.scenario, c.positions).energy / c.best_known for c in CASES.values()]
    families = dict.fromkeys(case.scenario for case in CASES.values())
    fresh = [ratio for seed, each in enumerate(families) for ratio in _against_wider(each, seed)]
    return [
        *_excess("the best known", known, mean_target=0.05, worst_target=0.3),
        *_excess("a wider search, on other topologies", fresh, mean_target=0.05, worst_target=0.3),
        *_excess("a wider search, nearly infeasible", _against_wider(NEARLY_INFEASIBLE, 7)),
    ]


def _against_wider(scenario: Scenario, seed: int) -> list[float]:
    layouts = [uniform_positions(seed, number, 10, (1000, 1000)) for number in range(TOPOLOGIES)]
    usual = np.array([solve_afresh(scenario, layout).energy for layout in layouts])
    with (
        patch.multiple(shortlist, PATIENCE=200, _breadth=lambda _: 2),
        patch.object(search, "RESTARTS", 12),
    ):
        wider = [solve_afresh(scenario, layout).energy for layout in layouts]
    return list(usual / np.minimum(usual, wider))


def _excess(
    rival: str,
    ratios: list[float],
    mean_target: float | None = None,
    worst_target: float | None = None,
) -> list[Ratio]:
    excess = 100 * (np.array(ratios) - 1)
    count, lowest = f"{len(excess)} cases", f"the lowest is {excess.min():.3f} %"
    return [
        Ratio(f"Mean excess over {rival}", excess.mean(), count, at_most=mean_target, unit=" %"),
        Ratio(f"Worst excess over {rival}", excess.max(), lowest, at_most=worst_target, unit=" %"),
    ]
