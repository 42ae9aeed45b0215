"""A feasible design to start from, with slack for every block to move."""

from dataclasses import replace

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.design import Design, Link, energy_of, with_least_powers
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.bcd import rates
from ntnrobust.solvers.bcd.feasibility import raise_coverage
from ntnrobust.solvers.bcd.first_path import is_flyable
from ntnrobust.solvers.bcd.flight import Flight
from ntnrobust.solvers.bcd.repair import fit_totals
from ntnrobust.solvers.bcd.steps import is_feasible

# With powers that just carry the bits, neither the bits nor the time split could change at all.
HEADROOM = 1.5


def feasible_start(problem: Problem, link: Link, flight: Flight) -> Design | None:
    """The tour at constant speed, each node served in one stretch, and its bits spread evenly."""
    position, order = flight.first_path()
    if not is_flyable(problem, position):
        return None
    forward = rates.forward_rate(problem, problem.uav_max_power, link.array_gain)
    served = _stretches(problem, forward, order)
    position, served = raise_coverage(problem, forward, flight, position, served)

    power_limit = rates.usable_node_power(problem)[served]
    collector = rates.collector_rate(
        problem, power_limit, problem.squared_distance(position, served)
    )
    bits = _even_bits(problem, served, rates.slot_capacity(problem, collector, forward), forward)
    lowest = bits / (problem.slot_time * collector)
    highest = 1 - bits / (problem.slot_time * np.where(forward > 0, forward, np.inf))
    # The time split is one common fraction of the way between each slot's limits.
    shares = (lowest + part * (highest - lowest) for part in np.linspace(0.05, 0.95, 19))
    designs = [with_least_powers(problem, link, position, served, bits, share) for share in shares]
    feasible = [design for design in designs if is_feasible(problem, design)]
    if not feasible:
        return None
    design = min(feasible, key=lambda design: energy_of(problem, design).total)
    return replace(
        design,
        node_power=np.minimum(HEADROOM * design.node_power, power_limit),
        uav_power=np.minimum(HEADROOM * design.uav_power, problem.uav_max_power),
    )


def _stretches(problem: Problem, forward: Floats, order: Ints) -> Ints:
    """A schedule in this order that gives each node slots in proportion to its need."""
    overhead = rates.collector_rate(problem, problem.node_max_power[order], problem.altitude**2)
    usable = np.flatnonzero(forward > 0)
    need = problem.demand[order] / rates.slot_capacity(problem, overhead, forward[usable].mean())
    counts = np.ones(len(order), dtype=np.int64)
    for _ in range(len(usable) - len(order)):
        counts[np.argmax(need / (counts + 0.5))] += 1
    # A slot that cannot forward goes with the next one that can, and stays empty.
    following = np.minimum(np.searchsorted(usable, np.arange(problem.slots)), len(usable) - 1)
    return np.repeat(order, counts)[following]


def _even_bits(problem: Problem, served: Ints, capacity: Floats, forward: Floats) -> Floats:
    """Each node's data over its slots, as evenly as leaves every slot some slack."""

    def spread(weights: Floats) -> Floats:
        return problem.demand[served] * weights / np.bincount(served, weights)[served]

    limits = (spread(capacity) + capacity) / 2
    mean_rate = np.full(problem.slots, problem.demand.sum() / problem.duration)
    even = spread(rates.slot_capacity(problem, mean_rate, forward))
    return fit_totals(even, limits, served, problem.demand)
