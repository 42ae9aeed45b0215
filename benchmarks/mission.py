"""Designs for `mission_epsilon`: true failure, cost against a grid over all margins, and time."""

from itertools import product
from math import inf
from statistics import median
from unittest.mock import patch

import numpy as np

from benchmarks.cases import solve_afresh
from benchmarks.mission_cases import CASES, TARGET, Case
from benchmarks.ratio import Ratio, seconds
from ntnrobust import Solution, stress_test
from ntnrobust.solvers.mission.search import MarginSearch, Trial

FLIGHTS = 40_000  # a true failure at the target is then known to 5 %
FIRST_TOPOLOGY = 400  # the search was tuned on topologies below this
# In levels, round a chosen margin. With three margins or more, every second one is taken.
OFFSETS = (-1.5, -0.7, -0.3, -0.1, 0.0, 0.1, 0.3, 0.7, 1.5)
UNUSED_LEVELS = (0.0, 1.5)


def measure() -> list[Ratio]:
    for warming in ("wind, adaptive", "feedback, time to spare"):
        arguments, options = CASES[warming].solve_arguments(0)
        solve_afresh(arguments[0].replace(mission_epsilon=0.3), arguments[1], **options)
    shares, excesses, times = {}, {}, {}
    for topology, (name, case) in enumerate(CASES.items(), FIRST_TOPOLOGY):
        shares[name], excesses[name], times[name] = _measured(case, topology)
    return [
        Ratio(
            "Highest true failure over its target", max(shares.values()), _each(shares), at_most=1
        ),
        Ratio("Cost above a grid's", max(excesses.values()), _each(excesses), at_most=2, unit=" %"),
        Ratio("Time against a solve and a test, median", median(times.values()), _each(times)),
        Ratio("The same, worst", max(times.values()), "", at_most=15),
    ]


def _measured(case: Case, topology: int) -> tuple[float, float, float]:
    (scenario, positions), options = case.solve_arguments(topology)
    searches, found = [], []

    def run(search: MarginSearch, original=MarginSearch.run) -> Trial | None:
        searches.append((search, original(search)))
        return searches[-1][1]

    with patch.object(MarginSearch, "run", run):
        spent = seconds(lambda: found.append(solve_afresh(scenario, positions, **options)))
    search, chosen = searches[-1]
    if chosen is None:
        return np.nan, inf, np.nan
    problem = found[-1].problem
    stated = scenario.replace(
        mission_epsilon=None,
        ground_epsilon=problem.ground_epsilon,
        wind_epsilon=problem.wind_epsilon,
    )
    once = seconds(lambda: solve_afresh(stated, positions)) + seconds(
        lambda: stress_test(found[-1], **case.weather)
    )
    failure, cost = _true_figures(found[-1], case, FLIGHTS)
    return (
        failure / TARGET,
        100 * (cost / _best_of_grid(search, chosen, case, cost) - 1),
        spent / once,
    )


def _true_figures(solution: Solution, case: Case, flights: int) -> tuple[float, float]:
    result = stress_test(solution, flights, 1, **case.weather)
    return (
        result.mission_failure,
        result.spent_energy if solution.scenario.policy else solution.energy,
    )


def _best_of_grid(search: MarginSearch, chosen: Trial, case: Case, cost: float) -> float:
    """The least cost on the grid among designs whose true failure meets the target.

    A rival needs no confidence bound, which favours it. A reserve that was not chosen is left out:
    one of time is a shorter flight than the user asked for.
    """

    offsets = OFFSETS[:: 1 + (sum(map(bool, chosen.levels.values())) > 2)]

    def levels(margin) -> list[float]:
        if not (level := chosen.levels[margin]):
            return [0.0] if margin.name.endswith("reserve") else list(UNUSED_LEVELS)
        return sorted({margin.least, *(max(level + each, margin.least) for each in offsets)})

    for point in product(*map(levels, search.margins)):
        rival = search.solved(dict(zip(search.margins, point, strict=True)), chosen)
        if rival is None or (not rival.scenario.policy and rival.energy >= cost):
            continue
        # Few flights first. The best of many rivals on few flights would often be a lucky one.
        for flights, allowed in ((500, 3), (FLIGHTS // 8, 1.25), (FLIGHTS, 1)):
            failure, spent = _true_figures(rival, case, flights)
            if failure > allowed * TARGET or spent >= 0.998 * cost:
                break
        else:
            cost = spent
    return cost


def _each(values: dict[str, float]) -> str:
    return "; ".join(f"{name}: {value:.2f}" for name, value in values.items())
