"""The search over schedules: many starts, and then a race among the best of them.

It begins with soft limits, under which a descent takes few steps and a schedule that nearly fits
is not hidden. They are stiffened as the race goes on, until they flatter no schedule.
"""

from copy import copy

import numpy as np
from numpy.random import Generator

from ntnrobust.solvers.joint.kernels.improvement import improve
from ntnrobust.solvers.joint.kernels.memory import LOWEST, MILESTONES, SPENT, empty_memory
from ntnrobust.solvers.joint.kernels.records import (
    ACROSS,
    COST,
    DEMAND,
    LENGTH,
    RATE,
    REACH,
    TOP_RATE,
    Limits,
    Plan,
)
from ntnrobust.solvers.joint.kernels.wandering import wander
from ntnrobust.solvers.joint.landscape import TUNE, Candidate, Landscape, copied
from ntnrobust.solvers.joint.terms import rough_energy

P = dict(
    soft=60.0,
    firm=1500.0,
    sf=0.25,
    smooth=6e4,
    rugged=3.5e4,
    heats=((6, 0.01), (3, 0.003), (2, 0.001), (1, 0.0005)),
    cap=2.0,
    mix=1.0,
    tour=0.15,
)
STIFFEST = 3e5
LEADERS = 6


class Search:
    """Work is counted in slots solved, never in seconds, so that results repeat."""

    def __init__(self, landscape: Landscape, random: Generator) -> None:
        """Improves a first plan, which shows how rugged the landscape is."""
        self.landscape, self._random, self._starts = landscape, random, 1
        self._memory = empty_memory(landscape.slots, milestones=24)
        pressure = 0.3 * rough_energy(landscape.problem)
        self.limits = landscape.penalties(pressure, 0.3 * P["soft"] * pressure)
        first = landscape.score(landscape.fresh_plan(0, random, pressure), self.limits, 1e-3).plan
        self._pool, self.ruggedness = [first], 0.0
        self._improve(first, first.score[COST])
        pressure = self._pressure()
        self.ruggedness = _ruggedness(landscape, self._pool[0])
        self._first_stiffness = (P["soft"] if self.ruggedness > 0.1 else P["firm"]) * pressure
        self._set(self.limits._replace(pressure=pressure, stiffness=self._first_stiffness))
        self._improve(self._pool[0], self._pool[0].score[COST])
        self.budget = _budget(landscape, self._pool[0], self.ruggedness)

    @property
    def leaders(self) -> list[Candidate]:
        """The best schedules that serve the nodes in different orders, the best first."""
        return [Candidate(copied(plan), self.limits) for plan in self._pool]

    @property
    def milestones(self) -> np.ndarray:
        return self._memory.milestones[: int(self._memory.tally[MILESTONES])].copy()

    def run(self) -> None:
        """Spends one budget on fresh starts and a race. Earlier leaders join for its last heat."""
        earlier, strict = self._pool if self._starts > 1 else [], self.limits
        if earlier:
            self._pool = []
            self._set(strict._replace(stiffness=self._first_stiffness))
        end = self._memory.tally[SPENT] + P["sf"] * self.budget
        while self._memory.tally[SPENT] < end:
            plan = self.landscape.fresh_plan(self._starts, self._random, self.limits.pressure)
            lowest = self._pool[0].score[COST] if self._pool else 10 * earlier[0].score[COST]
            self._starts += 1
            if self._improve(plan, lowest + 0.02 * self.ruggedness * self._scale(lowest)) < np.inf:
                self._rank([*self._pool, plan])
            if not self.landscape.route.free and self._starts % 4 == 0 and self._pool:
                break
        heats = P["heats"] if self.ruggedness > 0.1 else P["heats"][-1:]
        for heat, (runners, flattery) in enumerate(heats, start=1):
            if earlier and heat == len(heats):
                self._pool += earlier
                self._set(strict)
            self.stiffen(flattery)
            self.race((1 - P["sf"]) / len(heats), runners)

    def race(self, share: float, runners: int = 1) -> None:
        """Spends this share of the budget on the best plans."""
        terms, plans = self.landscape.terms, self._pool[:runners]
        each = share * self.budget / len(plans)
        for plan in plans:
            wander(
                terms,
                self.limits,
                self._memory,
                plan,
                self._random,
                each,
                self.ruggedness * P["mix"],
            )
        self._rank(self._pool)

    def stiffen(self, flattery: float) -> None:
        """Stiffens the limits if stricter ones add more than this share to the leader's cost."""
        leader, limits = self._pool[0], self.limits._replace(pressure=self._pressure())
        allowed = flattery * self._scale(leader.score[COST])
        stricter = limits._replace(stiffness=10 * limits.stiffness)
        rise = self.landscape.score(leader, stricter, self._tolerance(), steps=30).cost
        rise -= leader.score[COST]
        if rise > allowed and limits.stiffness < STIFFEST * limits.pressure:
            self._set(limits._replace(stiffness=limits.stiffness * np.clip(rise / allowed, 2, 8)))
        else:
            self.limits = limits

    def harden(self, finished: Candidate | None) -> None:
        """For a search that the finish has belied: far stiffer limits, and the true cost of loitering."""
        relaxed = self.limits.relaxed
        if finished and relaxed and finished.plan.slots[:, ACROSS].min() < 0:
            self._pool, relaxed = [copied(finished.plan)], False
        self._set(self.limits._replace(stiffness=8 * self.limits.stiffness, relaxed=relaxed))

    def at(self, landscape: Landscape) -> "Search":
        """A search at another array gain, which begins with this one's leaders."""
        other = copy(self)
        other.landscape, other._memory = landscape, empty_memory(landscape.slots, milestones=0)
        other._pool = self._pool[:3]
        other._set(self.limits)
        other._improve(other._pool[0], other._pool[0].score[COST])
        return other

    def _improve(self, plan: Plan, goal: float) -> float:
        terms, near = self.landscape.terms, TUNE["near"] * self._scale(goal)
        return improve(
            terms,
            self.limits,
            self._memory,
            plan,
            copied(plan),
            goal,
            near,
            np.inf,
            self._random,
            self.ruggedness > 0.5,
        )

    def _set(self, limits: Limits) -> None:
        """Costs under other limits do not compare, so all plans are scored again."""
        self.limits = limits
        self._memory.keys[:] = 0
        tolerance = self._tolerance() if self._pool else 0.0
        self._rank([self.landscape.score(plan, limits, tolerance).plan for plan in self._pool])
        if self._pool:
            self._memory.tally[LOWEST] = self._pool[0].score[COST]

    def _rank(self, plans: list[Plan]) -> None:
        best_by_order: dict[bytes, Plan] = {}
        usable = self.landscape.terms.usable
        for plan in sorted(plans, key=lambda plan: plan.score[COST]):
            served = plan.served[usable]
            centre = np.bincount(served, usable) / np.bincount(served)
            best_by_order.setdefault(centre.argsort(kind="stable").tobytes(), plan)
        self._pool = list(best_by_order.values())[:LEADERS]

    def _pressure(self) -> float:
        plan = self._pool[0]
        data = plan.price @ self.landscape.terms.nodes[:, DEMAND]
        tension = np.abs(plan.slots[:, ACROSS]) @ plan.slots[:, LENGTH] ** 2
        # A plan that breaks its limits has prices that tell of the penalties alone.
        return float(min(data + tension / 3, 2 * rough_energy(self.landscape.problem)))

    def _scale(self, cost: float) -> float:
        """The joules that a better schedule could hope to change."""
        return min(self.limits.pressure, cost)

    def _tolerance(self) -> float:
        cost = self._pool[0].score[COST]
        return float(2e-5 * self._scale(cost) / cost)


