"""The convex model of a flight: ends, speed limit, battery and distances to the served nodes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.problem import Problem
from ntnrobust.model.propulsion import PowerCurve, power_at
from ntnrobust.solvers.bcd.first_path import shrunk_tour
from ntnrobust.solvers.bcd.steps import MARGIN, solved, value_of, with_shorter_steps
from ntnrobust.solvers.tours import leg_lengths, shortest_order

# A change of velocity is a second difference of SCS's waypoints, and so less exact than they are.
TURN_MARGIN = 10 * MARGIN


class Flight(ABC):
    """Variables and constraints for a block to put in its problem.

    `offset` runs from each slot's node to its waypoint and `squared_distance` bounds the slant
    distance, in `length_unit`. `propulsion` bounds E₄, in `energy_unit`.
    """

    def __init__(self, problem: Problem, axes: int) -> None:
        self.problem = problem
        slots, rotor, legs = problem.slots, problem.rotor, leg_lengths(problem)
        self.length_unit = max(problem.altitude, float(legs.sum()) / (2 * problem.nodes + 2))
        direct = float(np.linalg.norm(problem.finish - problem.start)) / problem.duration
        usual_speed = max(rotor.endurance_speed, rotor.speed_scale, direct)
        self.speed_unit = min(usual_speed, problem.max_speed)
        power_unit = float(rotor.power(self.speed_unit))
        self.energy_unit = power_unit * problem.slot_time

        self.waypoint = cp.Variable((slots + 1, axes))
        self.velocity = cp.Variable((slots, axes))
        self.offset = cp.Variable((slots, axes))
        self.squared_distance = cp.Variable(slots)
        self.propulsion = cp.Variable()
        self.speed = cp.Variable(slots)
        induced = cp.Variable(slots)  # the paper's z over δ
        self.target = cp.Parameter((slots, axes))
        self.clearance = cp.Parameter(slots)  # the part of the squared distance that is fixed
        self.induced_slope = cp.Parameter(slots)
        self.velocity_slope = cp.Parameter((slots, axes))
        self.intercept = cp.Parameter(slots)

        stride = self.speed_unit * problem.slot_time / self.length_unit
        # The paper's convex bound on the curve, with z in place of the induced part's factor.
        curve = rotor.curve()
        power = (
            curve.blade
            + curve.profile * self.speed_unit**2 * self.speed**2
            + curve.induced * induced
            + curve.drag * self.speed_unit**3 * self.speed**3
        )
        tangent = (
            cp.multiply(self.induced_slope, induced)
            + cp.sum(cp.multiply(self.velocity_slope, self.velocity), axis=1)
            + self.intercept
        )
        self.constraints = [
            (self.waypoint[1:] - self.waypoint[:-1]) / stride == self.velocity,
            self.offset == self.waypoint[1:] - self.target,
            self.squared_distance >= self.clearance + cp.sum(self.offset**2, axis=1),
            cp.norm(self.velocity, axis=1) <= self.speed,
            induced**-2 <= tangent,
            cp.sum(power) / power_unit <= self.propulsion,
        ]
        # A battery that cannot run out is left out, because a huge number costs SCS accuracy.
        if problem.battery < problem.duration * rotor.power([0, problem.max_speed]).max():
            battery = problem.battery * (1 - MARGIN) / self.energy_unit
            self.constraints.append(self.propulsion <= battery)

    @abstractmethod
    def first_path(self) -> tuple[Floats, Ints]:
        """Waypoints to start from, and the nodes with data in the order that they pass."""

    @abstractmethod
    def solve_near(self, program: cp.Problem, position: Floats, served: Ints) -> Iterator[Floats]:
        """Paths from solving `program` with the model expanded at `position`."""

    def _turn_limits(self, velocity: cp.Expression) -> list[cp.Constraint]:
        """The acceleration limit, if it can bind. `velocity` is east and north, in `speed_unit`."""
        problem = self.problem
        change = problem.max_acceleration * problem.slot_time
        if problem.slots == 1 or change >= 2 * problem.max_speed:
            return []
        turn = (velocity[1:] - velocity[:-1]) * (self.speed_unit / change)
        return [cp.norm(turn, axis=1) <= 1 - TURN_MARGIN]

    def _expand_at(self, velocity: Floats) -> None:
        """Sets the tangent of z² + V²/v₀², which must be at least 1/z², at these velocities."""
        inflow, squared = self.problem.rotor.curve().inflow, np.sum(velocity**2, axis=1)
        induced = power_at(PowerCurve(0, 0, 1, inflow, 0), np.sqrt(squared))
        self.induced_slope.value = 2 * induced
        self.velocity_slope.value = 4 * inflow * velocity * self.speed_unit
        self.intercept.value = -(induced**2) - 2 * inflow * squared


class FreeFlight(Flight):
    """The optimised route. Coordinates are relative to the start."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, axes=2)
        self.clearance.value = np.full(problem.slots, (problem.altitude / self.length_unit) ** 2)
        self.constraints += self._turn_limits(self.velocity)
        self.constraints += [
            self.waypoint[0] == 0,
            self.waypoint[-1] == (problem.finish - problem.start) / self.length_unit,
            self.speed <= problem.max_speed * (1 - MARGIN) / self.speed_unit,
        ]

    def first_path(self) -> tuple[Floats, Ints]:
        problem, senders = self.problem, np.flatnonzero(self.problem.demand > 0)
        nodes = problem.node_position
        order = senders[shortest_order(problem.start, nodes[senders], problem.finish)]
        return shrunk_tour(problem, np.vstack([problem.start, nodes[order], problem.finish])), order

    def solve_near(self, program: cp.Problem, position: Floats, served: Ints) -> Iterator[Floats]:
        problem = self.problem
        self.target.value = (problem.node_position[served] - problem.start) / self.length_unit
        self._expand_at(np.diff(position, axis=0) / problem.slot_time)
        if solved(program):
            path = problem.start + self.length_unit * value_of(self.waypoint)
            path[[0, -1]] = problem.start, problem.finish
            yield from with_shorter_steps(position, path)
