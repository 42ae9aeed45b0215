"""The search over schedules: best first, from several starts, until it stops paying."""

from collections.abc import Iterable
from itertools import chain, islice

import numpy as np

from ntnrobust.solvers.joint.kernels.records import Limits, Plan
from ntnrobust.solvers.joint.landscape import Candidate, Landscape
from ntnrobust.solvers.joint.moves import Moves
from ntnrobust.solvers.joint.orders import Orders, sketch_is_faithful

# All as shares of the cost.
ROUGH, FINE = 1e-4, 3e-6  # how far descents converge, for any schedule and for one near the best
WORTHWHILE = 2e-5  # a smaller gain is not followed up
NEAR = 0.003  # a schedule this close to the best is polished
REACH = 0.02  # one this far behind is still given a chance, on a smooth landscape
SMOOTH = 0.0035  # the crowding of a smooth landscape, such as the paper's
MARGIN = 0.001  # a move that is foreseen to lose less is tried all the same
# A schedule is given up when this many times its foreseen gain would leave it behind by KEEP.
OPTIMISM, KEEP = 3.0, 0.005
# How many of the most promising moves are tried.
REORDERINGS, SHIFTS = 10, 3
RESTARTS = 5
MOST_EFFORT = 4.0  # on a rugged landscape, against a smooth one


class Search:
    """Work is counted in evaluations of a path, never in seconds, so that results repeat."""

    def __init__(self, landscape: Landscape, limits: Limits, breadth: int = 1) -> None:
        self._landscape, self._limits, self._breadth = landscape, limits, breadth
        self._best_by_order: dict[bytes, Candidate] = {}
        self._lowest = np.inf
        self._seen: set[bytes] = set()
        self._last_gain = landscape.evaluations
        self._bulk = max(1, landscape.slots // (12 * landscape.nodes))  # slots per shift

    def leaders(self, count: int) -> list[Candidate]:
        """The best schedules that serve the nodes in different orders."""
        return sorted(self._best_by_order.values(), key=lambda found: found.cost)[:count]

    def run(self, starts: Iterable[Plan], patience: int) -> None:
        """Reorders the best schedules until `patience` evaluations have gained nothing."""
        for plan in starts:
            self._visit(plan)
        if patience:
            self._reorder(patience)
        self._polish(self.leaders(1)[0])

    def _reorder(self, patience: int) -> None:
        landscape, best = self._landscape, self.leaders(1)[0]
        # With few slots per node, one slot more or less can hide a good order.
        crowding = Moves(landscape, best).crowding.mean() / best.cost
        effort = min(max(crowding / SMOOTH, 1) ** 2, MOST_EFFORT)
        if not sketch_is_faithful(landscape, best):
            effort = MOST_EFFORT
        if effort > MOST_EFFORT / 2:
            self._breadth = max(self._breadth, 2)
        patience = int(patience * effort * self._breadth)
        margin = MARGIN * (effort * self._breadth) ** 2 * best.cost
        limit = landscape.evaluations + 4 * patience
        for plan in Orders(landscape, best).settled(int(RESTARTS * effort), 3 * margin):
            self._visit(plan)

        expanded: set[bytes] = set()
        restarts = int(effort) + 1
        while landscape.evaluations < min(limit, self._last_gain + patience):
            waiting = [order for order in self._best_by_order if order not in expanded]
            if not waiting:
                break
            order = min(waiting, key=lambda key: self._best_by_order[key].cost)
            parent = self._best_by_order[order]
            if parent.cost > self._lowest + margin / 2:
                break
            if effort > 1 and parent.cost < self._lowest * (1 + NEAR):
                parent = self._polish(parent)
            expanded |= {order, _order(parent)}
            nearby = Orders(landscape, parent).nearby(margin + self._lowest - parent.cost)
            split = Orders(landscape, parent, halves=True).settled(restarts, margin)
            restarts = int(effort)
            for plan in chain(split, islice(nearby, REORDERINGS)):
                reach = REACH * effort * self._breadth
                child = self._visit(plan, self._lowest * (1 + reach))
                if child and child.cost < parent.cost * (1 - NEAR):
                    break

    def _try(self, plan: Plan, rival: float) -> Candidate | None:
        """The plan's score, if it is new and beats the rival."""
        key = plan.served.tobytes() + plan.leg.tobytes()
        if key in self._seen:
            return None
        self._seen.add(key)
        candidate = self._landscape.score(plan, self._limits, ROUGH, rival)
        return candidate if candidate.cost < rival else None

    def _visit(self, plan: Plan, rival: float = np.inf) -> Candidate | None:
        """Scores a plan, makes the moves that are foreseen to gain, and keeps the result."""
        candidate = self._try(plan, rival)
        if candidate is None:
            return None
        while better := self._improved(candidate):
            candidate = better
        if candidate.cost < self._lowest * (1 + NEAR):
            candidate = self._landscape.score(candidate.plan, self._limits, FINE)
        if candidate.cost < self._lowest * (1 - ROUGH):
            self._last_gain = self._landscape.evaluations
        self._lowest = min(self._lowest, candidate.cost)
        order = _order(candidate)
        if candidate.cost < self._best_by_order.setdefault(order, candidate).cost:
            self._best_by_order[order] = candidate
        return candidate

    def _improved(self, candidate: Candidate) -> Candidate | None:
        behind = candidate.cost - self._lowest * (1 + KEEP)
        needed = max(behind, WORTHWHILE * candidate.cost) / OPTIMISM
        moves = Moves(self._landscape, candidate)
        plans = chain(moves.reassignments(needed), islice(moves.shifts(self._bulk, needed), SHIFTS))
        return next(filter(None, (self._try(plan, candidate.cost) for plan in plans)), None)

    def _polish(self, candidate: Candidate) -> Candidate:
        """Shifts slots while that helps, in bulk at first, also where a small loss is foreseen."""
        landscape, amount = self._landscape, self._bulk
        while amount:
            moves, margin = Moves(landscape, candidate), MARGIN * self._breadth**2 * candidate.cost
            plans = chain(
                islice(moves.shifts(amount, -margin), SHIFTS * self._breadth),
                islice(moves.retimings(amount, -margin), SHIFTS * self._breadth),
                islice(moves.exchanges(-margin), SHIFTS * (self._breadth - 1)),
            )
            for plan in plans:
                changed = self._visit(plan, candidate.cost + margin)
                if changed and changed.cost < candidate.cost * (1 - WORTHWHILE):
                    candidate = changed
                    break
            else:
                amount //= 3
        return candidate


def _order(candidate: Candidate) -> bytes:
    """The nodes in the order of their mean slot."""
    served = candidate.plan.served
    centre = np.bincount(served, np.arange(len(served))) / np.bincount(served)
    return centre.argsort(kind="stable").tobytes()