def _ruggedness(landscape: Landscape, plan: Plan) -> float:
    """0 where each schedule's neighbours cost about the same, and 1 where power limits are walls."""
    terms = landscape.terms
    usable, uplink = terms.usable, terms.uplink[terms.usable, TOP_RATE]
    nodes = terms.nodes[plan.served[usable]]
    distance = np.sum((plan.path[usable + 1] - nodes[:, :2]) ** 2, axis=1)
    limit = np.log1p(nodes[:, REACH] / (terms.radio.altitude_squared + distance))
    at_limit = np.mean(plan.slots[usable, RATE] > 0.97 * np.minimum(limit, terms.radio.cpu_rate))
    uneven = np.ptp(uplink) > 0 or len(usable) < landscape.slots
    crowded = 5 * landscape.nodes / len(usable) - 0.6
    return float(
        np.clip(
            max(P["cap"] * at_limit**2 + 0.3 * at_limit, 0.15 * uneven, min(crowded, 0.5)), 0, 1
        )
    )


def _budget(landscape: Landscape, plan: Plan, ruggedness: float) -> float:
    problem, slots, nodes = landscape.problem, landscape.slots, landscape.nodes
    breadth = np.clip(nodes / 10, 1, 3)
    smooth = P["smooth"] * max(slots / 110, 0.5) * breadth**2
    rugged = max(P["rugged"] * np.sqrt(slots * nodes) * breadth, smooth)
    # No schedule saves any of the least propulsion, and where that is nearly all, little is at stake.
    floor = (
        problem.propulsion_weight
        * problem.duration
        * problem.rotor.least_power(0, problem.max_speed)
    )
    stake = np.clip((1 - floor / plan.score[COST]) / 0.02, 0.1, 1) ** 2
    route = 1 if landscape.route.free else 0.3
    return float(route * (smooth + stake * ruggedness * (rugged - smooth)))
