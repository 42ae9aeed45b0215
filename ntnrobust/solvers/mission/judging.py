"""How often a design's mission fails, and what it costs, slot by slot or flown in time."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil

import numpy as np

from ntnrobust.model.causes import FLIGHT_CAUSES, Cause
from ntnrobust.model.rain import RainYear
from ntnrobust.model.sky import Sky
from ntnrobust.model.solution import Solution
from ntnrobust.solvers.objectives import cost_of
from ntnrobust.sources import Conditions
from ntnrobust.stress.case import StressCase, stress_case
from ntnrobust.stress.failure_bounds import (
    HEADROOM,
    PILOT_DIVISOR_IN_TIME,
    binomial_bound,
    is_decided,
    link_failure,
)

# The most flights in time, times the target. The bound is then 1.4 times its estimate.
FAILURES_IN_TIME = 100
_ENOUGH_FAILURES = 25  # to steer by


@dataclass(frozen=True, eq=False)
class Judgement:
    """All chances are on the scale of the bound, which is above the plain estimate."""

    case: StressCase
    cost: float  # the objective; with a policy, its mean over the flights
    bound: float  # an upper confidence bound on the chance of failure
    expected: float  # what that bound would be with all flights, had it not stopped early
    by_cause: Mapping[Cause, float]
    is_pilot: bool


@dataclass(frozen=True, eq=False)
class Judge:
    """Every design meets the same draws, so that their differences have little noise."""

    target: float
    seed: np.random.SeedSequence
    conditions: Conditions
    weather: RainYear | None
    sky: Sky | None

    def __call__(self, solution: Solution, pilot: bool) -> Judgement:
        case = stress_case(solution, self.conditions, None, self.weather, self.sky)
        judged = self._in_time if solution.scenario.policy else self._by_slots
        return judged(solution, case, pilot)

    def _by_slots(self, solution: Solution, case: StressCase, pilot: bool) -> Judgement:
        """The wind is independent of the links, and has an exact law."""
        wind = min(HEADROOM * solution.problem.wind_failure(case.plan.design.position), 1.0)
        # Where the wind leaves next to nothing, the links cannot be told from that anyway.
        link_target = max(self.target - wind, 0.1 * self.target) / (1 - min(wind, self.target))
        links = link_failure(case, link_target, self.seed, pilot)
        bound, expected = (wind + (1 - wind) * each for each in (links.bound, links.expected))
        ground = max(float(links.expected - links.satellite), 0.0)
        by_cause = {Cause.SATELLITE: links.satellite, Cause.GROUND: ground, Cause.WIND: wind}
        return Judgement(case, cost_of(solution)[0], bound, expected, by_cause, pilot)

    def _in_time(self, solution: Solution, case: StressCase, pilot: bool) -> Judgement:
        from ntnrobust.stress.in_time import growing_tally  # it compiles the simulator

        most = ceil(FAILURES_IN_TIME / self.target)
        for tally in growing_tally(
            case, most // PILOT_DIVISOR_IN_TIME if pilot else most, self.seed
        ):
            flown, failures = tally.flights, tally.failures
            bound = binomial_bound(failures, flown)
            low = (failures - 2 * failures**0.5) / flown * (failures >= _ENOUGH_FAILURES)
            if is_decided(low, bound, self.target):
                break
        expected = min(binomial_bound(max(failures, 0.5) * most / flown, most), bound)
        by_cause = {c: expected * int(tally.by_cause[c]) / max(failures, 1) for c in FLIGHT_CAUSES}
        costs = {"energy": tally.energy.spread().mean, "time": tally.time.spread().mean}
        cost = costs.get(solution.scenario.objective, cost_of(solution)[0])
        return Judgement(case, cost, bound, expected, by_cause, pilot)
