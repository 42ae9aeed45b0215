"""The search over schedules: multi-start, and then successive halving among the best starts.

It begins with a low penalty parameter, under which a descent takes few steps and a schedule that
nearly fits is not hidden. The parameter rises at each stage, until the *penalty gap* is small: the
share by which the penalised cost lies below the energy of a design that keeps the limits.
"""

from copy import copy

import numpy as np
from numpy.random import Generator

from ntnrobust.solvers.joint.budget import budget_of, flight_binds, ruggedness_of
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.iterated_search import iterated_local_search
from ntnrobust.solvers.joint.kernels.memory import (
    LOWEST,
    SPENT,
    Incumbent,
    empty_memory,
    incumbents_in,
)
from ntnrobust.solvers.joint.kernels.records import (
    ACROSS,
    BATTERY_PRICE,
    COST,
    DEMAND,
    EXCESS,
    LENGTH,
    Iterate,
    Limits,
)
from ntnrobust.solvers.joint.landscape import Candidate, Landscape, copied, stream_from
from ntnrobust.solvers.joint.loitering import with_loitering
from ntnrobust.solvers.joint.reserve import needs_reserve
from ntnrobust.solvers.joint.terms import rough_energy

_SMOOTH_KICKS, _RUGGED_KICKS = np.array([tuning.SMOOTH_KICKS, tuning.RUGGED_KICKS])


