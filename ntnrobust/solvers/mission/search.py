"""Chooses the ground and wind targets of least energy with which a mission meets its target."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit, logit

from ntnrobust.model.errors import InputError
from ntnrobust.model.ground import is_random
from ntnrobust.model.problem import Problem
from ntnrobust.model.rain import RainYear
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import Solution, Status
from ntnrobust.solvers.mission.candidate import Candidate
from ntnrobust.solvers.mission.obstacles import why_no_design, why_none_is_safe
from ntnrobust.solvers.objectives import Attempt, cost_of
from ntnrobust.sources import Conditions
from ntnrobust.stress.exposure import expose
from ntnrobust.stress.failure_bounds import HEADROOM

LEAST_TARGET, MOST_TARGET = 1e-9, 0.5  # the range of ground_epsilon and wind_epsilon
# How much of its share of the target the ground link must use, for a stage of the search to end.
ROUGHLY, CLOSELY = 0.5, 0.93
MOST_TRIES = 14  # in a stage
# In ln(ground_epsilon). Over less than the shortest secant, the noise of the counts decides.
LONGEST_STEP, SHORTEST_SECANT, NARROWEST_BRACKET = np.log(30), 0.3, 0.02
FAR = np.log(4)  # from the last whole search, beyond which another is made
STEEPEST = 3.0  # slope of ln(failure) against ln(ground_epsilon) that is believed
SHARE_STEP = 0.8  # in the log-odds of the wind's share of the target
NEGLIGIBLE_SHARE = 0.03  # of the target
BINDING = 0.8  # of wind_epsilon; a design that fails less is not held back by it
WORTH_A_STEP, WORTH_TUNING = 1e-3, 5e-3  # of the energy
_STREAM = 1000  # no source has it, so a stress test with the same seed meets other draws


def meet_mission_target(
    attempt: Attempt,
    scenario: Scenario,
    problem: Problem,
    seed: np.random.SeedSequence,
    rain: str,
    weather: RainYear | None,
) -> Solution:
    """The design's problem has the chosen targets. Without a design, the reason names the cause."""
    conditions = Conditions(rain=rain)
    if (conditions.rain == "itu") != (weather is not None):
        raise InputError('rain = "itu" and weather, from ntnrobust.inputs.rain_year, go together')
    stream = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, _STREAM))
    target = scenario.mission_epsilon or 0.0
    return _Search(attempt, scenario, problem, target, stream, conditions, weather).run()


