"""Surrogate models of the flight, which price an order of stretches far faster than a descent.

In the spring model each stretch is flown straight, and pulled towards its node by a spring. Flying
costs the cube of the air speed, which is close to the rotor's law at cruise. It suits nodes with
power to spare. The other model is the length of the way through the stretches' present places.
"""

from math import sqrt

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels import records, stretches, tuning
from ntnrobust.solvers.joint.kernels.compiled import allocating, compiled
from ntnrobust.solvers.joint.kernels.records import (
    ACROSS,
    COST,
    COST_BY_DISTANCE,
    LENGTH,
    Iterate,
    Terms,
)
from ntnrobust.solvers.joint.kernels.stretches import FIRST, NODE

# Columns of a surrogate, with a row per stretch. WEIGHT is that of its spring to its node. MEAN is
# how far along it its waypoints lie on average, and SPREAD the cost of their scatter per squared
# length. Flying it costs CUBIC times the cubed air length, or about SPRING times the squared one.
# MIDDLE_X and MIDDLE_Y are its present place, and the last line is a workspace. Two last rows
# stand for the idle slots at the start and at the finish.
WEIGHT, MEAN, SPREAD, NODE_X, NODE_Y, CUBIC, SPRING, DRIFT_X, DRIFT_Y = range(9)
MIDDLE_X, MIDDLE_Y = range(9, 11)
TENSE, LINK, X, Y = range(11, 15)
SURROGATE_COLUMNS = 15


@allocating
def surrogate_of(terms: Terms, iterate: Iterate, table: Ints) -> Floats:
    """Its springs and its cost of flying are those that the iterate's descent ended with."""
    usable, craft, slots, path = terms.usable, terms.craft, iterate.slots, iterate.path
    slope, counts = np.zeros(len(iterate.price)), np.zeros(len(iterate.price))
    for slot in usable:
        slope[iterate.served[slot]] += slots[slot, COST_BY_DISTANCE]
        counts[iterate.served[slot]] += 1
    step = tension = 0.0
    for slot in range(len(slots)):
        step += slots[slot, LENGTH] / len(slots)
        tension += slots[slot, ACROSS] * slots[slot, LENGTH] / len(slots)
    step = max(step, 1e-3 * craft.max_step)
    # Limits that bind tighten the path beyond what the air's drag does.
    floor = 1e-6 * iterate.score[COST] / (len(slots) * step**3)
    drag = max(craft.weight * craft.drain.drag, tension / (3 * step**2), floor)

    surrogate = np.zeros((len(table) + 2, SURROGATE_COLUMNS))
    for row in range(len(surrogate)):
        if row < len(table):
            first, count, node = table[row, FIRST], table[row, stretches.SLOTS], table[row, NODE]
            time = count * (usable[-1] + 1 - usable[0]) / len(usable)
            surrogate[row, WEIGHT] = count * slope[node] / counts[node]
            for axis in range(2):
                surrogate[row, NODE_X + axis] = terms.nodes[node, records.EAST + axis]
                surrogate[row, MIDDLE_X + axis] = path[usable[first + count // 2] + 1, axis]
        else:
            starts = row == len(table)
            time = float(usable[0] if starts else len(slots) - 1 - usable[-1])
            for axis in range(2):
                surrogate[row, MIDDLE_X + axis] = path[0 if starts else len(slots), axis]
        surrogate[row, DRIFT_X] = time * craft.drift_x
        surrogate[row, DRIFT_Y] = time * craft.drift_y
        per_slot = 1 / max(time, 1e-2)
        surrogate[row, MEAN] = 0.5 + 0.5 * min(per_slot, 1.0)
        surrogate[row, SPREAD] = surrogate[row, WEIGHT] * max(1 - per_slot**2, 0.0) / 12
        surrogate[row, CUBIC] = drag * per_slot**2
        surrogate[row, SPRING] = 1.5 * drag * step * per_slot
    return surrogate


@compiled
def way_length(surrogate: Floats, order: Ints) -> float:
    length, last = 0.0, len(surrogate) - 2
    for place in range(len(order) + 1):
        row = order[place] if place < len(order) else len(surrogate) - 1
        east = surrogate[row, MIDDLE_X] - surrogate[last, MIDDLE_X]
        north = surrogate[row, MIDDLE_Y] - surrogate[last, MIDDLE_Y]
        length, last = length + sqrt(east * east + north * north), row
    return length


@compiled
def spring_cost(surrogate: Floats, order: Ints, cutoff: float) -> float:
    """The cost of the best straight pieces for this order."""
    count, cost = len(order), 0.0
    for reweighting in range(2):  # iteratively reweighted least squares
        # The Thomas algorithm: each point is (X, Y) + LINK times the next one.
        x, y, link = surrogate[count, MIDDLE_X], surrogate[count, MIDDLE_Y], 0.0
        own = pulled_x = pulled_y = 0.0
        for place in range(-1, count + 1):
            row = np.uint64(order[place] if 0 <= place < count else count + (place > 0))
            weight, ahead = surrogate[row, WEIGHT], surrogate[row, MEAN]
            spring, behind = surrogate[row, SPRING], 1 - ahead
            if reweighting:
                # The geometric mean is the spring that the cubic law asks for at the same tension.
                spring = sqrt(spring * max(1.5 * surrogate[row, TENSE], 1e-6 * spring))
            wind_x, wind_y = spring * surrogate[row, DRIFT_X], spring * surrogate[row, DRIFT_Y]
            spring += surrogate[row, SPREAD]
            across = spring - weight * ahead * behind
            if place >= 0:
                inverse = 1 / (own + weight * behind * behind + spring)
                x = (pulled_x - wind_x + weight * behind * surrogate[row, NODE_X]) * inverse
                y = (pulled_y - wind_y + weight * behind * surrogate[row, NODE_Y]) * inverse
                link = across * inverse
            surrogate[row, X], surrogate[row, Y], surrogate[row, LINK] = x, y, link
            own = weight * ahead * ahead + spring - across * link
            pulled_x = weight * ahead * surrogate[row, NODE_X] + across * x + wind_x
            pulled_y = weight * ahead * surrogate[row, NODE_Y] + across * y + wind_y

        x, y, cost = surrogate[count + 1, MIDDLE_X], surrogate[count + 1, MIDDLE_Y], 0.0
        for place in range(count, -2, -1):
            row = np.uint64(order[place] if 0 <= place < count else count + (place > 0))
            end_x, end_y, link = x, y, surrogate[row, LINK]
            x, y = surrogate[row, X] + link * x, surrogate[row, Y] + link * y
            east, north = end_x - x, end_y - y
            cost += surrogate[row, SPREAD] * (east * east + north * north)
            squared = (east - surrogate[row, DRIFT_X]) ** 2 + (north - surrogate[row, DRIFT_Y]) ** 2
            surrogate[row, TENSE] = surrogate[row, CUBIC] * sqrt(squared)
            east = x + surrogate[row, MEAN] * (end_x - x) - surrogate[row, NODE_X]
            north = y + surrogate[row, MEAN] * (end_y - y) - surrogate[row, NODE_Y]
            cost += surrogate[row, WEIGHT] * (east * east + north * north)
            cost += surrogate[row, TENSE] * squared
        if cost > tuning.SURROGATE_CUTOFF * cutoff:
            break
    return cost
