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
from ntnrobust.stress.exposure import Exposure, expose
from ntnrobust.stress.failure_bounds import HEADROOM, binomial_bound, is_decided, link_failure

# The most flights in time, times the target. The bound is then 1.4 times its estimate.
FAILURES_IN_TIME = 100
_ROUGH_PART = 8
_ENOUGH_FAILURES = 25  # to steer by


@dataclass(frozen=True, eq=False)
class Judgement:
    """All chances are on the scale of the bound, which is above the plain estimate."""

    exposure: Exposure
    cost: float  # the objective; with a policy, its mean over the flights
    bound: float  # an upper confidence bound on the chance of failure
    expected: float  # what that bound would be with all flights, had it not stopped early
    by_cause: Mapping[Cause, float]
    is_rough: bool


@dataclass(frozen=True, eq=False)
class Judge:
    """Every design meets the same draws, so that their differences have little noise."""

    target: float
    seed: np.random.SeedSequence
    conditions: Conditions
    weather: RainYear | None
    sky: Sky | None

    def __call__(self, solution: Solution, roughly: bool) -> Judgement:
        exposure = expose(solution, self.conditions, None, self.weather, self.sky)
        judged = self._in_time if solution.scenario.policy else self._by_slots
        return judged(solution, exposure, roughly)

    def _by_slots(self, solution: Solution, exposure: Exposure, roughly: bool) -> Judgement:
        """The wind is independent of the links, and has an exact law."""
        wind = min(HEADROOM * solution.problem.wind_failure(exposure.plan.design.position), 1.0)
        # Where the wind leaves next to nothing, the links cannot be told from that anyway.
        room = max(self.target - wind, 0.1 * self.target) / (1 - min(wind, self.target))
        links = link_failure(exposure, room, self.seed, roughly)
        bound, expected = (wind + (1 - wind) * each for each in (links.bound, links.expected))
        ground = max(float(links.expected - links.satellite), 0.0)
        by_cause = {Cause.SATELLITE: links.satellite, Cause.GROUND: ground, Cause.WIND: wind}
        return Judgement(exposure, cost_of(solution)[0], bound, expected, by_cause, roughly)

    def _in_time(self, solution: Solution, exposure: Exposure, roughly: bool) -> Judgement:
        from ntnrobust.stress.in_time import growing_tally  # it compiles the simulator

        most = ceil(FAILURES_IN_TIME / self.target)
        for tally in growing_tally(exposure, most // _ROUGH_PART if roughly else most, self.seed):
            flown, failures = tally.flights, tally.failures
            bound = binomial_bound(failures, flown)
            low = (failures - 2 * failures**0.5) / flown * (failures >= _ENOUGH_FAILURES)
            if is_decided(low, bound, self.target):
                break
        expected = min(binomial_bound(max(failures, 0.5) * most / flown, most), bound)
        by_cause = {c: expected * int(tally.by_cause[c]) / max(failures, 1) for c in FLIGHT_CAUSES}
        costs = {"energy": tally.energy.spread().mean, "time": tally.time.spread().mean}
        cost = costs.get(solution.scenario.objective, cost_of(solution)[0])
        return Judgement(exposure, cost, bound, expected, by_cause, roughly)
