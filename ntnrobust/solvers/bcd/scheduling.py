"""Block 1: the schedule χ and the bits l, at fixed path, time split and powers."""

from collections.abc import Iterator
from dataclasses import replace

import cvxpy as cp
import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.design import Design, slot_energies
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.bcd import rates
from ntnrobust.solvers.bcd.repair import coverage, fit_totals, repair_schedule
from ntnrobust.solvers.bcd.steps import solved, value_of


class Scheduling:
    """Minimises E₁ + η₁E₂ with χ relaxed, rounds χ with repair, and solves for l again.

    Bits are in units of each slot's present bits, and energies of the mean slot's.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        shape = (problem.slots, problem.nodes)
        self.ground_cost = cp.Parameter(shape, nonneg=True)
        self.compute_cost = cp.Parameter(problem.slots, nonneg=True)
        self.collector_limit = cp.Parameter(shape, nonneg=True)
        self.slot_limit = cp.Parameter(problem.slots, nonneg=True)
        self.unit = cp.Parameter(problem.slots, nonneg=True)
        self.chosen = cp.Variable(shape, nonneg=True)
        self.bits = cp.Variable(shape, nonneg=True)
        load = cp.sum(self.bits, axis=1)
        self.mean_bits = problem.demand.sum() / problem.slots
        self.program = cp.Problem(
            cp.Minimize(
                cp.sum(cp.multiply(self.ground_cost, self.chosen)) + self.compute_cost @ load**3
            ),
            [
                cp.sum(self.chosen, axis=1) == 1,
                self.bits <= cp.multiply(self.collector_limit, self.chosen),
                load <= self.slot_limit,
                self.unit @ self.bits >= problem.demand / self.mean_bits,
            ],
        )

    def propose(self, design: Design) -> Iterator[Design]:
        """The design for the rounded schedule, and that for the present one."""
        problem, present = self.problem, design.served_node
        distance = rates.squared_distances(problem, design.position)
        power = self._node_powers(design, distance)
        listening = problem.slot_time * design.offload_share[:, None]
        collector = listening * rates.collector_rate(problem, power, distance)
        forward = rates.forward_rate(problem, design.uav_power, design.array_gain)
        forward *= problem.slot_time * (1 - design.offload_share)
        capacity = np.minimum(collector, forward[:, None])

        ground, compute, *_ = slot_energies(problem, design)
        compute = problem.uav_weight * compute
        scale, unit = np.mean(ground + compute), design.offloaded_bits
        per_unit = np.divide(1, unit, out=np.zeros(problem.slots), where=unit > 0)
        self.ground_cost.value = listening * power / scale
        self.compute_cost.value = compute / scale
        self.unit.value = unit / self.mean_bits
        self.slot_limit.value = capacity.max(axis=1) * per_unit
        self.collector_limit.value = collector * per_unit[:, None]

        schedules = [present]
        if solved(self.program):
            rounded = np.where(unit > 0, np.argmax(value_of(self.chosen), axis=1), present)
            rounded = repair_schedule(capacity, problem.demand, rounded)
            covered = coverage(capacity, problem.demand, rounded).min() >= 1 - 1e-9
            if covered and np.any(rounded != present):
                schedules.append(rounded)
        for served in schedules:
            allowed = served[:, None] == np.arange(problem.nodes)
            self.collector_limit.value = allowed * collector * per_unit[:, None]
            self.ground_cost.value = 1.0 - allowed  # E₁ is now constant; this only pins χ
            if solved(self.program):
                bits = value_of(self.bits)[allowed] * unit
                bits = fit_totals(bits, capacity[allowed], served, problem.demand)
                yield _with_schedule(design, served, bits, power[allowed])

    def _node_powers(self, design: Design, distance: Floats) -> Floats:
        """p for every slot and node.

        The paper leaves it open for a node that is not scheduled. It gets the power that matches
        the scheduled node's rate, within its own limit.
        """
        scheduled = (np.arange(self.problem.slots), design.served_node)
        matching = (design.node_power / distance[scheduled])[:, None] * distance
        power = np.minimum(matching, rates.usable_node_power(self.problem))
        power[scheduled] = design.node_power
        return power


def _with_schedule(design: Design, served: Ints, bits: Floats, node_power: Floats) -> Design:
    busy = bits > 0
    return replace(
        design,
        served_node=served,
        offloaded_bits=bits,
        offload_share=busy * design.offload_share,
        node_power=busy * node_power,
        uav_power=busy * design.uav_power,
    )
