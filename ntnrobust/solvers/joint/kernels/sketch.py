"""Rough models of the flight, which price an order of stretches far faster than a descent.

In the spring model each stretch is flown straight, and pulled towards its node by a spring. Flying
costs the cube of the speed, which is close to the rotor's law at cruise. It suits nodes with power
to spare. The other model is the length of the way through the stretches' present places.
"""

from math import sqrt

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels import records, stretches
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.records import ACROSS, COST, LENGTH, PULL, Plan, Terms
from ntnrobust.solvers.joint.kernels.stretches import FIRST, NODE

# An order that costs this many times its rival's is not worth refining.
HOPELESS = 1.1

# Columns of a sketch. MEAN is how far along a stretch its waypoints lie on average, and SPREAD the
# cost of their scatter per squared length. MIDDLE_X and MIDDLE_Y are its present place. The rest is
# room to work in. Two last rows stand for the idle slots at the start and at the finish.
WEIGHT, MEAN, SPREAD, EAST, NORTH, CUBIC, SPRING, MIDDLE_X, MIDDLE_Y, TENSE, LINK, X, Y = range(13)
SKETCH_COLUMNS = 13


@compiled
def sketch_of(terms: Terms, plan: Plan, table: Ints) -> Floats:
    """Its springs and its cost of flying are those that the plan's descent ended with."""
    usable, craft, slots, path = terms.usable, terms.craft, plan.slots, plan.path
    pull, counts = np.zeros(len(plan.price)), np.zeros(len(plan.price))
    for slot in usable:
        pull[plan.served[slot]] += slots[slot, PULL]
        counts[plan.served[slot]] += 1
    step = tension = 0.0
    for slot in range(len(slots)):
        step += slots[slot, LENGTH] / len(slots)
        tension += slots[slot, ACROSS] * slots[slot, LENGTH] / len(slots)
    step = max(step, 1e-3 * craft.max_step)
    # Limits that bind tighten the path beyond what the air's drag does.
    floor = 1e-6 * plan.score[COST] / (len(slots) * step**3)
    drag = max(craft.weight * craft.drag, tension / (3 * step**2), floor)

    sketch = np.zeros((len(table) + 2, SKETCH_COLUMNS))
    for row in range(len(sketch)):
        if row < len(table):
            first, count, node = table[row, FIRST], table[row, stretches.SLOTS], table[row, NODE]
            time = count * (usable[-1] + 1 - usable[0]) / len(usable)
            sketch[row, WEIGHT] = count * pull[node] / counts[node]
            for axis in range(2):
                sketch[row, EAST + axis] = terms.nodes[node, records.EAST + axis]
                sketch[row, MIDDLE_X + axis] = path[usable[first + count // 2] + 1, axis]
        else:
            starts = row == len(table)
            time = float(usable[0] if starts else len(slots) - 1 - usable[-1])
            for axis in range(2):
                sketch[row, MIDDLE_X + axis] = path[0 if starts else len(slots), axis]
        per_slot = 1 / max(time, 1e-2)
        sketch[row, MEAN] = 0.5 + 0.5 * min(per_slot, 1.0)
        sketch[row, SPREAD] = sketch[row, WEIGHT] * max(1 - per_slot**2, 0.0) / 12
        sketch[row, CUBIC] = drag * per_slot**2
        sketch[row, SPRING] = 1.5 * drag * step * per_slot
    return sketch


@compiled
def way_length(sketch: Floats, order: Ints) -> float:
    length, last = 0.0, len(sketch) - 2
    for place in range(len(order) + 1):
        row = order[place] if place < len(order) else len(sketch) - 1
        east = sketch[row, MIDDLE_X] - sketch[last, MIDDLE_X]
        north = sketch[row, MIDDLE_Y] - sketch[last, MIDDLE_Y]
        length, last = length + sqrt(east * east + north * north), row
    return length


@compiled
def spring_cost(sketch: Floats, order: Ints, rival: float) -> float:
    """The cost of the best straight pieces for this order."""
    count, cost = len(order), 0.0
    for reweighting in range(2):
        # A tridiagonal solve: each point is (X, Y) + LINK times the next one.
        x, y, link = sketch[count, MIDDLE_X], sketch[count, MIDDLE_Y], 0.0
        own = pulled_x = pulled_y = 0.0
        for place in range(-1, count + 1):
            row = np.uint64(order[place] if 0 <= place < count else count + (place > 0))
            weight, ahead = sketch[row, WEIGHT], sketch[row, MEAN]
            spring, behind = sketch[row, SPRING], 1 - ahead
            if reweighting:
                # The geometric mean is the spring that the cubic law asks for at the same tension.
                spring = sqrt(spring * max(1.5 * sketch[row, TENSE], 1e-6 * spring))
            spring += sketch[row, SPREAD]
            across = spring - weight * ahead * behind
            if place >= 0:
                inverse = 1 / (own + weight * behind * behind + spring)
                x = (pulled_x + weight * behind * sketch[row, EAST]) * inverse
                y = (pulled_y + weight * behind * sketch[row, NORTH]) * inverse
                link = across * inverse
            sketch[row, X], sketch[row, Y], sketch[row, LINK] = x, y, link
            own = weight * ahead * ahead + spring - across * link
            pulled_x = weight * ahead * sketch[row, EAST] + across * x
            pulled_y = weight * ahead * sketch[row, NORTH] + across * y

        x, y, cost = sketch[count + 1, MIDDLE_X], sketch[count + 1, MIDDLE_Y], 0.0
        for place in range(count, -2, -1):
            row = np.uint64(order[place] if 0 <= place < count else count + (place > 0))
            end_x, end_y, link = x, y, sketch[row, LINK]
            x, y = sketch[row, X] + link * x, sketch[row, Y] + link * y
            squared = (end_x - x) ** 2 + (end_y - y) ** 2
            sketch[row, TENSE] = sketch[row, CUBIC] * sqrt(squared)
            east = x + sketch[row, MEAN] * (end_x - x) - sketch[row, EAST]
            north = y + sketch[row, MEAN] * (end_y - y) - sketch[row, NORTH]
            cost += sketch[row, WEIGHT] * (east * east + north * north)
            cost += (sketch[row, TENSE] + sketch[row, SPREAD]) * squared
        if cost > HOPELESS * rival:
            break
    return cost
