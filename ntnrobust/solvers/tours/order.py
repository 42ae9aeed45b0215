"""The order of the nodes on the shortest path from start to finish.

References
----------
Held and Karp (1962), "A dynamic programming approach to sequencing problems", J. SIAM 10(1), for
the exact order.

Held and Karp (1970), "The traveling-salesman problem and minimum spanning trees", Operations
Research 18(6), for the lower bound.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import minimum_spanning_tree

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.tours.local_search import short_path

MAX_EXACT_NODES = 12
TOLL_STEPS = 100


def shortest_order(start: ArrayLike, nodes: ArrayLike, finish: ArrayLike) -> Ints:
    """Node indices in visiting order: exact up to 12 nodes, from a local search above that.

    The way does not depend on the order in which the nodes are listed.
    """
    places = np.asarray(nodes, float).reshape(-1, 2)
    by_place = np.lexsort(places.T[::-1])
    return by_place[list(_order(_coordinates(start, places[by_place], finish)))]


def least_length(start: Floats, nodes: Floats, finish: Floats) -> float:
    """A lower bound on every way from start to finish through all nodes, by Held and Karp.

    A way is a spanning tree in which each node has two edges and each end one. Tolls on the
    points push the shortest tree towards that.
    """
    points = np.vstack([start, nodes[np.lexsort(nodes.T[::-1])], finish])
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    wanted = np.r_[1, np.full(len(nodes), 2), 1]
    toll, bound = np.zeros(len(points)), 0.0
    for step in 0.5 * np.sort(distance)[:, 1:3].mean() * 0.95 ** np.arange(TOLL_STEPS):
        weight = distance + toll + toll[:, None]
        # scipy takes a weight of 0 for no edge, and a constant on all edges changes no tree.
        first, second = minimum_spanning_tree(np.triu(weight - weight.min() + 1, 1)).nonzero()
        bound = max(bound, float(weight[first, second].sum() - toll @ wanted))
        surplus = np.bincount(np.r_[first, second], minlength=len(points)) - wanted
        if not surplus.any():
            break
        toll += step * surplus
    return bound


def _coordinates(*parts: ArrayLike) -> bytes:
    return np.vstack([np.asarray(part, float).reshape(-1, 2) for part in parts]).tobytes()


@lru_cache(maxsize=64)
def _order(coordinates: bytes) -> tuple[int, ...]:
    points = np.frombuffer(coordinates).reshape(-1, 2)
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    if len(points) - 2 <= MAX_EXACT_NODES:
        return tuple(_held_karp(distance))
    return tuple(point - 1 for point in short_path(distance)[1:-1])


def _held_karp(distance: Floats) -> list[int]:
    """Dynamic programming over sets of nodes. The first and last points are the ends."""
    count = len(distance) - 2
    between, bit = distance[1:-1, 1:-1], 1 << np.arange(count)
    # length[s, k] is the shortest way from the start through the set s that ends at its node k.
    length = np.full((1 << count, count), np.inf)
    length[bit, np.arange(count)] = distance[0, 1:-1]
    size = np.bitwise_count(np.arange(1 << count))
    for members in range(2, count + 1):
        sets = np.flatnonzero(size == members)
        row, last = np.nonzero(sets[:, None] & bit)
        length[sets[row], last] = (length[sets[row] ^ bit[last]] + between[last]).min(axis=1)

    order, remaining, onward = [], (1 << count) - 1, distance[1:-1, -1]
    while remaining:
        node = int(np.argmin(length[remaining] + onward))
        order.append(node)
        remaining, onward = remaining ^ (1 << node), between[node]
    return order[::-1]
