"""Rates in data bits per second, so that both links and the processor compare."""

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.bcd.steps import MARGIN


def squared_distances(problem: Problem, position: Floats) -> Floats:
    """The squared slant distance by slot and node."""
    return problem.altitude**2 + np.sum((position[1:, None] - problem.node_position) ** 2, axis=2)


def usable_node_power(problem: Problem) -> Floats:
    """Just under each node's limit, so that the path block's margin never cuts off its start."""
    return problem.node_max_power * (1 - 2 * MARGIN)


def collector_rate(problem: Problem, power: ArrayLike, squared_distance: ArrayLike) -> Floats:
    """The lower of the ground link's rate and the processor's."""
    processor = problem.max_cpu / problem.cycles_per_bit
    return np.minimum(problem.ground_rate(power, squared_distance), processor)


def forward_rate(problem: Problem, power: ArrayLike, array_gain: ArrayLike) -> Floats:
    return problem.satellite_rate(power, array_gain) / problem.result_ratio


def slot_capacity(problem: Problem, collector: Floats, forward: Floats) -> Floats:
    """The bits of a slot whose time is split so that both stages are full."""
    return problem.slot_time * collector * forward / (collector + forward)
