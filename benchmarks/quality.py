"""How far `joint` ends above the best known energies. Below them, the excess is negative."""

import numpy as np

from benchmarks.cases import CASES, solve_afresh
from benchmarks.ratio import Ratio


def measure() -> list[Ratio]:
    excess = {
        name: 100 * (solve_afresh(case.scenario, case.positions).energy / case.best_known - 1)
        for name, case in CASES.items()
    }
    worst, best = max(excess, key=excess.get), min(excess, key=excess.get)
    mean = np.mean(list(excess.values()))
    detail = f"{len(excess)} cases; the lowest is {excess[best]:.3f} %, at {best}"
    return [
        Ratio("mean excess over the best known", mean, detail, at_most=0.05, unit=" %"),
        Ratio("worst excess", excess[worst], f"at {worst}", at_most=0.3, unit=" %"),
    ]
