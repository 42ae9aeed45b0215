"""Local search over the order of a sketch's stretches."""

from math import inf

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.sketch import Sketch, sketch_cost


@compiled
def _apply(order: Ints, moves: Ints, move: int, changed: Ints) -> None:
    """A move is the first place of a run, its length, and how far it is rolled; 0 reverses it."""
    first, length, roll = moves[move, 0], moves[move, 1], moves[move, 2]
    for place in range(len(order)):
        changed[place] = order[place]
    for place in range(length):
        source = place + roll if roll else length - 1 - place
        changed[first + place] = order[first + (source if source < length else source - length)]


@compiled
def neighbours(sketch: Sketch, order: Ints, moves: Ints) -> tuple[Ints, Floats]:
    """The order after each move, and how much more it costs."""
    orders, losses = np.empty((len(moves), len(order)), np.int64), np.empty(len(moves))
    cost = sketch_cost(sketch, order, inf)
    for move in range(len(moves)):
        _apply(order, moves, move, orders[move])
        losses[move] = sketch_cost(sketch, orders[move], cost) - cost
    return orders, losses


@compiled
def settle(sketch: Sketch, orders: Ints, moves: Ints, budget: int) -> Floats:
    """Improves each order in place until no move helps, and returns the costs.

    Once `budget` moves have been tried, the remaining orders stay as they are.
    """
    costs, changed = np.empty(len(orders)), np.empty(orders.shape[1], np.int64)
    for start in range(len(orders)):
        order, move, fruitless = orders[start], 0, 0
        costs[start] = sketch_cost(sketch, order, inf)
        while fruitless < len(moves) and budget > 0:
            _apply(order, moves, move, changed)
            cost = sketch_cost(sketch, changed, costs[start])
            move, fruitless, budget = (move + 1) % len(moves), fruitless + 1, budget - 1
            if cost < costs[start]:
                costs[start], fruitless = cost, 0
                for place in range(len(order)):
                    order[place] = changed[place]
                for earlier in range(start):
                    if costs[earlier] == cost:  # an earlier search ended here
                        fruitless = len(moves)
    return costs
