"""Standard normal scores along a path that correlate by place, as exp(−distance / scale).

An exact draw takes time and memory in the square of a node's slots. So this uses Vecchia's (1988)
approximation: each waypoint is drawn given the nearest of those that are already drawn. It is exact
for a node with at most NEIGHBOURS + 1 slots.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ntnrobust.compilation.decorator import Compiler
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.sources.sampling import Draws, FlightPlan

compiled = Compiler([Path(__file__)])

NEIGHBOURS = 30
_NOTHING_NEW = 1e-10  # a neighbour with less variance of its own repeats the nearer ones


def gaussian_field(plan: FlightPlan, scale: float, draws: Draws) -> Callable[[], Floats]:
    """A function that gives the block's scores, of shape (flights, busy slots).

    The scores of different nodes are independent.
    """
    scores = draws.normal(plan.problem.slots)
    points = plan.waypoints / scale
    order = drawing_order(points, plan.busy, plan.nodes)
    laws = _conditional_laws(points, plan.nodes, order)
    key = points.tobytes(), plan.nodes.tobytes(), plan.busy.tobytes()
    return draws.shared(key, lambda: _drawn_in_order(scores(), plan.busy, order, *laws))


def drawing_order(points: Floats, slots: Ints, nodes: Ints) -> Ints:
    """Node by node, from coarse to fine, which suits the approximation.

    A node's first points are the slots with most factors of 2. They ignore the path, so that
    similar designs meet similar fields. The rest follow in max-min order (Guinness, 2018).
    """
    number = slots + 1
    order = np.lexsort((number, -(number & -number), nodes))
    for of_one_node in np.split(order, np.flatnonzero(np.diff(nodes[order])) + 1):
        _farthest_first(points[of_one_node, 0], points[of_one_node, 1], of_one_node)
    return order


@compiled
def _farthest_first(east: Floats, north: Floats, order: Ints) -> None:
    """Past the exact part, puts next the point that is farthest from all those before it."""
    gaps = np.empty(len(order))
    for point in range(len(order)):
        gaps[point] = np.inf
    for place in range(len(order) - 1):
        after = best = place + 1
        for point in range(after, len(order)):
            square = (east[point] - east[place]) ** 2 + (north[point] - north[place]) ** 2
            gaps[point] = min(gaps[point], square)
            if place >= NEIGHBOURS and gaps[point] > gaps[best]:
                best = point
        order[after], order[best] = order[best], order[after]
        for values in (east, north, gaps):
            values[after], values[best] = values[best], values[after]


@compiled
def _conditional_laws(
    points: Floats, nodes: Ints, order: Ints
) -> tuple[Ints, Ints, Floats, Floats]:
    """Each point's number of neighbours, which they are, their weights, and its own deviation."""
    size = len(order)
    counts, deviations = np.zeros(size, np.int64), np.empty(size)
    neighbours, weights = np.zeros((size, NEIGHBOURS + 1), np.int64), np.zeros((size, NEIGHBOURS))
    factor = np.zeros((NEIGHBOURS + 1, NEIGHBOURS + 1))
    first = 0
    for place in range(size):
        point = order[place]
        if nodes[point] != nodes[order[first]]:
            first = place
        near, weight = neighbours[point], weights[point]
        count = counts[point] = _nearest(points, point, order[first:place], near)
        near[count] = point
        _cholesky(points, near, count + 1, factor)
        deviations[point] = factor[count, count]
        for row in range(count - 1, -1, -1):
            rest = factor[count, row]
            for later in range(row + 1, count):
                rest -= factor[later, row] * weight[later]
            weight[row] = rest / factor[row, row] if factor[row, row] else 0.0
    return counts, neighbours, weights, deviations


@compiled
def _nearest(points: Floats, point: int, candidates: Ints, found: Ints) -> int:
    """Fills `found`, nearest first, by insertion, and gives their number."""
    squares, count = np.empty(NEIGHBOURS + 1), 0
    for other in candidates:
        east, north = points[other, 0] - points[point, 0], points[other, 1] - points[point, 1]
        square, place = east * east + north * north, count
        while place > 0 and squares[place - 1] > square:
            squares[place], found[place] = squares[place - 1], found[place - 1]
            place -= 1
        squares[place], found[place] = square, other
        count = min(count + 1, NEIGHBOURS)
    return count


@compiled
def _cholesky(points: Floats, chosen: Ints, size: int, factor: Floats) -> None:
    """The factor of the chosen points' correlations. A repeated point gets a column of zeros."""
    for row in range(size):
        for column in range(row + 1):
            east = points[chosen[row], 0] - points[chosen[column], 0]
            north = points[chosen[row], 1] - points[chosen[column], 1]
            rest = np.exp(-np.sqrt(east * east + north * north))
            for earlier in range(column):
                rest -= factor[row, earlier] * factor[column, earlier]
            if column == row:
                factor[row, row] = np.sqrt(rest) if rest > _NOTHING_NEW else 0.0
            else:
                pivot = factor[column, column]
                factor[row, column] = rest / pivot if pivot else 0.0


@compiled
def _drawn_in_order(
    scores: Floats,
    slots: Ints,
    order: Ints,
    counts: Ints,
    neighbours: Ints,
    weights: Floats,
    deviations: Floats,
) -> Floats:
    flights, size = len(scores), len(order)
    by_point = np.empty((size, flights))  # flights come last, so that the inner loop vectorises
    field = np.empty((flights, size))
    for point in order:
        own = by_point[point]
        for flight in range(flights):
            own[flight] = deviations[point] * scores[flight, slots[point]]
        for place in range(counts[point]):
            weight, other = weights[point, place], by_point[neighbours[point, place]]
            for flight in range(flights):
                own[flight] += weight * other[flight]
        for flight in range(flights):
            field[flight, point] = own[flight]
    return field
