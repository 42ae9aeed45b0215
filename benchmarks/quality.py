"""How far `joint` ends above the best known energies, and above ten times its own effort."""

import numpy as np

from benchmarks.cases import CASES, FLYABLE, Case
from benchmarks.ratio import Ratio
from ntnrobust import Scenario, solve
from ntnrobust.model.topology import uniform_positions

TOPOLOGIES = 20
# The guarantee leaves 3 of the array's gain of 8, and most nodes need their full power.
NEARLY_INFEASIBLE = Scenario(phase_std_deg=24.5, epsilon=0.01)


def measure() -> list[Ratio]:
    families = dict.fromkeys(case.scenario for case in CASES.values())
    fresh = [ratio for seed, each in enumerate(families) for ratio in _against_more(each, seed)]
    return [
        *excess("the best known", _against_known(CASES), mean_target=0.05, worst_target=0.3),
        *excess("the best known flyable", _against_known(FLYABLE), worst_target=0.3),
        *excess("effort 10, on other topologies", fresh, mean_target=0.05, worst_target=0.3),
        *excess("effort 10, nearly infeasible", _against_more(NEARLY_INFEASIBLE, 7)),
    ]


def _against_known(cases: dict[str, Case]) -> list[float]:
    return [solve(c.scenario, c.positions).energy / c.best_known for c in cases.values()]


def _against_more(scenario: Scenario, seed: int) -> list[float]:
    layouts = (uniform_positions(seed, number, 10, (1000, 1000)) for number in range(TOPOLOGIES))
    return [solve(scenario, at).energy / solve(scenario, at, effort=10).energy for at in layouts]


def excess(
    rival: str,
    ratios: list[float],
    mean_target: float | None = None,
    worst_target: float | None = None,
) -> list[Ratio]:
    """A case that beats its rival counts as 0, so that it cannot hide one that does not."""
    signed = 100 * (np.array(ratios) - 1)
    mean = np.maximum(signed, 0).mean()
    count = f"{len(signed)} cases; {signed.mean():.3f} % with the gains counted"
    lowest = f"the lowest is {signed.min():.3f} %"
    return [
        Ratio(f"Mean excess over {rival}", mean, count, at_most=mean_target, unit=" %"),
        Ratio(f"Worst excess over {rival}", signed.max(), lowest, at_most=worst_target, unit=" %"),
    ]
