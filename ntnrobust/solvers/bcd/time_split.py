"""Block 2: the time split ρ, at fixed path, schedule, bits and powers."""

from collections.abc import Iterator
from dataclasses import replace

import cvxpy as cp
import numpy as np

from ntnrobust.model.design import Design, slot_energies
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.bcd import rates
from ntnrobust.solvers.bcd.steps import solved, value_of


class TimeSplit:
    """Minimises E₁ + η₁(E₂ + E₃). The paper leaves out E₂, although it depends on ρ.

    At a fixed beam and power the satellite constraint is an upper bound on ρ. It is used as it is,
    so one solve replaces the paper's successive approximation.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.transmit_cost = cp.Parameter(problem.slots)
        self.compute_cost = cp.Parameter(problem.slots, nonneg=True)
        self.lowest, self.highest = cp.Parameter(problem.slots), cp.Parameter(problem.slots)
        self.stretch = cp.Variable(problem.slots)  # ρ over its present value
        self.program = cp.Problem(
            cp.Minimize(self.transmit_cost @ self.stretch + self.compute_cost @ self.stretch**-2),
            [self.stretch >= self.lowest, self.stretch <= self.highest],
        )

    def propose(self, design: Design) -> Iterator[Design]:
        problem, share, bits = self.problem, design.offload_share, design.offloaded_bits
        distance = problem.squared_distance(design.position, design.served_node)
        collector = rates.collector_rate(problem, design.node_power, distance)
        forward = rates.forward_rate(problem, design.uav_power, design.array_gain)
        busy, needed = bits > 0, bits / problem.slot_time
        lowest, highest = np.ones((2, problem.slots))
        lowest[busy] = np.minimum(needed[busy] / collector[busy] / share[busy], 1)
        highest[busy] = np.maximum((1 - needed[busy] / forward[busy]) / share[busy], 1)

        ground, compute, forwarding, _ = slot_energies(problem, design)
        scale = np.mean(ground + problem.uav_weight * (compute + forwarding))
        net_power = design.node_power - problem.uav_weight * design.uav_power
        self.transmit_cost.value = share * problem.slot_time * net_power / scale
        self.compute_cost.value = problem.uav_weight * compute / scale
        self.lowest.value, self.highest.value = lowest, highest
        if solved(self.program):
            stretch = np.clip(value_of(self.stretch), lowest, highest)
            yield replace(design, offload_share=share * stretch)
