"""The search over schedules: best first, from several starts, until it stops paying."""

from collections.abc import Iterable
from itertools import chain, islice

import numpy as np

from ntnrobust.solvers.joint.kernels.records import Limits, Plan
from ntnrobust.solvers.joint.landscape import Candidate, Landscape
from ntnrobust.solvers.joint.moves import Moves

# All as shares of the cost.
ROUGH, FINE = 1e-4, 3e-6  # how far descents converge, for any schedule and for one near the best
WORTHWHILE = 2e-5  # a smaller gain is not followed up
NEAR = 0.003  # a schedule this close to the best is polished
REACH = 0.02  # one this far behind is still given a chance, on a smooth landscape
SMOOTH = 0.0025  # the crowding of a smooth landscape, such as the paper's
# A schedule is given up when this many times its foreseen gain would leave it behind by KEEP.
OPTIMISM, KEEP = 3.0, 0.005
# How many of the most promising moves are tried.
REORDERINGS, QUICK_SHIFTS, SHIFTS = 10, 3, 6
MARGIN = 0.001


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
        landscape = self._landscape
        for plan in starts:
            self._visit(plan)
        # With few slots per node, one slot more or less can hide a good order.
        best = self.leaders(1)[0]
        crowding = Moves(landscape, best).crowding.mean() / best.cost
        ruggedness = float(np.clip(crowding / SMOOTH, 1, 4))
        patience = int(patience * ruggedness)
        limit = landscape.evaluations + 4 * patience

        expanded: set[bytes] = set()
        while landscape.evaluations < min(limit, self._last_gain + patience):
            waiting = [order for order in self._best_by_order if order not in expanded]
            if not waiting:
                break
            order = min(waiting, key=lambda key: self._best_by_order[key].cost)
            parent = self._best_by_order[order]
            if parent.cost < self._lowest * (1 + NEAR):
                parent = self._polish(parent)
            expanded |= {order, _order(parent)}
            for plan in islice(Moves(landscape, parent).reorderings(), REORDERINGS):
                child = self._visit(
                    plan, self._lowest * (1 + REACH * ruggedness * self._breadth**2)
                )
                if child and child.cost < parent.cost * (1 - NEAR):
                    break
        self._polish(self.leaders(1)[0])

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
        plans = chain(
            moves.reassignments(needed), islice(moves.shifts(self._bulk, needed), QUICK_SHIFTS)
        )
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
