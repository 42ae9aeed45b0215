"""The search over schedules: multi-start, and then successive halving among the best starts.

It begins with a low penalty parameter, under which a descent takes few steps and a schedule that
nearly fits is not hidden. The parameter rises at each stage, until the *penalty gap* is small: the
share by which the penalised cost lies below the energy of a design that keeps the limits.
"""

from copy import copy

import numpy as np
from numpy.random import Generator

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.budget import budget_of, ruggedness_of
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.iterated_search import iterated_local_search
from ntnrobust.solvers.joint.kernels.local_search import local_search
from ntnrobust.solvers.joint.kernels.memory import INCUMBENTS, LOWEST, SPENT, empty_memory
from ntnrobust.solvers.joint.kernels.records import (
    ACROSS,
    COST,
    DEMAND,
    LENGTH,
    Limits,
    Plan,
)
from ntnrobust.solvers.joint.landscape import Candidate, Landscape, copied
from ntnrobust.solvers.joint.terms import rough_energy


class Search:
    """Work is counted in slots solved, never in seconds, so that results repeat."""

    def __init__(self, landscape: Landscape, random: Generator) -> None:
        """Improves a first plan, which shows how rugged the landscape is."""
        self.landscape, self._random, self._starts = landscape, random, 1
        self._memory = empty_memory(landscape.slots, incumbents=tuning.KEPT_INCUMBENTS)
        cost_scale = tuning.FIRST_SHARE * rough_energy(landscape.problem)
        self.limits = landscape.penalties(
            cost_scale, tuning.FIRST_SHARE * tuning.SOFT_PENALTY * cost_scale
        )
        first = landscape.score(
            landscape.fresh_plan(0, random, cost_scale), self.limits, tuning.FIRST_TOLERANCE
        ).plan
        self._pool, self._ruggedness = [first], 0.0
        self._improve(first, first.score[COST])
        cost_scale = self._cost_scale()
        self._set(
            self.limits._replace(cost_scale=cost_scale, penalty=tuning.SOFT_PENALTY * cost_scale)
        )
        self._improve(self._pool[0], self._pool[0].score[COST])
        self._reassess()
        if self.is_smooth:
            self._set(self.limits._replace(penalty=tuning.FIRM_PENALTY * cost_scale))
        self._first_penalty = self.limits.penalty

    @property
    def is_smooth(self) -> bool:
        return self._ruggedness <= tuning.SMOOTH_UP_TO

    @property
    def leaders(self) -> list[Candidate]:
        """The best schedules that serve the nodes in different orders, the best first."""
        return [Candidate(copied(plan), self.limits) for plan in self._pool]

    @property
    def incumbents(self) -> Floats:
        return self._memory.incumbents[: int(self._memory.tally[INCUMBENTS])].copy()

    def run(self) -> None:
        """Spends one budget on starts and halving. Earlier leaders join for its last stage."""
        earlier, strict = self._pool if self._starts > 1 else [], self.limits
        if earlier:
            self._pool = []
            self._set(strict._replace(penalty=self._first_penalty))
        for_starts = tuning.SMOOTH_START_SHARE if self.is_smooth else tuning.RUGGED_START_SHARE
        self._start_afresh((self._pool or earlier)[0].score[COST], for_starts)
        self._reassess()
        stages = tuning.STAGES[-1:] if self.is_smooth else tuning.STAGES
        for stage, (count, penalty_gap) in enumerate(stages, start=1):
            if earlier and stage == len(stages):
                self._pool += earlier
                self._set(strict)
            self.raise_penalty(penalty_gap)
            self.intensify((1 - for_starts) / len(stages), count)

    def intensify(self, share: float, count: int = 1) -> None:
        """Spends this share of the budget on the best plans."""
        terms, plans = self.landscape.terms, self._pool[:count]
        each = share * self._budget / len(plans)
        for plan in plans:
            iterated_local_search(
                terms, self.limits, self._memory, plan, self._random, each, self._ruggedness
            )
        self._rank(self._pool)

    def raise_penalty(self, penalty_gap: float) -> None:
        """Raises the penalty parameter if the leader's penalty gap is above this one."""
        leader, limits = self._pool[0], self.limits._replace(cost_scale=self._cost_scale())
        allowed = penalty_gap * self._scale(leader.score[COST])
        stricter = limits._replace(penalty=tuning.PROBE_FACTOR * limits.penalty)
        rise = self.landscape.score(
            leader, stricter, self._tolerance(), steps=tuning.PROBE_STEPS
        ).cost
        rise -= leader.score[COST]
        if rise > allowed and limits.penalty < tuning.MOST_SEARCH_PENALTY * limits.cost_scale:
            factor = np.clip(
                rise / allowed, tuning.LEAST_PENALTY_FACTOR, tuning.MOST_PENALTY_FACTOR
            )
            self._set(limits._replace(penalty=limits.penalty * factor))
        else:
            self.limits = limits

    def tighten(self, finished: Candidate | None) -> None:
        """After a finish far above the leader's cost: a higher penalty, and no relaxation."""
        relaxed = self.limits.relaxed
        if finished and relaxed and finished.plan.slots[:, ACROSS].min() < 0:
            self._pool, relaxed = [copied(finished.plan)], False
        self._reassess()
        self._set(
            self.limits._replace(
                penalty=tuning.MOST_PENALTY_FACTOR * self.limits.penalty, relaxed=relaxed
            )
        )

    def at(self, landscape: Landscape) -> "Search":
        """A search at another array gain, which begins with this one's leaders."""
        other = copy(self)
        other.landscape, other._memory = landscape, empty_memory(landscape.slots, incumbents=0)
        other._pool = self._pool[: tuning.LEADERS]
        other._set(self.limits)
        other._improve(other._pool[0], other._pool[0].score[COST])
        return other

    def _reassess(self) -> None:
        self._ruggedness = max(self._ruggedness, ruggedness_of(self.landscape, self._pool[0]))
        self._budget = budget_of(self.landscape, self._pool[0], self._ruggedness)

    def _start_afresh(self, lowest: float, share: float) -> None:
        landscape, tally = self.landscape, self._memory.tally
        end = tally[SPENT] + share * self._budget
        for _ in range(
            tuning.MOST_STARTS if landscape.route.free else tuning.MOST_FIXED_ROUTE_STARTS
        ):
            plan = landscape.fresh_plan(self._starts, self._random, self.limits.cost_scale)
            self._starts += 1
            # On a rugged landscape a start that is some way behind may yet win.
            handicap = tuning.START_HANDICAP * self._ruggedness * self._scale(lowest)
            if self._improve(plan, lowest + handicap) < np.inf:
                self._rank([*self._pool, plan])
                lowest = self._pool[0].score[COST]
            if tally[SPENT] > end:
                break

    def _improve(self, plan: Plan, goal: float) -> float:
        terms, rugged = self.landscape.terms, self._ruggedness > tuning.ANNEALING_ABOVE
        return local_search(
            terms, self.limits, self._memory, plan, goal, np.inf, rugged, self._random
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
        self._pool = list(best_by_order.values())[: tuning.STAGES[0][0]]

    def _cost_scale(self) -> float:
        plan = self._pool[0]
        data = plan.price @ self.landscape.terms.nodes[:, DEMAND]
        tension = np.abs(plan.slots[:, ACROSS]) @ plan.slots[:, LENGTH] ** 2
        # A plan that breaks its limits has prices that tell of the penalties alone.
        return min(
            float(data + tension / 3), tuning.MOST_COST_SCALE * rough_energy(self.landscape.problem)
        )

    def _scale(self, cost: float) -> float:
        """The joules that a better schedule could hope to change."""
        return min(self.limits.cost_scale, cost)

    def _tolerance(self) -> float:
        cost = self._pool[0].score[COST]
        return float(tuning.SEARCH_TOLERANCE * self._scale(cost) / cost)
