"""Quality and speed of `joint` under real ground channels and in wind."""

from functools import partial
from time import perf_counter

import numpy as np

from benchmarks.cases import OUTDOORS, PAPER_CASES, solve_afresh
from benchmarks.quality import excess
from benchmarks.ratio import Ratio, seconds
from benchmarks.wide_cases import WORLDS, outdoor_case
from ntnrobust import solve

# Each family in each world. The search's constants were chosen on seeds below 200.
SEEDS = range(1008, 1064)


def measure() -> list[Ratio]:
    return [*_references(), *_random_cases()]


def _references() -> list[Ratio]:
    found = [solve_afresh(c.scenario, c.positions, scheme="nonrobust") for c in OUTDOORS.values()]
    above = 100 * (
        np.divide([s.energy for s in found], [c.best_known for c in OUTDOORS.values()]) - 1
    )
    detail = f"{len(above)} cases; the median is {np.median(above):.2f} %"
    return [
        Ratio("Mean excess over the references", above.mean(), detail, at_most=0, unit=" %"),
        Ratio("Worst excess over the references", above.max(), detail, at_most=0.5, unit=" %"),
    ]


def _random_cases() -> list[Ratio]:
    ratios, times, paper, failures = [], [], [], []
    for seed in SEEDS:
        case, usual = outdoor_case(seed), PAPER_CASES[seed % len(PAPER_CASES)]
        paper.append(seconds(partial(solve_afresh, usual.scenario, usual.positions)))
        started = perf_counter()
        solution = solve(case.scenario, case.positions)
        times.append(perf_counter() - started)
        ratios.append(solution.energy / solve(case.scenario, case.positions, effort=10).energy)
        if solution.design is not None and (target := case.scenario.wind_epsilon):
            failures.append(solution.problem.wind_failure(solution.design.position) / target)
    base, median, worst = np.median(paper), np.median(times), max(times)
    against, unsolved = f"s against {1e3 * base:.1f} ms", int(np.isnan(ratios).sum())
    kinds, near = f"of {len(SEEDS)} in {len(WORLDS)} worlds", np.greater(failures, 0.9).sum()
    return [
        Ratio("Random cases with no design", unsolved, kinds, at_most=0, unit=""),
        *excess("effort 10, on random cases", ratios, mean_target=0.1, worst_target=1.5),
        Ratio("Median time", median / base, f"{median:.2f} {against}", at_most=20),
        Ratio("Worst time", worst / base, f"{worst:.2f} {against}", at_most=100),
        Ratio(
            "Highest chance of a wind failure, against its target",
            max(failures),
            f"{near} of {len(failures)} cases with a target are above 0.9",
            at_most=1,
        ),
    ]
