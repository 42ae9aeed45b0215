"""What a search remembers: the schedules that it has tried, its work, and its progress."""

from typing import NamedTuple

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.records import COST, Plan


class Memory(NamedTuple):
    keys: Ints  # of the schedules tried, in a table in which a newer one may replace an older
    costs: Floats  # theirs; negative for a schedule from which the search has gone on
    tally: Floats  # with the entries below
    incumbents: Floats  # the best plans in turn: per slot the node, the leg and the waypoint


# SPENT is the work so far, in slots solved. LOWEST is the cost of the last incumbent.
SPENT, LOWEST, INCUMBENTS = range(3)


def empty_memory(slots: int, incumbents: int) -> Memory:
    size, tally = tuning.MEMORY_SIZE, np.array([0.0, np.inf, 0.0])
    return Memory(np.zeros(size, np.int64), np.zeros(size), tally, np.zeros((incumbents, slots, 4)))


@compiled
def fingerprint(plan: Plan) -> int:
    """FNV-1a of the schedule and the legs."""
    key = 1469598103934665603
    for slot in range(len(plan.served)):
        key = (key ^ (plan.served[slot] + 1024 * plan.leg[slot])) * 1099511628211
    return key ^ (key >> 29)


@compiled
def note_progress(memory: Memory, plan: Plan, least_gain: float) -> None:
    """Keeps the plan as a incumbent if it is the best so far. The last place is used again."""
    tally, kept = memory.tally, memory.incumbents
    if len(kept) and plan.score[COST] < tally[LOWEST] - least_gain:
        place = min(int(tally[INCUMBENTS]), len(kept) - 1)
        tally[LOWEST], tally[INCUMBENTS] = plan.score[COST], place + 1
        for slot in range(len(plan.served)):
            kept[place, slot, 0], kept[place, slot, 1] = plan.served[slot], plan.leg[slot]
            for axis in range(2):
                kept[place, slot, 2 + axis] = plan.path[slot + 1, axis]
