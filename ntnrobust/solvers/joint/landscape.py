"""The search's fitness landscape: a schedule costs what its best path and allocation cost."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.descent import descend
from ntnrobust.solvers.joint.kernels.draws import Stream
from ntnrobust.solvers.joint.kernels.records import (
    COST,
    DEMAND,
    EXCESS,
    FLIGHT_COLUMNS,
    Limits,
    Plan,
    Reserve,
    Route,
    blank_plan,
)
from ntnrobust.solvers.joint.kernels.restarts import restart
from ntnrobust.solvers.joint.routes import schedule_along, steady_tour, straight_path
from ntnrobust.solvers.joint.terms import senders, terms_of

NO_RESERVE = Reserve(0.0, 0.0, 0.0, np.empty((0, 3)))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan after its descent under some limits."""

    plan: Plan
    limits: Limits

    @property
    def cost(self) -> float:
        """The energy, plus the limits' penalties."""
        return float(self.plan.score[COST])

    @property
    def excess(self) -> float:
        """The largest share by which the plan is over a limit, or under one that has a price."""
        return float(self.plan.score[EXCESS])


def copied(plan: Plan) -> Plan:
    return Plan._make(map(np.ndarray.copy, plan))


def stream_from(random: Generator) -> Stream:
    return random.bit_generator.random_raw(1)


class Landscape:
    """One problem on one route at one array gain. `path` is for a route that is pinned."""

    def __init__(
        self, problem: Problem, route: Route, array_gain: float | Floats, path: Floats | None = None
    ) -> None:
        self.problem, self.route, self._path = problem, route, path
        self.terms = terms_of(problem, route, array_gain)
        self.slots, self.nodes = problem.slots, len(self.terms.nodes)

    def at(self, array_gain: float | Floats) -> "Landscape":
        return Landscape(self.problem, self.route, array_gain, self._path)

    def penalties(self, cost_scale: float, penalty: float) -> Limits:
        """Limits whose multipliers are all 0."""
        flight = np.zeros((self.slots, FLIGHT_COLUMNS))
        demand, relaxed = np.zeros(self.nodes), self.route.free
        return Limits(cost_scale, penalty, demand, flight, 0.0, relaxed, NO_RESERVE)

    def fresh_plan(
        self, number: int, random: Generator, cost_scale: float, over_nodes: bool = False
    ) -> Plan:
        """A plan to start from, not yet scored. The first, of `number` 0, is the plainest.

        With `over_nodes`, a free path passes right over every node, and not just near it.
        """
        problem, plan = self.problem, blank_plan(self.slots, self.nodes)
        plan.price[:] = cost_scale / self.terms.nodes[:, DEMAND].sum()
        plan.path[:], plan.path[-1] = problem.start, problem.finish
        if self.route.free and over_nodes:
            restart(self.terms, stream_from(random), 1.0, 0.0, plan)
            return plan
        if self.route.free:
            scatter = tuning.START_SCATTER if number else 0.0
            restart(self.terms, stream_from(random), tuning.START_SHARE, scatter, plan)
            if number == 0:
                plan.path[:] = straight_path(problem)
            return plan
        if len(self.route.headings):
            plan.path[:], plan.leg[:] = steady_tour(problem, number, random)
        elif self._path is not None:
            plan.path[:] = self._path
        plan.served[:] = schedule_along(problem, self.terms, plan.path)
        return plan

    def plan_of(self, path: Floats, served_node: Ints, cost_scale: float) -> Plan:
        """A plan, not yet scored. `served_node` counts the problem's nodes, with data or not."""
        plan = blank_plan(self.slots, self.nodes)
        plan.price[:] = cost_scale / self.terms.nodes[:, DEMAND].sum()
        plan.path[:] = path
        plan.served[:] = np.searchsorted(senders(self.problem), served_node) % self.nodes
        return plan

    def score(
        self,
        start: Plan,
        limits: Limits,
        tolerance: float,
        cutoff: float = np.inf,
        steps: int = tuning.DESCENT_STEPS,
        goal: float = np.inf,
    ) -> Candidate:
        """Descends from a copy of the plan; see `descend` for the arguments."""
        plan = copied(start)
        descend(self.terms, limits, plan, tolerance, goal, cutoff, steps)
        return Candidate(plan, limits)
