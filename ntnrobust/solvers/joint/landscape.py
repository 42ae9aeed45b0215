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
    Iterate,
    Limits,
    Reserve,
    Route,
    blank_iterate,
)
from ntnrobust.solvers.joint.kernels.restarts import restart
from ntnrobust.solvers.joint.routes import schedule_along, steady_tour, straight_path
from ntnrobust.solvers.joint.terms import senders, terms_of

NO_RESERVE = Reserve(0.0, 0.0, 0.0, np.empty((0, 3)))


@dataclass(frozen=True, eq=False)
class Candidate:
    """An iterate after its descent under some limits."""

    iterate: Iterate
    limits: Limits

    @property
    def cost(self) -> float:
        """The energy, plus the limits' penalties."""
        return float(self.iterate.score[COST])

    @property
    def excess(self) -> float:
        """The largest share by which the iterate is over a limit, or under one that has a price."""
        return float(self.iterate.score[EXCESS])


def copied(iterate: Iterate) -> Iterate:
    return Iterate._make(map(np.ndarray.copy, iterate))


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

    def fresh_iterate(
        self, number: int, random: Generator, cost_scale: float, over_nodes: bool = False
    ) -> Iterate:
        """An iterate to start from, not yet scored. The first, of `number` 0, is the plainest.

        With `over_nodes`, a free path passes right over every node, and not just near it.
        """
        problem, iterate = self.problem, blank_iterate(self.slots, self.nodes)
        iterate.price[:] = cost_scale / self.terms.nodes[:, DEMAND].sum()
        iterate.path[:], iterate.path[-1] = problem.start, problem.finish
        if self.route.free and over_nodes:
            restart(self.terms, stream_from(random), 1.0, 0.0, iterate)
            return iterate
        if self.route.free:
            scatter = tuning.START_SCATTER if number else 0.0
            restart(self.terms, stream_from(random), tuning.START_SHARE, scatter, iterate)
            if number == 0:
                iterate.path[:] = straight_path(problem)
            return iterate
        if len(self.route.headings):
            iterate.path[:], iterate.leg[:] = steady_tour(problem, number, random)
        elif self._path is not None:
            iterate.path[:] = self._path
        iterate.served[:] = schedule_along(problem, self.terms, iterate.path)
        return iterate

    def iterate_of(self, path: Floats, served_node: Ints, cost_scale: float) -> Iterate:
        """An iterate, not yet scored. `served_node` counts all nodes, with data or not."""
        iterate = blank_iterate(self.slots, self.nodes)
        iterate.price[:] = cost_scale / self.terms.nodes[:, DEMAND].sum()
        iterate.path[:] = path
        iterate.served[:] = np.searchsorted(senders(self.problem), served_node) % self.nodes
        return iterate

    def score(
        self,
        start: Iterate,
        limits: Limits,
        tolerance: float,
        cutoff: float = np.inf,
        steps: int = tuning.DESCENT_STEPS,
        goal: float = np.inf,
    ) -> Candidate:
        """Descends from a copy of the iterate; see `descend` for the arguments."""
        iterate = copied(start)
        descend(self.terms, limits, iterate, tolerance, goal, cutoff, steps)
        return Candidate(iterate, limits)
