"""Moves a path and schedule until every node's data fits at full power."""

import cvxpy as cp
import numpy as np
from scipy.optimize import linear_sum_assignment

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.bcd import rates
from ntnrobust.solvers.bcd.first_path import is_flyable
from ntnrobust.solvers.bcd.flight import Flight
from ntnrobust.solvers.bcd.repair import coverage, repair_schedule

# With less slack than this the blocks could hardly move. Anything from 1 up will do if need be.
WANTED_COVERAGE = 1.15
# A path drawn near its nodes is a better start than one bent for coverage, even with less slack.
ENOUGH_COVERAGE = 1.02
# Repair breaks up the stretches, which costs energy later, so it does no more than it must.
REPAIRED_COVERAGE = 1.005
MAX_APPROACHES, MAX_ROUNDS = 10, 30
LEAST_PROGRESS = 1e-3


def raise_coverage(
    problem: Problem, forward: Floats, flight: Flight, position: Floats, served: Ints
) -> tuple[Floats, Ints]:
    """Raises the least coverage, by turns through the path and the schedule.

    `forward` is each slot's forwarding rate at full power. The result may still fall short of 1.
    """

    def capacity(path: Floats) -> Floats:
        distance = rates.squared_distances(problem, path)
        collector = rates.collector_rate(problem, rates.usable_node_power(problem), distance)
        return rates.slot_capacity(problem, collector, forward[:, None])

    def least_coverage(path: Floats) -> float:
        return float(coverage(capacity(path), problem.demand, served).min())

    if least_coverage(position) >= WANTED_COVERAGE:
        return position, served
    position, served = _draw_near(problem, forward, flight, position, served)
    if least_coverage(position) >= ENOUGH_COVERAGE:
        return position, served
    model = _CoverageModel(problem, forward, flight)
    for _ in range(MAX_ROUNDS):
        before = least_coverage(position)
        model.expand_at(position, served)
        paths = flight.solve_near(model.program, position, served)
        flyable = [path for path in paths if is_flyable(problem, path)]
        position = max([position, *flyable], key=least_coverage)
        if least_coverage(position) < before * (1 + 10 * LEAST_PROGRESS):
            served = repair_schedule(capacity(position), problem.demand, served, REPAIRED_COVERAGE)
        if not before * (1 + LEAST_PROGRESS) < least_coverage(position) < WANTED_COVERAGE:
            break
    return position, served


def _draw_near(
    problem: Problem, forward: Floats, flight: Flight, position: Floats, served: Ints
) -> tuple[Floats, Ints]:
    """Lowers the squared distances to the served nodes. Each node keeps its number of slots."""
    aim = cp.sum_squares(flight.offset) + 0.1 * flight.propulsion
    program = cp.Problem(cp.Minimize(aim), flight.constraints)
    usable = np.flatnonzero(forward > 0)
    served = served.copy()
    for _ in range(MAX_APPROACHES):
        paths = flight.solve_near(program, position, served)
        flyable = [path for path in paths if is_flyable(problem, path)]
        position = min(
            [position, *flyable], key=lambda path: problem.squared_distance(path, served).sum()
        )
        seats = served[usable]
        _, seat = linear_sum_assignment(
            rates.squared_distances(problem, position)[usable][:, seats]
        )
        if np.array_equal(seats[seat], seats):
            break
        served[usable] = seats[seat]
    return position, served


class _CoverageModel:
    """Maximises the least coverage over the path.

    The ground rate is convex in the squared distance, so its tangent is a safe bound.
    """

    def __init__(self, problem: Problem, forward: Floats, flight: Flight) -> None:
        self.problem, self.forward, self.length_unit = problem, forward, flight.length_unit
        self.senders = np.flatnonzero(problem.demand > 0)
        self.intercept, self.slope, self.ceiling, self.listening = (
            cp.Parameter(problem.slots, nonneg=True) for _ in range(4)
        )
        self.worth = cp.Parameter((len(self.senders), problem.slots), nonneg=True)
        # Each slot's collector rate and capacity, over their present values.
        collector, capacity = cp.Variable(problem.slots), cp.Variable(problem.slots)
        slot_time = cp.multiply(self.listening, cp.inv_pos(collector)) + 1 - self.listening
        covered = cp.minimum(self.worth @ capacity, 1.1 * WANTED_COVERAGE)
        # The small second and third terms settle the parts of the path that the first leaves open.
        aim = problem.slots * (cp.min(covered) + 0.5 * cp.mean(covered)) - 1e-2 * flight.propulsion
        self.program = cp.Problem(
            cp.Maximize(aim),
            [
                *flight.constraints,
                collector <= self.intercept - cp.multiply(self.slope, flight.squared_distance),
                collector <= self.ceiling,
                capacity <= 2 - slot_time,  # the tangent of 1/x at 1, which lies below it
            ],
        )

    def expand_at(self, position: Floats, served: Ints) -> None:
        problem = self.problem
        power = rates.usable_node_power(problem)[served]
        distance = problem.squared_distance(position, served)
        rate = problem.ground_rate(power, distance)
        collector = rates.collector_rate(problem, power, distance)
        signal = power * problem.ground_gain
        slope = problem.ground_bandwidth / np.log(2) * signal / (distance * (distance + signal))
        self.intercept.value = (rate + slope * distance) / collector
        self.slope.value = slope * self.length_unit**2 / collector
        self.ceiling.value = rates.collector_rate(problem, power, problem.altitude**2) / collector
        self.listening.value = self.forward / (collector + self.forward)
        capacity = rates.slot_capacity(problem, collector, self.forward)
        mine = served == self.senders[:, None]
        self.worth.value = mine * capacity / problem.demand[self.senders, None]
