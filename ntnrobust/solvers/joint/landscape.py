"""Scores schedules: each gets the cost of its best path and allocation."""

from dataclasses import dataclass

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.joint.kernels.descent import descend
from ntnrobust.solvers.joint.kernels.flight import STEP_COLUMNS
from ntnrobust.solvers.joint.kernels.records import DEMAND, SLOT_COLUMNS, TOP_RATE, Limits, Plan
from ntnrobust.solvers.joint.routes import route_of
from ntnrobust.solvers.joint.terms import terms_of


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan after its descent under some limits."""

    plan: Plan
    limits: Limits
    cost: float  # the energy, plus the limits' penalties
    drained: float  # from the battery
    battery_price: float
    steps: Floats
    response: Floats  # the derivative of each node's supply by its price


class Landscape:
    """One problem on one route at one array gain."""

    def __init__(self, problem: Problem, route: str, array_gain: float | Floats) -> None:
        self.problem, self.route = problem, route_of(problem, route)
        self.terms = terms_of(problem, array_gain)
        self.slots, self.nodes = problem.slots, len(self.terms.nodes)
        self.usable = np.flatnonzero(self.terms.uplink[:, TOP_RATE] > 0)
        self.evaluations = 0

    def penalties(self) -> Limits:
        """Limits without multipliers, which make the cost a plain function of the schedule."""
        none = np.zeros(self.slots)
        return Limits(1.0, np.zeros(self.nodes), none, none, 0.0, not self.route.is_tour)

    def fresh_plan(self, served: Ints, path: Floats, leg: Ints) -> Plan:
        price = self.terms.energy_scale / self.terms.nodes[:, DEMAND].sum()
        slots = np.zeros((self.slots, SLOT_COLUMNS))
        return Plan(served, path, leg, np.full(self.nodes, price), slots)

    def score(
        self, start: Plan, limits: Limits, tolerance: float, rival: float = np.inf, steps: int = 60
    ) -> Candidate:
        """Descends from a copy of the plan; see `descend` for the arguments."""
        plan = Plan(
            start.served, start.path.copy(), start.leg, start.price.copy(), start.slots.copy()
        )
        table, response = np.empty((self.slots, STEP_COLUMNS)), np.empty(self.nodes)
        cost, drained, battery_price, evaluations = descend(
            self.terms, limits, plan, self.route.headings, table, response, tolerance, rival, steps
        )
        self.evaluations += evaluations
        return Candidate(plan, limits, cost, drained, battery_price, table, response)
