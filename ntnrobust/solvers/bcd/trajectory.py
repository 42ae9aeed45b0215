"""Block 4: the path q and the node powers p, at fixed schedule, bits and time split."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Design, Link, energy_of, slot_energies, with_least_powers
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.bcd.flight import Flight
from ntnrobust.solvers.bcd.steps import MARGIN, best_of, converged

MAX_APPROXIMATIONS = 30


class Trajectory:
    """Minimises E₁ + η₂E₄ by successive convex approximation of the propulsion power.

    The ground link asks for a power proportional to the squared distance, which stands in for p.
    """

    def __init__(self, problem: Problem, link: Link, flight: Flight) -> None:
        self.problem, self.link, self.flight = problem, link, flight
        self.pull = cp.Parameter((problem.slots, 1), nonneg=True)
        self.propulsion_cost = cp.Parameter(nonneg=True)
        self.power_use = cp.Parameter(problem.slots, nonneg=True)
        ground = cp.sum_squares(cp.multiply(self.pull, flight.offset))
        self.program = cp.Problem(
            cp.Minimize(ground + self.propulsion_cost * flight.propulsion),
            [*flight.constraints, cp.multiply(self.power_use, flight.squared_distance) <= 1],
        )

    def improve(self, design: Design) -> Design:
        problem, served = self.problem, design.served_node
        design = best_of(problem, design, [self._flown(design, design.position)])
        ground = slot_energies(problem, design)[0]
        distance = problem.squared_distance(design.position, served) / self.flight.length_unit**2
        propulsion_cost = problem.propulsion_weight * self.flight.energy_unit
        scale = np.mean(ground) + propulsion_cost
        self.pull.value = np.sqrt(ground / distance / scale)[:, None]
        self.propulsion_cost.value = propulsion_cost / scale
        power_limit = problem.node_max_power[served] * (1 - MARGIN)
        self.power_use.value = design.node_power / distance / power_limit

        for _ in range(MAX_APPROXIMATIONS):
            before = energy_of(problem, design).total
            paths = self.flight.solve_near(self.program, design.position, served)
            design = best_of(problem, design, [self._flown(design, path) for path in paths])
            if converged(before, energy_of(problem, design).total):
                break
        return design

    def _flown(self, design: Design, position: Floats) -> Design:
        allocation = (design.served_node, design.offloaded_bits, design.offload_share)
        least = with_least_powers(self.problem, self.link, position, *allocation)
        return replace(design, position=position, node_power=least.node_power)
