"""The order of the nodes on the shortest path from start to finish."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.tours.local_search import short_path

MAX_EXACT_NODES = 12


def shortest_order(start: ArrayLike, nodes: ArrayLike, finish: ArrayLike) -> Ints:
    """Node indices in visiting order: exact up to 12 nodes, from a local search above that."""
    points = np.vstack([np.asarray(part, float).reshape(-1, 2) for part in (start, nodes, finish)])
    return np.array(_order(points.tobytes()), dtype=np.int64)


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
