"""How many slots each leg of the tour needs when the UAV must slow down for the corners."""

import numpy as np
from scipy.optimize import brentq

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.tours.legs import fewest_leg_slots, leg_lengths, tour_corners


def paced_leg_slots(problem: Problem) -> Ints:
    """A split of all slots for one cruising speed, with braking at the acceleration limit.

    It is an estimate to start from. There must be enough slots for `fewest_leg_slots`.
    """
    lengths, bend = leg_lengths(problem), problem.max_acceleration * problem.slot_time**2
    headings = np.diff(tour_corners(problem), axis=0) / lengths[:, None]
    turn = np.pad(np.linalg.norm(np.diff(headings, axis=0), axis=1), 1)
    at_corner = bend / np.maximum(turn, 1e-9)

    def slots(step: float) -> Floats:
        first, last = np.minimum(at_corner[:-1], step), np.minimum(at_corner[1:], step)
        peak = np.minimum(np.sqrt(bend * lengths + (first**2 + last**2) / 2), step)
        lost = np.maximum(peak - first, 0) ** 2 + np.maximum(peak - last, 0) ** 2
        return np.asarray(lengths / peak + lost / (2 * bend * peak))

    step = problem.max_speed * problem.slot_time
    if slots(step).sum() < problem.slots:
        step = brentq(lambda x: slots(x).sum() - problem.slots, lengths.sum() / problem.slots / 2, step)
    wanted, counts = slots(step), fewest_leg_slots(problem)
    for _ in range(problem.slots - counts.sum()):
        counts[np.argmax(wanted / counts)] += 1
    return counts
