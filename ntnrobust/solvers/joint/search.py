"""The search over schedules: best first, from several starts, with a fixed amount of work."""

from collections.abc import Iterable
from itertools import chain, islice

import numpy as np

from ntnrobust.solvers.joint.kernels.records import Limits, Plan
from ntnrobust.solvers.joint.landscape import Candidate, Landscape
from ntnrobust.solvers.joint.moves import reassignments, reorderings, retimings, shifts
import os

P = lambda k, v: type(v)(os.environ.get(k, v))
ROUGH = P("ROUGH", 1e-4)
FINE = P("FINE", 3e-6)
PROMISING = P("PROM", 0.02)
WIDTH = P("WIDTH", 12)
SH = P("SH", 6)
NEAR = P("NEAR", 0.003)
MARGIN = P("MARGIN", 0.001)
OPT = P("OPT", 3.0)
KEEP = P("KEEP", 0.01)


class Search:
    def __init__(self, landscape: Landscape, limits: Limits) -> None:
        self._landscape, self._limits = landscape, limits
        self._best_by_order: dict[bytes, Candidate] = {}
        self._lowest = np.inf
        self._seen: set[bytes] = set()

    def leaders(self, count: int) -> list[Candidate]:
        """The best schedules that serve the nodes in different orders."""
        return sorted(self._best_by_order.values(), key=lambda found: found.cost)[:count]

    def run(self, starts: Iterable[Plan], effort: int) -> None:
        """Reorders the best schedules until it has made `effort` evaluations."""
        limit = self._landscape.evaluations + effort
        for plan in starts:
            self._visit(plan)
        expanded: set[bytes] = set()
        while self._landscape.evaluations < limit:
            waiting = [order for order in self._best_by_order if order not in expanded]
            if not waiting:
                break
            order = min(waiting, key=lambda key: self._best_by_order[key].cost)
            parent = self._best_by_order[order]
            if parent.cost < self._lowest * (1 + NEAR) or self._landscape.route.is_tour:
                parent = self._polish(parent)
            expanded |= {order, _order(parent)}
            if self._landscape.route.is_tour:
                continue
            for plan in islice(reorderings(self._landscape, parent), WIDTH):
                child = self._visit(plan, self._lowest * (1 + PROMISING))
                if child and child.cost < parent.cost * (1 - NEAR):
                    break
        self._polish(self.leaders(1)[0])

    def _is_new(self, plan: Plan) -> bool:
        key = plan.served.tobytes() + plan.leg.tobytes()
        known = key in self._seen
        self._seen.add(key)
        return not known

    def _visit(self, plan: Plan, rival: float = np.inf) -> Candidate | None:
        """Scores a plan, reassigns its slots while that helps, and keeps it if it is good."""
        if not self._is_new(plan):
            return None
        candidate = self._landscape.score(plan, self._limits, ROUGH, rival)
        if candidate.cost > rival:
            return None
        while better := self._reassigned(candidate):
            candidate = better
        if candidate.cost < self._lowest * (1 + NEAR):
            candidate = self._landscape.score(candidate.plan, self._limits, FINE)
        self._lowest = min(self._lowest, candidate.cost)
        order = _order(candidate)
        if candidate.cost < self._best_by_order.setdefault(order, candidate).cost:
            self._best_by_order[order] = candidate
        return candidate

    def _reassigned(self, candidate: Candidate) -> Candidate | None:
        for plan, gain in reassignments(self._landscape, candidate):
            if candidate.cost - OPT * gain > self._lowest * (1 + KEEP):
                break
            if self._is_new(plan):
                changed = self._landscape.score(plan, self._limits, ROUGH, candidate.cost)
                if changed.cost < candidate.cost:
                    return changed
        return None

    def _polish(self, candidate: Candidate) -> Candidate:
        """Shifts slots between stretches while that helps, in bulk at first."""
        landscape = self._landscape
        amount = max(1, landscape.slots // (8 * landscape.nodes))
        while amount:
            margin = MARGIN * candidate.cost
            plans = chain(
                islice(shifts(landscape, candidate, amount, margin), SH),
                islice(retimings(landscape, candidate, amount, margin), SH),
            )
            for plan in plans:
                changed = self._visit(plan, candidate.cost + margin)
                if changed and changed.cost < candidate.cost * (1 - FINE):
                    candidate = changed
                    break
            else:
                amount //= 2
        return candidate


def _order(candidate: Candidate) -> bytes:
    """The nodes in the order of their mean slot."""
    served = candidate.plan.served
    centre = np.bincount(served, np.arange(len(served))) / np.bincount(served)
    return np.argsort(centre, kind="stable").tobytes()
