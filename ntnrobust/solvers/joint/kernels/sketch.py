"""A rough model of the flight, which prices an order of stretches far faster than a descent.

A stretch is a run of one node's slots. It is flown in straight pieces, each pulled towards the
node by a spring. Flying costs the cube of the speed, which is close to the rotor's law at cruise.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels.compiled import compiled

REWEIGHTINGS = 2
# An order that costs this many times its rival's is not worth refining.
HOPELESS = 1.1

# Columns of the tables of pieces. MEAN is how far along a piece its waypoints lie on average, and
# SPREAD the cost of their scatter per squared length. X and Y are where the piece begins, and DRAG
# is its cost of flying per squared length.
SLOTS, WEIGHT, MEAN, SPREAD, EAST, NORTH, CUBIC, SPRING, LINK, X, Y, DRAG = range(12)
PIECE_COLUMNS = 12


class Sketch(NamedTuple):
    ends: Floats  # start and finish
    table: Floats  # a piece of each stretch; then the idle slots before them all, and those after
    parts: int  # the pieces of each stretch
    pieces: Floats  # room for the pieces in the order of flight, and for the finish


@compiled
def _lay_out(sketch: Sketch, order: Ints) -> int:
    table, pieces, count = sketch.table, sketch.pieces, 0
    for place in range(-1, len(order) + 1):
        idle = place < 0 or place == len(order)
        row = len(order) + (place >= 0) if idle else order[place]
        for _ in range(int(table[row, SLOTS] > 0) if idle else sketch.parts):
            for column in range(LINK):
                pieces[count, column] = table[row, column]
            count += 1
    return count


@compiled
def sketch_cost(sketch: Sketch, order: Ints, rival: float) -> float:
    """The cost of the best pieces for this order, which it leaves in `sketch.pieces`."""
    pieces, ends, count, cost = sketch.pieces, sketch.ends, _lay_out(sketch, order), 0.0
    for reweighting in range(REWEIGHTINGS):
        for row in range(count if reweighting else 0):
            # The geometric mean is the spring that the cubic law asks for at the same tension.
            spring = pieces[row, SPRING]
            pieces[row, SPRING] = sqrt(spring * max(1.5 * pieces[row, DRAG], 1e-6 * spring))
        # A tridiagonal solve: each point is (X, Y) + LINK times the next one.
        x, y, link = ends[0, 0], ends[0, 1], 0.0
        own = pulled_x = pulled_y = 0.0
        for row in range(count):
            weight, ahead = pieces[row, WEIGHT], pieces[row, MEAN]
            spring, behind = pieces[row, SPRING] + pieces[row, SPREAD], 1 - ahead
            across = spring - weight * ahead * behind
            if row:
                inverse = 1 / (own + weight * behind * behind + spring)
                x = (pulled_x + weight * behind * pieces[row, EAST]) * inverse
                y = (pulled_y + weight * behind * pieces[row, NORTH]) * inverse
                link = across * inverse
            pieces[row, X], pieces[row, Y], pieces[row, LINK] = x, y, link
            own = weight * ahead * ahead + spring - across * link
            pulled_x = weight * ahead * pieces[row, EAST] + across * x
            pulled_y = weight * ahead * pieces[row, NORTH] + across * y

        x, y, cost = ends[1, 0], ends[1, 1], 0.0
        pieces[count, X], pieces[count, Y] = x, y
        for row in range(count - 1, -1, -1):
            end_x, end_y, link = x, y, pieces[row, LINK]
            x, y = pieces[row, X] + link * x, pieces[row, Y] + link * y
            pieces[row, X], pieces[row, Y] = x, y
            squared = (end_x - x) ** 2 + (end_y - y) ** 2
            cubic = pieces[row, CUBIC] * sqrt(squared)
            east = x + pieces[row, MEAN] * (end_x - x) - pieces[row, EAST]
            north = y + pieces[row, MEAN] * (end_y - y) - pieces[row, NORTH]
            cost += pieces[row, WEIGHT] * (east * east + north * north)
            cost += (cubic + pieces[row, SPREAD]) * squared
            pieces[row, DRAG] = cubic
        if cost > HOPELESS * rival:
            break
    return cost


@compiled
def sketch_path(sketch: Sketch, order: Ints, slots: int) -> Floats:
    """Waypoints along the pieces, as a start for a descent."""
    sketch_cost(sketch, order, inf)
    pieces, path = sketch.pieces, np.empty((slots + 1, 2))
    row, flown = 0, 0.0
    for waypoint in range(slots):
        while waypoint - flown > pieces[row, SLOTS]:
            row, flown = row + 1, flown + pieces[row, SLOTS]
        part = (waypoint - flown) / pieces[row, SLOTS]
        for axis in range(2):
            begin = pieces[row, X + axis]
            path[waypoint, axis] = begin + part * (pieces[row + 1, X + axis] - begin)
    path[slots, 0], path[slots, 1] = sketch.ends[1, 0], sketch.ends[1, 1]
    return path
