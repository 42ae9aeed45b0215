"""The search over schedules: many starts, and then a race among the best of them.

It begins with soft limits, under which a descent takes few steps and a schedule that nearly fits
is not hidden. They are stiffened as the race goes on, until they flatter no schedule.
"""

from copy import copy

import numpy as np
from numpy.random import Generator

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.budget import SMOOTH, budget_of, ruggedness_of
from ntnrobust.solvers.joint.kernels.improvement import improve
from ntnrobust.solvers.joint.kernels.memory import LOWEST, MILESTONES, SPENT, empty_memory
from ntnrobust.solvers.joint.kernels.records import (
    ACROSS,
    COST,
    DEMAND,
    LENGTH,
    Limits,
    Plan,
)
from ntnrobust.solvers.joint.kernels.wandering import wander
from ntnrobust.solvers.joint.landscape import Candidate, Landscape, copied
from ntnrobust.solvers.joint.terms import rough_energy

# The limits' stiffness against the pressure: at first, on a rugged landscape and on a smooth one,
# and at the most.
SOFT, FIRM, STIFFEST = 60.0, 600.0, 3e5
# For each heat of the race: its runners, and the share by which the limits may flatter the leader.
HEATS = ((6, 0.01), (3, 0.003), (2, 0.001), (1, 0.0005))
# The share of the budget for fresh starts, on a rugged landscape and on a smooth one.
FEW_STARTS, MANY_STARTS = 0.25, 0.5
MOST_STARTS = 60


class Search:
    """Work is counted in slots solved, never in seconds, so that results repeat."""

    def __init__(self, landscape: Landscape, random: Generator) -> None:
        """Improves a first plan, which shows how rugged the landscape is."""
        self.landscape, self._random, self._starts = landscape, random, 1
        self._memory = empty_memory(landscape.slots, milestones=24)
        pressure = 0.3 * rough_energy(landscape.problem)
        self.limits = landscape.penalties(pressure, 0.3 * SOFT * pressure)
        first = landscape.score(landscape.fresh_plan(0, random, pressure), self.limits, 1e-3).plan
        self._pool, self._ruggedness = [first], 0.0
        self._improve(first, first.score[COST])
        pressure = self._pressure()
        self._set(self.limits._replace(pressure=pressure, stiffness=SOFT * pressure))
        self._improve(self._pool[0], self._pool[0].score[COST])
        self._reassess()
        if self.is_smooth:
            self._set(self.limits._replace(stiffness=FIRM * pressure))
        self._first_stiffness = self.limits.stiffness

    @property
    def is_smooth(self) -> bool:
        return self._ruggedness <= SMOOTH

    @property
    def leaders(self) -> list[Candidate]:
        """The best schedules that serve the nodes in different orders, the best first."""
        return [Candidate(copied(plan), self.limits) for plan in self._pool]

    @property
    def milestones(self) -> Floats:
        return self._memory.milestones[: int(self._memory.tally[MILESTONES])].copy()

    def run(self) -> None:
        """Spends one budget on fresh starts and a race. Earlier leaders join for its last heat."""
        earlier, strict = self._pool if self._starts > 1 else [], self.limits
        if earlier:
            self._pool = []
            self._set(strict._replace(stiffness=self._first_stiffness))
        for_starts = MANY_STARTS if self.is_smooth else FEW_STARTS
        self._start_afresh((self._pool or earlier)[0].score[COST], for_starts)
        self._reassess()
        heats = HEATS[-1:] if self.is_smooth else HEATS
        for heat, (runners, flattery) in enumerate(heats, start=1):
            if earlier and heat == len(heats):
                self._pool += earlier
                self._set(strict)
            self.stiffen(flattery)
            self.race((1 - for_starts) / len(heats), runners)

    def race(self, share: float, runners: int = 1) -> None:
        """Spends this share of the budget on the best plans."""
        terms, plans = self.landscape.terms, self._pool[:runners]
        each = share * self._budget / len(plans)
        for plan in plans:
            wander(terms, self.limits, self._memory, plan, self._random, each, self._ruggedness)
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
        """After a finish that belied the leader: stiffer limits, and weaving's true cost."""
        relaxed = self.limits.relaxed
        if finished and relaxed and finished.plan.slots[:, ACROSS].min() < 0:
            self._pool, relaxed = [copied(finished.plan)], False
        self._reassess()
        self._set(self.limits._replace(stiffness=8 * self.limits.stiffness, relaxed=relaxed))

    def at(self, landscape: Landscape) -> "Search":
        """A search at another array gain, which begins with this one's leaders."""
        other = copy(self)
        other.landscape, other._memory = landscape, empty_memory(landscape.slots, milestones=0)
        other._pool = self._pool[:3]
        other._set(self.limits)
        other._improve(other._pool[0], other._pool[0].score[COST])
        return other

    def _reassess(self) -> None:
        self._ruggedness = max(self._ruggedness, ruggedness_of(self.landscape, self._pool[0]))
        self._budget = budget_of(self.landscape, self._pool[0], self._ruggedness)

    def _start_afresh(self, lowest: float, share: float) -> None:
        landscape, tally = self.landscape, self._memory.tally
        end = tally[SPENT] + share * self._budget
        for _ in range(MOST_STARTS if landscape.route.free else 3):
            plan = landscape.fresh_plan(self._starts, self._random, self.limits.pressure)
            self._starts += 1
            # On a rugged landscape a start that is some way behind may yet win the race.
            if self._improve(plan, lowest + 0.02 * self._ruggedness * self._scale(lowest)) < np.inf:
                self._rank([*self._pool, plan])
                lowest = self._pool[0].score[COST]
            if tally[SPENT] > end:
                break

    def _improve(self, plan: Plan, goal: float) -> float:
        terms, rugged = self.landscape.terms, self._ruggedness > 0.5
        return improve(terms, self.limits, self._memory, plan, goal, np.inf, rugged, self._random)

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
        self._pool = list(best_by_order.values())[: HEATS[0][0]]

    def _pressure(self) -> float:
        plan = self._pool[0]
        data = plan.price @ self.landscape.terms.nodes[:, DEMAND]
        tension = np.abs(plan.slots[:, ACROSS]) @ plan.slots[:, LENGTH] ** 2
        # A plan that breaks its limits has prices that tell of the penalties alone.
        return min(float(data + tension / 3), 2 * rough_energy(self.landscape.problem))

    def _scale(self, cost: float) -> float:
        """The joules that a better schedule could hope to change."""
        return min(self.limits.pressure, cost)

    def _tolerance(self) -> float:
        cost = self._pool[0].score[COST]
        return float(2e-5 * self._scale(cost) / cost)
