"""Quality and speed of `joint` far from the paper's values."""

from functools import partial
from time import perf_counter

import numpy as np

from benchmarks.cases import PAPER_CASES, WIDE, solve_afresh
from benchmarks.quality import excess
from benchmarks.ratio import Ratio, seconds
from benchmarks.wide_cases import FAMILIES, Planted, wide_case
from ntnrobust import solve

# The search's constants were chosen on seeds below 200.
SEEDS = range(1000, 1048)
EDGE_SEEDS = range(2000, 2008)


def measure() -> list[Ratio]:
    return [*_references(), *_random_cases(), _near_the_edge()]


def _references() -> list[Ratio]:
    solves = [partial(solve_afresh, case.scenario, case.positions) for case in PAPER_CASES]
    solves[0]()  # compilation
    ratios, times, paper = [], [], []
    for number, case in enumerate(WIDE.values()):
        paper.append(seconds(solves[number % len(solves)], 1))
        started = perf_counter()
        solution = solve_afresh(case.scenario, case.positions, scheme="nonrobust")
        times.append(perf_counter() - started)
        ratios.append(solution.energy / case.best_known)
    base, median, worst = np.median(paper), np.median(times), max(times)
    against = f"s against {1e3 * base:.1f} ms"
    return [
        *excess("the best known", ratios, mean_target=0.1, worst_target=1),
        Ratio("Median time", median / base, f"{median:.2f} {against}", at_most=20),
        Ratio("Worst time", worst / base, f"{worst:.2f} {against}", at_most=100),
    ]


def _random_cases() -> list[Ratio]:
    ratios = [
        solve(case.scenario, case.positions).energy
        / solve(case.scenario, case.positions, effort=10).energy
        for case in map(wide_case, SEEDS)
    ]
    unsolved, kinds = int(np.isnan(ratios).sum()), f"of {len(SEEDS)} in {len(FAMILIES)} families"
    return [
        Ratio("Random cases with no design", unsolved, kinds, at_most=0, unit=""),
        *excess("effort 10, on random cases", ratios, mean_target=0.1, worst_target=1),
    ]


def _near_the_edge() -> Ratio:
    """The planted flights are not the best ones, so the solver itself finds the largest load."""
    solved = [_solves(case, 0.99 * _largest_load(case), 1) for case in map(wide_case, EDGE_SEEDS)]
    detail = f"of {len(solved)}, each at 99 % of the largest load that effort 2 solves"
    return Ratio(
        "Loads near the edge with no design", solved.count(False), detail, at_most=0, unit=""
    )


def _largest_load(case: Planted) -> float:
    works, fails = 1.0, 1000.0
    while fails > 1.004 * works:
        middle = np.sqrt(works * fails)
        works, fails = (middle, fails) if _solves(case, middle, 2) else (works, middle)
    return works


def _solves(case: Planted, load: float, effort: int) -> bool:
    scenario = case.scenario.replace(data_mbit=np.multiply(case.scenario.data_mbit, load))
    return solve(scenario, case.positions, effort=effort).solved