class Search:
    """Work is counted in slots solved, never in seconds, so that results repeat."""

    def __init__(
        self, landscape: Landscape, random: Generator, first: Iterate | None = None
    ) -> None:
        """Improves a first iterate, which shows how rugged the landscape is."""
        self.landscape, self._random, self._stream = landscape, random, stream_from(random)
        self._memory, self._starts = empty_memory(landscape.slots, tuning.KEPT_INCUMBENTS), 1
        self._orders: dict[bytes, bytes] = {}
        scale = tuning.FIRST_SHARE * rough_energy(landscape.problem)
        self.limits = landscape.penalties(scale, tuning.FIRST_SHARE * tuning.SOFT_PENALTY * scale)
        first = first or landscape.fresh_iterate(0, random, scale)
        self._pool = [landscape.score(first, self.limits, tuning.FIRST_TOLERANCE).iterate]
        self._ruggedness = 0.0
        self._assess_first_iterate()
        # Beyond a cliff in the channel, no slope leads the path to a node that is out of range.
        self._over_nodes = self._pool[0].score[EXCESS] > tuning.UNHEARD_EXCESS
        if self._over_nodes:
            first = landscape.fresh_iterate(0, random, scale, over_nodes=True)
            self._rank(
                [*self._pool, landscape.score(first, self.limits, tuning.FIRST_TOLERANCE).iterate]
            )
            self._assess_first_iterate()
        scale = self._cost_scale()
        if not self.is_smooth:  # the scale was a guess, so the penalty may have misled
            self._set(self.limits._replace(cost_scale=scale, penalty=tuning.SOFT_PENALTY * scale))
            self._assess_first_iterate()
        if self.is_smooth:
            # All schedules have about the same prices, so these multipliers close most of the gap.
            leader, firm = self._pool[0], tuning.FIRM_PENALTY * scale
            prices = {"demand": leader.price.copy(), "battery": leader.score[BATTERY_PRICE]}
            self._set(self.limits._replace(cost_scale=scale, penalty=firm, **prices))
        self._first_penalty = self.limits.penalty

    @property
    def is_smooth(self) -> bool:
        return self._ruggedness <= tuning.SMOOTH_UP_TO

    @property
    def flight_binds(self) -> bool:
        """Whether the battery or the speed limit holds back a schedule that is near the best."""
        highest = self._pool[0].score[COST] * (1 + tuning.BINDING_LAG)
        return any(
            flight_binds(iterate) for iterate in self._pool if iterate.score[COST] <= highest
        )

    @property
    def leaders(self) -> list[Candidate]:
        """The best schedules that serve the nodes in different orders, the best first."""
        return [Candidate(copied(iterate), self.limits) for iterate in self._pool[: tuning.LEADERS]]

    @property
    def incumbents(self) -> list[Incumbent]:
        return incumbents_in(self._memory)

    def run(self) -> None:
        """Spends one budget on starts and halving. Earlier leaders join for its last stage."""
        earlier, strict = self._pool if self._starts > 1 else [], self.limits
        if earlier:
            self._pool = []
            self._set(strict._replace(penalty=self._first_penalty))
        for_starts = tuning.SMOOTH_START_SHARE if self.is_smooth else tuning.RUGGED_START_SHARE
        self._start_afresh((self._pool or earlier)[0].score[COST], for_starts)
        self._renew_reserve()
        self._reassess()
        stages = tuning.STAGES[-1:] if self.is_smooth else tuning.STAGES
        for stage, (count, penalty_gap) in enumerate(stages, start=1):
            if earlier and stage == len(stages):
                self._pool += earlier
                self._set(strict)
            self.raise_penalty(penalty_gap)
            self.intensify((1 - for_starts) / len(stages), count)

    def intensify(self, share: float, count: int = 1) -> None:
        """Spends this share of the budget on the best iterates."""
        iterates = self._pool[:count]
        for iterate in iterates:
            self._improve(iterate, iterate.score[COST], share * self._budget / len(iterates))
        self._rank(self._pool)

    def raise_penalty(self, penalty_gap: float) -> None:
        """Raises the penalty parameter if the leader's penalty gap is above this one."""
        leader, limits = self._pool[0], self.limits._replace(cost_scale=self._cost_scale())
        allowed = penalty_gap * self._scale(leader.score[COST])
        stricter = limits._replace(penalty=tuning.PROBE_FACTOR * limits.penalty)
        probe = self.landscape.score(leader, stricter, self._tolerance(), steps=tuning.PROBE_STEPS)
        rise = probe.cost - leader.score[COST]
        if rise > allowed and limits.penalty < tuning.MOST_SEARCH_PENALTY * limits.cost_scale:
            factor = max(rise / allowed, tuning.LEAST_PENALTY_FACTOR)
            factor = min(factor, tuning.MOST_PENALTY_FACTOR)
            self._set(limits._replace(penalty=limits.penalty * factor))
        else:
            self.limits = limits

    def tighten(self, finished: Candidate | None) -> None:
        """After a finish far above the leader's cost: a higher penalty, and no relaxation."""
        relaxed = self.limits.relaxed
        if finished and relaxed and finished.iterate.slots[:, ACROSS].min() < 0:
            self._pool, relaxed = [copied(finished.iterate)], False
        self._reassess()
        penalty = tuning.MOST_PENALTY_FACTOR * self.limits.penalty
        reserve = (finished.limits if finished else self.limits).reserve
        self._set(self.limits._replace(penalty=penalty, relaxed=relaxed, reserve=reserve))
        if not finished:
            self._renew_reserve()

    def at(self, landscape: Landscape) -> "Search":
        """A search at another array gain, which begins with this one's leaders."""
        other = copy(self)
        other.landscape, other._memory = landscape, empty_memory(landscape.slots, incumbents=0)
        other._pool, lowest = self._pool[: tuning.LEADERS], self._pool[0].score[COST]
        penalty = self.limits.penalty
        if self.is_smooth:
            # The multipliers are those of this gain, so the penalty must make up for the change.
            penalty = max(penalty, tuning.LOWER_GAIN_PENALTY * self.limits.cost_scale)
            highest = lowest + tuning.CARRIED_LAG * self._scale(lowest)
            other._pool = [iterate for iterate in other._pool if iterate.score[COST] <= highest]
        other._set(self.limits._replace(penalty=penalty))
        goal = other._pool[0].score[COST]
        if self.is_smooth:  # with a goal out of reach, only moves that foresee a gain are tried
            goal -= tuning.LOWER_GAIN_AIM * self._scale(goal)
        other._improve(other._pool[0], goal)
        return other

    def _assess_first_iterate(self) -> None:
        self._improve(self._pool[0], self._pool[0].score[COST])
        self._renew_reserve()
        self._ruggedness = 0.0
        self._reassess()

    def _reassess(self) -> None:
        self._ruggedness = max(self._ruggedness, ruggedness_of(self.landscape, self._pool[0]))
        self._budget = budget_of(self.landscape, self._pool[0], self._ruggedness)

    def _start_afresh(self, lowest: float, share: float) -> None:
        landscape, tally = self.landscape, self._memory.tally
        end = tally[SPENT] + share * self._budget
        most = tuning.MOST_STARTS if landscape.route.free else tuning.MOST_FIXED_ROUTE_STARTS
        for _ in range(most):
            iterate = landscape.fresh_iterate(
                self._starts, self._random, self.limits.cost_scale, self._over_nodes
            )
            self._starts += 1
            # On a rugged landscape a start that is some way behind may yet win.
            handicap = tuning.START_HANDICAP * self._ruggedness * self._scale(lowest)
            if self._improve(iterate, lowest + handicap) < np.inf:
                self._rank([*self._pool, iterate])
                lowest = self._pool[0].score[COST]
            if tally[SPENT] > end:
                break

    def _improve(self, iterate: Iterate, goal: float, budget: float = 0.0) -> float:
        terms, limits, memory = self.landscape.terms, self.limits, self._memory
        weight = max(self._ruggedness, tuning.BINDING_BATTERY_KICKS if limits.battery else 0.0)
        kicks = _SMOOTH_KICKS + weight * (_RUGGED_KICKS - _SMOOTH_KICKS)
        return iterated_local_search(
            terms, limits, memory, iterate, self._stream, kicks, goal, budget, self._ruggedness
        )

    def _renew_reserve(self) -> None:
        """All iterates share the reserve for an uncertain wind that the leader needs."""
        if needs_reserve(self.landscape.problem):
            reserve = with_loitering(self.landscape, self.leaders[0]).limits.reserve
            self._set(self.limits._replace(reserve=reserve))

    def _set(self, limits: Limits) -> None:
        """Costs under other limits do not compare, so all iterates are scored again."""
        self.limits = limits
        self._memory.keys[:] = 0
        tolerance = self._tolerance() if self._pool else 0.0
        iterates, goal = [], np.inf
        for iterate in self._pool:
            iterates.append(self.landscape.score(iterate, limits, tolerance, goal=goal).iterate)
            if self.is_smooth:  # elsewhere an iterate that is behind may yet win, so each converges
                goal = min(goal, iterates[-1].score[COST])
        self._rank(iterates)
        if self._pool:
            self._memory.tally[LOWEST] = self._pool[0].score[COST]

    def _rank(self, iterates: list[Iterate]) -> None:
        best_by_order: dict[bytes, Iterate] = {}
        for iterate in sorted(iterates, key=lambda iterate: iterate.score[COST]):
            best_by_order.setdefault(self._order_of(iterate) if len(iterates) > 1 else b"", iterate)
        self._pool = list(best_by_order.values())[: tuning.STAGES[0][0]]

    def _order_of(self, iterate: Iterate) -> bytes:
        """The nodes, sorted by the mean time of their slots."""
        if (schedule := iterate.served.tobytes()) not in self._orders:
            usable = self.landscape.terms.usable
            centre = np.bincount(iterate.served[usable], usable) / np.bincount(
                iterate.served[usable]
            )
            self._orders[schedule] = centre.argsort(kind="stable").tobytes()
        return self._orders[schedule]

    def _cost_scale(self) -> float:
        iterate = self._pool[0]
        data = iterate.price @ self.landscape.terms.nodes[:, DEMAND]
        tension = np.abs(iterate.slots[:, ACROSS]) @ iterate.slots[:, LENGTH] ** 2
        # An iterate that breaks its limits has prices that tell of the penalties alone.
        most = tuning.MOST_COST_SCALE * rough_energy(self.landscape.problem)
        return min(float(data + tension / 3), most)

    def _scale(self, cost: float) -> float:
        """The joules that a better schedule could hope to change."""
        return min(self.limits.cost_scale, cost)

    def _tolerance(self) -> float:
        cost = self._pool[0].score[COST]
        return float(tuning.SEARCH_TOLERANCE * self._scale(cost) / cost)
