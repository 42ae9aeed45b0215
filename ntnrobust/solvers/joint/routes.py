"""Where the waypoints may lie: anywhere, or along the legs of the tour."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.tours import (
    cheapest_leg_slots,
    fewest_leg_slots,
    prove_tour_infeasible,
    tour_corners,
)

NO_LEGS = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Route:
    """A free route has no legs."""

    corners: Floats
    headings: Floats  # the unit vector of each leg
    fewest_slots: Ints  # per leg, at the speed limit
    cheapest_slots: Ints  # per leg, for the least propulsion

    @property
    def is_tour(self) -> bool:
        return len(self.headings) > 0

    def steady_path(self, leg_slots: Ints) -> tuple[Floats, Ints]:
        """The waypoints at a steady speed on each leg, and the leg of each slot."""
        arrivals = np.append(0, np.cumsum(leg_slots))
        times = np.arange(arrivals[-1] + 1)
        path = np.column_stack([np.interp(times, arrivals, axis) for axis in self.corners.T])
        return path, np.repeat(np.arange(len(leg_slots)), leg_slots)


def tour_may_fly(problem: Problem) -> bool:
    return prove_tour_infeasible(problem) is None


@lru_cache(maxsize=8)
def route_of(problem: Problem, route: str) -> Route:
    if route != "tour":
        return Route(np.empty((0, 2)), np.empty((0, 2)), NO_LEGS, NO_LEGS)
    corners = tour_corners(problem)
    if len(corners) == 1:
        # The UAV hovers. With every slot a leg of its own, no waypoint can move.
        ones = np.ones(problem.slots, np.int64)
        corners = corners.repeat(problem.slots + 1, axis=0)
        return Route(corners, np.zeros((problem.slots, 2)), ones, ones)
    legs = np.diff(corners, axis=0)
    headings = legs / np.linalg.norm(legs, axis=1, keepdims=True)
    return Route(corners, headings, fewest_leg_slots(problem), cheapest_leg_slots(problem))
