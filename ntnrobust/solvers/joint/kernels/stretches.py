"""A schedule as a table of stretches, and the iterate that a changed table stands for.

A stretch is a run of one node's slots. Only slots that can forward are counted.
"""

from math import exp

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels.compiled import allocating, compiled
from ntnrobust.solvers.joint.kernels.records import CAPPED, Iterate, Terms, copy_iterate

# Columns of the table. FIRST is a place among the usable slots, and SLOTS the present length.
# WANTED is the length in the changed iterate, and FLIPPED is 1 if it is then flown the other way.
FIRST, SLOTS, NODE, LEG, WANTED, FLIPPED = range(6)
STRETCH_COLUMNS = 6


@allocating
def stretches_of(terms: Terms, iterate: Iterate) -> Ints:
    """On a tour, a corner ends a stretch too."""
    table, count = np.zeros((len(terms.usable), STRETCH_COLUMNS), np.int64), 0
    for place, slot in enumerate(terms.usable):
        node, leg = iterate.served[slot], iterate.leg[slot]
        if place == 0 or node != table[count - 1, NODE] or leg != table[count - 1, LEG]:
            table[count, FIRST], table[count, NODE], table[count, LEG] = place, node, leg
            count += 1
        table[count - 1, SLOTS] += 1
        table[count - 1, WANTED] += 1
    return table[:count]


@allocating
def lay_out(terms: Terms, iterate: Iterate, table: Ints, order: Ints, changed: Iterate) -> None:
    """Sets `changed` to the stretches in this order. On a free route each brings its path along."""
    usable, free = terms.usable, terms.route.free
    copy_iterate(iterate, changed)
    jumps = np.zeros((len(iterate.path), 2))
    place, left = 0, usable[0]  # the waypoint at which the last stretch ended
    for stretch in order:
        first, slots, wanted = table[stretch, FIRST], table[stretch, SLOTS], table[stretch, WANTED]
        if wanted == 0:
            continue
        begin, end = usable[first], usable[first + slots - 1] + 1
        if table[stretch, FLIPPED]:
            begin, end = end, begin
        for axis in range(2):
            jumps[usable[place], axis] = iterate.path[begin, axis] - iterate.path[left, axis]
        for step in range(wanted):
            slot, time = usable[place], begin + (end - begin) * (step + 1) / wanted
            source = min(int(time), len(iterate.served) - 1)
            changed.served[slot] = table[stretch, NODE]
            model = usable[first + step * slots // wanted]
            for column in range(CAPPED + 1):  # where the slot's root search starts
                changed.slots[slot, column] = iterate.slots[model, column]
            for axis in range(2 if free else 0):
                here, there = iterate.path[source, axis], iterate.path[source + 1, axis]
                changed.path[slot + 1, axis] = here + (time - source) * (there - here)
            place += 1
        left = end
    if free:
        _spread(
            jumps, usable[-1] + 1, left, len(usable) / len(iterate.price), iterate, changed.path
        )


@compiled
def _spread(
    jumps: Floats, last: int, left: int, width: float, iterate: Iterate, path: Floats
) -> None:
    """Spreads each jump between stretches over about `width` slots, and keeps the path's ends."""
    slots, decay = len(path) - 1, exp(-1 / width)
    for axis in range(2):
        jumps[last, axis] = iterate.path[last, axis] - iterate.path[left, axis]
        carried = 0.0
        for waypoint in range(1, slots + 1):
            carried = decay * carried + 0.5 * jumps[waypoint - 1, axis]
            path[waypoint, axis] -= carried
        carried = 0.0
        for waypoint in range(slots, -1, -1):
            carried = decay * carried + 0.5 * jumps[waypoint, axis]
            path[waypoint, axis] += carried
        for end, way in ((0, 1), (slots, -1)):
            miss = iterate.path[end, axis] - path[end, axis]
            for step in range(slots):
                path[end + way * step, axis] += miss * (1 - step / slots)
                miss *= decay
            path[end, axis] = iterate.path[end, axis]


@allocating
def leg_slots(terms: Terms, iterate: Iterate) -> Ints:
    counts = np.zeros(max(len(terms.route.headings), 1), np.int64)
    for leg in iterate.leg:
        counts[leg] += 1
    return counts


@allocating
def retime(terms: Terms, iterate: Iterate, wanted: Ints, changed: Iterate) -> None:
    """Gives the legs of a tour these numbers of slots. Each keeps the shape of its speeds."""
    begin = slot = 0
    for leg, slots in enumerate(leg_slots(terms, iterate)):
        for step in range(wanted[leg]):
            time = begin + slots * (step + 1) / wanted[leg]
            source = min(int(time), begin + slots - 1)
            changed.leg[slot] = leg
            for axis in range(2):
                here, there = iterate.path[source, axis], iterate.path[source + 1, axis]
                changed.path[slot + 1, axis] = there + (time - source - 1) * (there - here)
            slot += 1
        begin += slots
