"""What a search remembers: the schedules that it has tried, its work, and its progress."""

from typing import NamedTuple

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.records import COST, Iterate


class Memory(NamedTuple):
    keys: Ints  # of the schedules tried, in a table in which a newer one may replace an older
    costs: Floats  # theirs; negative for a schedule from which the search has gone on
    tally: Floats  # with the entries below
    schedules: Ints  # two rows for each incumbent (a best iterate so far): served and leg
    paths: Floats  # and two for its waypoints: east and north


# SPENT is the work so far, in slots solved. LOWEST is the cost of the last incumbent.
SPENT, LOWEST, INCUMBENTS = range(3)
Incumbent = tuple[Ints, Ints, Floats]  # the first three parts of an Iterate


def empty_memory(slots: int, incumbents: int) -> Memory:
    size, tally = tuning.MEMORY_SIZE, np.array([0.0, np.inf, 0.0])
    schedules = np.zeros((2 * incumbents, slots), np.int64)
    paths = np.zeros((2 * incumbents, slots + 1))
    return Memory(np.zeros(size, np.int64), np.zeros(size), tally, schedules, paths)


def incumbents_in(memory: Memory) -> list[Incumbent]:
    rows = 2 * int(memory.tally[INCUMBENTS])
    schedules, paths = memory.schedules[:rows].copy(), memory.paths[:rows].copy()
    return [
        (schedules[row], schedules[row + 1], paths[row : row + 2].T) for row in range(0, rows, 2)
    ]


@compiled
def fingerprint(iterate: Iterate) -> int:
    """FNV-1a of the schedule and the legs."""
    key = 1469598103934665603
    for slot in range(len(iterate.served)):
        key = (key ^ (iterate.served[slot] + 1024 * iterate.leg[slot])) * 1099511628211
    return key ^ (key >> 29)


@compiled
def note_progress(memory: Memory, iterate: Iterate, least_gain: float) -> None:
    """Keeps the iterate as an incumbent if it is the best so far. The last place is used again."""
    tally, capacity = memory.tally, len(memory.paths) // 2
    if capacity and iterate.score[COST] < tally[LOWEST] - least_gain:
        place = min(int(tally[INCUMBENTS]), capacity - 1)
        tally[LOWEST], tally[INCUMBENTS] = iterate.score[COST], place + 1
        for slot in range(len(iterate.served)):
            memory.schedules[2 * place, slot] = iterate.served[slot]
            memory.schedules[2 * place + 1, slot] = iterate.leg[slot]
        for waypoint in range(len(iterate.path)):
            for axis in range(2):
                memory.paths[2 * place + axis, waypoint] = iterate.path[waypoint, axis]
