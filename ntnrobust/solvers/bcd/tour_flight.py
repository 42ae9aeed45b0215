"""The convex model of a flight along the fixed tour, where only the speeds are free."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.bcd.first_path import is_flyable, stop_and_go
from ntnrobust.solvers.bcd.flight import Flight
from ntnrobust.solvers.bcd.repair import fit_totals
from ntnrobust.solvers.bcd.steps import solved, value_of, with_shorter_steps
from ntnrobust.solvers.tours import (
    cheapest_leg_slots,
    fewest_leg_slots,
    leg_lengths,
    paced_leg_slots,
    shortest_order,
    tour_corners,
)


class TourFlight(Flight):
    """A waypoint is a distance along the tour.

    Each corner must be a waypoint. Which one is a whole number, so it is relaxed and rounded, as
    the schedule is.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, axes=1)
        self.corners, self.lengths = tour_corners(problem), leg_lengths(problem)
        self.corner_mileage = np.append(0, np.cumsum(self.lengths))
        self.fewest = fewest_leg_slots(problem)
        self.pinned, self.pin = cp.Parameter(problem.slots + 1), cp.Parameter(problem.slots + 1)
        self.constraints += [
            cp.multiply(self.pinned, self.waypoint[:, 0]) == self.pin,
            self.velocity >= 0,
            self.speed <= problem.max_speed / self.speed_unit,
        ]
        self.heading = cp.Parameter((problem.slots, 2))
        velocity = cp.multiply(self.heading, cp.hstack([self.velocity] * 2))
        self.turn_limits = self._turn_limits(velocity)
        self.constraints += self.turn_limits

    def first_path(self) -> tuple[Floats, Ints]:
        problem = self.problem
        order = shortest_order(problem.start, problem.node_position, problem.finish)
        order = order[problem.demand[order] > 0]
        if len(self.lengths) == 0:
            return np.tile(problem.start, (problem.slots + 1, 1)), order
        steady = np.linspace(0, self.corner_mileage[-1], problem.slots + 1)
        for counts in (self._leg_slots(steady), cheapest_leg_slots(problem)):
            path = self._path(np.repeat(self.lengths / counts, counts), counts)
            if is_flyable(problem, path):
                return path, order
        if np.isfinite(problem.max_acceleration):
            return self._paced_path(), order
        steps = [stop_and_go(problem, *leg) for leg in zip(self.lengths, counts, strict=True)]
        return self._path(np.concatenate(steps), counts), order

    def _paced_path(self) -> Floats:
        """The steadiest flight that brakes enough for the corners, if SCS finds one."""
        problem, counts = self.problem, paced_leg_slots(self.problem)
        leg, step = np.repeat(np.arange(len(counts)), counts), self.speed_unit * problem.slot_time
        self.heading.value = (np.diff(self.corners, axis=0) / self.lengths[:, None])[leg]
        speed, on_leg = self.velocity[:, 0], 1.0 * (leg == np.arange(len(counts))[:, None])
        limits = [speed >= 0, speed <= problem.max_speed / self.speed_unit, *self.turn_limits]
        steadiest = cp.Minimize(cp.sum_squares(speed) / problem.slots)
        found = solved(cp.Problem(steadiest, [on_leg @ speed == self.lengths / step, *limits]))
        steps = step * value_of(self.velocity)[:, 0] if found else (self.lengths / counts)[leg]
        return self._path(steps, counts)

    def solve_near(self, program: cp.Problem, position: Floats, served: Ints) -> Iterator[Floats]:
        if len(self.lengths) == 0:
            return
        speeds = self.problem.speeds(position)
        self._expand_at(speeds[:, None])
        flown = speeds * self.problem.slot_time
        present = self._leg_slots(np.append(0, np.cumsum(flown)))
        splits = [present]
        self._place(present, served, pinned_corners=[0, -1])
        if solved(program):
            rounded = self._leg_slots(self.length_unit * value_of(self.waypoint)[:, 0])
            if np.any(rounded != present):
                splits.append(rounded)
        for counts in splits:
            self._place(counts, served, pinned_corners=slice(None))
            if solved(program):
                steps = value_of(self.velocity)[:, 0] * self.speed_unit * self.problem.slot_time
                same_legs = counts is present
                for trial in with_shorter_steps(flown, steps) if same_legs else [steps]:
                    yield self._path(trial, counts)

    def _leg_slots(self, mileage: Floats) -> Ints:
        """Each leg's slots if the nearest waypoint takes each corner, within the speed limit."""
        nearest = np.argmin(np.abs(mileage - self.corner_mileage[1:, None]), axis=1)
        spare = self.problem.slots - self.fewest.sum()
        spent = np.clip(np.maximum.accumulate(nearest - np.cumsum(self.fewest)), 0, spare)
        spent[-1] = spare
        return self.fewest + np.diff(spent, prepend=0)

    def _place(self, counts: Ints, served: Ints, pinned_corners: slice | list[int]) -> None:
        """Puts each slot on its leg, and measures its node along and across that leg's line."""
        leg = np.repeat(np.arange(len(counts)), counts)
        heading = (np.diff(self.corners, axis=0) / self.lengths[:, None])[leg]
        self.heading.value = heading
        to_node = self.problem.node_position[served] - self.corners[leg]
        along = np.sum(to_node * heading, axis=1)
        across = np.sum((to_node - along[:, None] * heading) ** 2, axis=1)
        self.target.value = (self.corner_mileage[leg] + along)[:, None] / self.length_unit
        self.clearance.value = (self.problem.altitude**2 + across) / self.length_unit**2
        pinned, pin = np.zeros((2, self.problem.slots + 1))
        waypoints = np.append(0, np.cumsum(counts))[pinned_corners]
        pinned[waypoints], pin[waypoints] = 1, self.corner_mileage[pinned_corners]
        self.pinned.value, self.pin.value = pinned, pin / self.length_unit

    def _path(self, steps: Floats, counts: Ints) -> Floats:
        """Waypoints exactly on the tour and within the speed limit, from steps that nearly are."""
        problem, leg = self.problem, np.repeat(np.arange(len(counts)), counts)
        reach = np.full(problem.slots, problem.max_speed * problem.slot_time)
        mileage = np.append(0, np.cumsum(fit_totals(steps, reach, leg, self.lengths)))
        path = np.column_stack([np.interp(mileage, self.corner_mileage, x) for x in self.corners.T])
        path[np.append(0, np.cumsum(counts))] = self.corners
        return path
