"""How many slots each leg of the tour needs when the UAV must slow down for the corners."""

import numpy as np

from ntnrobust.model.arrays import Ints
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.tours.legs import fewest_leg_slots, leg_lengths, leg_speeds, tour_corners


def paced_leg_slots(problem: Problem) -> Ints:
    """The split of all slots that leaves every leg the most room under both limits.

    There must be enough slots for `fewest_leg_slots`.
    """
    lengths, bend = leg_lengths(problem), problem.max_acceleration * problem.slot_time**2
    headings = np.diff(tour_corners(problem), axis=0) / lengths[:, None]
    turn = np.pad(np.linalg.norm(np.diff(headings, axis=0), axis=1), 1)
    if problem.rest_at_ends:
        turn[[0, -1]] = 1
    longest = leg_speeds(problem)[1] * problem.slot_time
    at_corner, counts = bend / np.maximum(turn, 1e-9), fewest_leg_slots(problem)

    def room(leg: int) -> float:
        gained = bend * np.arange(counts[leg])
        steps = np.minimum(at_corner[leg] + gained, at_corner[leg + 1] + gained[::-1])
        return float(steps.clip(max=longest[leg]).sum() / lengths[leg])

    rooms = np.array([room(leg) for leg in range(len(counts))])
    for _ in range(problem.slots - counts.sum()):
        tightest = int(rooms.argmin())
        counts[tightest] += 1
        rooms[tightest] = room(tightest)
    return counts
