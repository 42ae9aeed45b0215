"""Chooses the duration of a flight, and the share of the data that it collects.

Both searches solve problems with a fixed number of slots and a fixed demand. Most of those solves
start from a neighbour's design, and are short. A whole search then checks the result.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ntnrobust.model.bounds import exceeds, figures, prove_infeasible, prove_undeliverable
from ntnrobust.model.design import Design, Link
from ntnrobust.model.problem import Problem
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import Solution, Status
from ntnrobust.solvers.tours import leg_lengths

# Solves a problem. Given a design of a problem much like it, it may start from that.
Attempt = Callable[[Problem, Design | None], Solution]

LEAST_SHARE = 1e-4
SHARE_ACCURACY, SHARE_STEP = 1.002, 1.02  # as ratios; the second is the first from a known share
# As shares of the slot count: the first step from a guess and from a known design, and the last.
FIRST_STEP, NEAR_STEP, LAST_STEP = 0.12, 0.02, 0.003
WORTH_ANOTHER_ROUND = 1e-3  # of the objective
MOST_ROUNDS = 4
_AMPLE = 1e3  # times the battery


def cost_of(solution: Solution) -> tuple[float, float]:
    """The objective, which is above 0 and best where lowest, and the energy that breaks ties."""
    if not solution.solved:
        return np.inf, np.inf
    costs = {"time": solution.duration_s, "data": 1 / solution.data_share}
    return costs.get(solution.scenario.objective, solution.energy), solution.energy


def for_objective(attempt: Attempt, scenario: Scenario, link: Link) -> Attempt:
    """An attempt whose problem has the most slots and data, and whose answer has the best."""
    if scenario.objective == "data":
        attempt = partial(_largest_share, attempt, link)
    return (
        partial(_best_duration, attempt, scenario, link) if scenario.chooses_duration else attempt
    )


def _largest_share(
    attempt: Attempt, link: Link, problem: Problem, start: Design | None
) -> Solution:
    """Bisection, between a share that has a design and one that has none."""

    def scaled(share: float) -> Problem:
        return replace(problem, demand=share * problem.demand)

    def solved(share: float, near: Design | None) -> Solution:
        return replace(attempt(scaled(share), near), data_share=share)

    gain = link.first_slots(problem.slots).array_gain
    if prove_infeasible(scaled(LEAST_SHARE), gain):
        return _for_any_share(solved(LEAST_SHARE, None), problem)
    most = 1.0
    if prove_undeliverable(problem, gain):
        low = LEAST_SHARE
        while most > SHARE_ACCURACY * low:
            middle = np.sqrt(low * most)
            low, most = (
                (low, middle) if prove_undeliverable(scaled(middle), gain) else (middle, most)
            )

    share, step = most if most == 1 else 0.8 * most, 1.3
    if start:
        share, step = min(start.offloaded_bits.sum() / problem.demand.sum(), most), SHARE_STEP
        share = 1.0 if share > 1 / SHARE_ACCURACY else share
    failed = np.inf
    while not (best := solved(share, start)).solved:
        if share <= LEAST_SHARE:
            return _for_any_share(best, problem)
        failed, share, step = share, max(share / step, LEAST_SHARE), step**2
    for _ in range(MOST_ROUNDS):
        while (share := best.data_share) < most and failed > SHARE_ACCURACY * share:
            share, step = min(share * step, np.sqrt(share * failed), most), min(step**2, 2)
            found = solved(share, best.design)
            best, failed = (found, failed) if found.solved else (best, share)
        # Another order of the nodes may carry more.
        share = min(best.data_share * SHARE_ACCURACY**3, 1.0)
        if start or not (found := solved(share, None)).solved or cost_of(found) >= cost_of(best):
            break
        best, failed, step = found, np.inf, SHARE_STEP
    return best


def _for_any_share(unsolved: Solution, problem: Problem) -> Solution:
    reason = f"even for {100 * LEAST_SHARE:g} % of the data, {unsolved.reason}"
    return replace(unsolved, problem=problem, reason=reason)


def _best_duration(
    attempt: Attempt, scenario: Scenario, link: Link, problem: Problem, start: Design | None
) -> Solution:
    least_share = LEAST_SHARE if scenario.objective == "data" else 1.0
    counts = _unproved_counts(replace(problem, demand=least_share * problem.demand), link)
    if isinstance(counts, str):
        return Solution(scenario, problem, Status.INFEASIBLE, counts)
    search = _SlotSearch(attempt, problem, counts, shortest=scenario.objective == "time")
    if start:
        count = len(start.served_node)
        if any(search.solve(each, start).solved for each in search.longer_and_longer(count)):
            search.walk(NEAR_STEP)
        return search.best or replace(search.last, problem=problem)

    guess = _guessed_count(problem, scenario.objective)
    if not search.solve(guess).solved:
        # More time always helps, except with the battery. So first find the least propulsion.
        weight = _AMPLE * max(problem.propulsion_weight, 1)
        ample = replace(problem, battery=_AMPLE * problem.battery, propulsion_weight=weight)
        longer = range(counts[0], problem.slots + 1)  # to say how much battery would do
        frugal = _SlotSearch(attempt, ample, longer, cost=lambda each: (each.energy, 0.0))
        if any(frugal.solve(each).solved for each in frugal.longer_and_longer(guess)):
            frugal.walk(FIRST_STEP)
        if (near := frugal.best) is None:
            return _none_found(frugal.last, problem, counts)
        count = near.problem.slots
        if count not in counts:
            return _none_found(search.last, problem, counts, near)
        if not any(search.solve(count, each).solved for each in (near.design, None)):
            return _none_found(search.last, problem, counts, near)
    return search.refined()


@dataclass(eq=False)
class _SlotSearch:
    """A pattern search over the number of slots, for a cost that falls and then rises."""

    attempt: Attempt
    problem: Problem
    counts: range
    shortest: bool = False  # if so, a longer flight is never better
    cost: Callable[[Solution], tuple[float, float]] = cost_of
    best: Solution | None = None
    last: Solution = field(init=False)
    tried: dict[int, bool] = field(default_factory=dict)  # whether each count has a design
    searched: set[int] = field(default_factory=set)  # the counts that had a whole search

    def solve(self, count: int, near: Design | None = None) -> Solution:
        count = int(np.clip(count, self.counts[0], self.counts[-1]))
        self.last = found = self.attempt(self.problem.first_slots(count), near)
        self.tried[count] = found.solved or self.tried.get(count, False)
        self.searched |= set() if near else {count}
        if found.solved and (self.best is None or self.cost(found) < self.cost(self.best)):
            self.best = found
        return found

    def longer_and_longer(self, count: int) -> list[int]:
        counts = np.ceil(count * np.array([1, 1.1, 1.5, 3, np.inf]))
        return np.unique(counts.clip(self.counts[0], self.counts[-1])).astype(int).tolist()

    def walk(self, first_step: float) -> None:
        """Steps grow while they gain, and are then halved. Each starts from the best design."""
        step, way, growing = max(round(first_step * self._leader.problem.slots), 1), -1, True
        while True:
            here = self._leader
            for sign in (-1,) if self.shortest else (way, -way):
                count = here.problem.slots + sign * step
                count = int(np.clip(count, self.counts[0], self.counts[-1]))
                if count not in self.tried and self.solve(count, here.design) is self.best:
                    way = sign
                    break
            growing = growing and self.best is not here
            if growing:
                step = min(2 * step, max(round(0.4 * self._leader.problem.slots), 1))
            elif step > self._last_step():
                step = (step + 1) // 2
            elif self.best is here:
                return

    def refined(self) -> Solution:
        """Walks, and checks the end by a whole search, which may find another order of nodes."""
        for number in range(MOST_ROUNDS):
            self.walk(0 if number else FIRST_STEP)
            before = self._leader
            count = before.problem.slots
            shorter = [each for each in self.tried if each < count]
            if shorter and not self.tried[max(shorter)]:  # it ended at the edge of feasibility
                self._search(max(count - self._last_step(), self.counts[0]))
            if self.best is before:
                self._search(count)
            if self.cost(self._leader)[0] >= (1 - WORTH_ANOTHER_ROUND) * self.cost(before)[0]:
                break
            self.tried = {self._leader.problem.slots: True}
        return self._leader

    @property
    def _leader(self) -> Solution:
        assert self.best is not None
        return self.best

    def _search(self, count: int) -> None:
        if count not in self.searched:
            self.solve(count)

    def _last_step(self) -> int:
        return max(int(LAST_STEP * self._leader.problem.slots), 1)


def _unproved_counts(problem: Problem, link: Link) -> range | str:
    """From the fewest to the most slots that no bound rules out, or why all are ruled out."""

    def proof(count: int) -> str | None:
        return prove_infeasible(problem.first_slots(count), link.first_slots(count).array_gain)

    longest = f"in the longest flight, of {problem.duration:,g} s, "
    # These bounds only ease as the flight gets longer, if the battery is no limit.
    if not problem.wind.speed or problem.wind.speed < problem.max_speed:
        ample = replace(problem, battery=np.inf, wind_epsilon=None)
        if reason := prove_undeliverable(ample, link.array_gain):
            return longest + reason
    most = problem.slots
    while most > 1 and exceeds(problem.first_slots(most).least_propulsion(), problem.battery):
        most -= 1
    fewest = max(1, min(int(_least_time(problem) / problem.slot_time), most))
    first = next((count for count in range(fewest, most + 1) if not proof(count)), None)
    if first:
        return range(first, 1 + next(count for count in range(most, 0, -1) if not proof(count)))
    if most < problem.slots:
        longest = f"battery_j lasts at most {most * problem.slot_time:,g} s, and in that time "
    return f"no duration has a design: {longest}{proof(most)}"


def _least_time(problem: Problem) -> float:
    """A lower bound, from the way to the finish and from the best rate that each node has."""
    distance = problem.distance_law.lower_bound(problem.altitude**2)
    snr = problem.node_max_power * problem.ground_gain * problem.node_gain / distance
    rates = problem.rate_at(snr, np.arange(problem.nodes)).clip(min=1e-100)
    way = np.linalg.norm(problem.finish - problem.start)
    return float(
        max(np.sum(problem.demand / rates), way / (problem.max_speed + problem.wind.speed))
    )


def _guessed_count(problem: Problem, objective: str) -> int:
    """For a flight over every node, with time to spare for the data and for the turns."""
    if objective == "data":
        return problem.slots
    speed = problem.max_speed
    speed = speed if objective == "time" else min(problem.rotor.range_speed, speed)
    legs = leg_lengths(problem)
    flying = legs.sum() / speed * (1 + min(problem.wind.speed / speed, 0.9) ** 2)
    flying += len(legs) * (speed / problem.max_acceleration + problem.slot_time) / 2
    sending = 1.5 * _least_time(problem)
    return int(np.ceil(np.hypot(flying, sending) / problem.slot_time))


def _none_found(
    unsolved: Solution, problem: Problem, counts: range, frugal: Solution | None = None
) -> Solution:
    """`frugal` is the design with the least propulsion, if the battery were no limit."""
    fewest, most = (problem.slot_time * each for each in (counts[0], counts[-1]))
    why = f"for {unsolved.problem.duration:,g} s, {unsolved.reason}"
    if frugal and frugal.audit and exceeds(frugal.audit.energy.propulsion, problem.battery):
        needed, allowed = figures(frugal.audit.energy.propulsion, problem.battery)
        why = f"the most frugal flight found needs {needed} J, and battery_j is {allowed}"
    reason = f"no design was found for a duration from {fewest:,g} to {most:,g} s; {why}"
    return Solution(unsolved.scenario, problem, Status.NOT_FOUND, reason, records=unsolved.records)