@dataclass(eq=False)
class _Search:
    """A safeguarded secant method for the ground target, and a line search for the wind's."""

    attempt: Attempt
    scenario: Scenario
    problem: Problem
    target: float
    seed: np.random.SeedSequence
    conditions: Conditions
    weather: RainYear | None
    judged: list[Candidate] = field(default_factory=list)
    unsolved: list[Solution] = field(default_factory=list)
    searched_at: float = np.inf  # ln(ground_epsilon) of the last whole search
    slope: float = 1.0  # of ln(the ground's part of the failure) against ln(ground_epsilon)

    def run(self) -> Solution:
        has_ground, has_wind = is_random(self.problem.ground), self.problem.drain_is_random
        # At a fixed rate each slot can fail the mission; at an adaptive one, each node.
        adaptive = self.scenario.rate_control == "adaptive"
        ground = 0.9 * self.target / (self.problem.nodes / 2 if adaptive else self.problem.slots)
        wind = self.target / (1 + has_ground) / HEADROOM
        guesses = [(ground, wind)] + [(10 * ground, wind), (MOST_TARGET, wind)] * has_ground
        guesses += [(MOST_TARGET, 0.9 * self.target / HEADROOM)] * (has_ground and has_wind)
        current = next(filter(None, (self._solved(*each) for each in guesses)), None)
        if current is None:
            loosest = self.unsolved[-1]
            why = why_no_design(self.attempt, loosest)
            return self._failed(why) if why else replace(loosest, problem=self.problem)
        if has_ground and has_wind:
            current = self._with_best_split(self._tuned(replace(current, roughly=True)))
        self.judged.append(current)
        if has_ground:
            self._search_again(self._tuned(current))
        elif has_wind and (left := self._left_by_satellite(current)) > 0:
            self.judged += filter(None, [self._solved(ground, left / HEADROOM, current)])
        safe = [each.solution for each in self.judged if each.meets_target]
        if not safe:
            return self._failed(why_none_is_safe(self.judged, self.unsolved))
        return min(safe, key=cost_of)

    def _solved(
        self, ground: float, wind: float, near: Candidate | None = None
    ) -> Candidate | None:
        """From the design `near`, and by a whole search too where that is not enough."""

        def within_range(chance: float) -> float:
            return float(f"{np.clip(chance, LEAST_TARGET, MOST_TARGET):.4g}")

        problem = replace(
            self.problem,
            ground_epsilon=within_range(ground) if is_random(self.problem.ground) else None,
            wind_epsilon=within_range(wind) if self.problem.drain_is_random else None,
        )
        found = [self.attempt(problem, near.design)] if near else []
        place = np.log(problem.ground_epsilon or 1)
        if not (found and found[0].solved) or abs(place - self.searched_at) > FAR:
            found.append(self.attempt(problem, None))
            self.searched_at = place if found[-1].solved else self.searched_at
        if not (solved := [each for each in found if each.solved]):
            self.unsolved.append(found[-1])
            return None
        best = min(solved, key=cost_of)
        exposure = expose(best, self.conditions, None, self.weather)
        return Candidate(best, exposure, self.target, self.seed)

    def _left_by_satellite(self, candidate: Candidate) -> float:
        satellite = candidate.links.satellite
        return (self.target - satellite) / (1 - satellite) if satellite < self.target else 0.0

    def _tuned(self, current: Candidate) -> Candidate:
        """Moves the ground target until the links' bound is just within what it may be."""
        ends = np.log([LEAST_TARGET, MOST_TARGET])
        tight, loose = ends[0] - 1, ends[1] + 1  # the bracket, in ln(ground_epsilon)
        for _ in range(MOST_TRIES):
            place, filled = np.log(current.ground_epsilon), current.filled
            if filled == np.inf or (filled >= CLOSELY and current.meets_target):
                break
            if current.roughly and ROUGHLY <= filled <= 1 / ROUGHLY:
                break
            tight, loose = (place, loose) if filled < CLOSELY else (tight, place)
            wanted = np.log((1 + CLOSELY) / 2 / filled)
            step = np.clip(wanted / self.slope, -LONGEST_STEP, LONGEST_STEP)
            after = np.clip(place + step, *ends)
            if after == place or loose - tight < NARROWEST_BRACKET:
                break
            is_out_of_reach = tight > ends[0] and STEEPEST * (tight - place) > wanted
            if is_out_of_reach and all(each.filled > 1 for each in self.judged):
                break
            after = after if tight < after < loose else (tight + loose) / 2
            candidate = self._solved(np.exp(after), current.wind_epsilon, current)
            if candidate is None:
                tight, loose = (after, loose) if after < place else (tight, after)
                continue
            self.judged.append(candidate := replace(candidate, roughly=current.roughly))
            if abs(after - place) > SHORTEST_SECANT:
                rise = np.log(candidate.ground / current.ground) / (after - place)
                self.slope = float(np.clip(rise, 1 / STEEPEST, STEEPEST))
            current = candidate
        return current

    def _search_again(self, last: Candidate) -> None:
        """A design that was only moved from other targets may have the wrong order of nodes."""
        if abs(np.log(last.ground_epsilon) - self.searched_at) < SHORTEST_SECANT:
            return
        fresh = last.meets_target and self._solved(last.ground_epsilon, last.wind_epsilon)
        if fresh and fresh.solution.energy < (1 - WORTH_TUNING) * last.solution.energy:
            self.judged.append(fresh)
            self._tuned(fresh)

    def _with_best_split(self, start: Candidate) -> Candidate:
        """Trades the wind's share against the ground's, along the failure's local power law."""
        whole = self._left_by_satellite(start)
        if whole <= 0 or start.wind < NEGLIGIBLE_SHARE * whole:
            return replace(start, roughly=False)

        def at(log_odds: float, near: Candidate) -> Candidate | None:
            wind = whole * expit(log_odds)
            # Where no limit binds, a larger target does not raise the wind's failures.
            used = wind if start.wind > BINDING * start.wind_epsilon else min(wind, start.wind)
            ground = start.ground_epsilon * ((whole - used) / start.ground) ** (1 / self.slope)
            return self._solved(ground, wind / HEADROOM, near)

        middle = float(logit(min(start.wind / whole, 0.7)))
        best, best_place = at(middle, start), middle
        for step in (-SHARE_STEP, SHARE_STEP):
            for place in np.arange(middle + step, np.sign(step) * -logit(NEGLIGIBLE_SHARE), step):
                candidate = at(place, best or start)
                least = best.solution.energy * (1 - WORTH_A_STEP) if best else np.inf
                if candidate and candidate.solution.energy < least:
                    best, best_place = candidate, place
                elif best:
                    break
            if best_place != middle:
                break
        return best or replace(start, roughly=False)

    def _failed(self, why: str) -> Solution:
        reason = f"no design was found that meets mission_epsilon = {self.target:g}; {why}"
        return Solution(self.scenario, self.problem, Status.NOT_FOUND, reason)
