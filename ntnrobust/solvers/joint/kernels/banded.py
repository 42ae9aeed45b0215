"""Solves (T + UUᵀ)·x = b, where T is symmetric with five bands beside its diagonal.

U has a column per node and one for the battery. Each row belongs to one node, so two numbers per
row hold all of U. Every array has five rows of zeros at each end.
"""

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels.compiled import allocating, compiled

BANDS = 5
# Columns of the system: T[i, i] to T[i, i − 5], then the row's two entries of U, and b.
OF_NODE, OF_BATTERY, RIGHT_SIDE = range(BANDS + 1, BANDS + 4)
SYSTEM_COLUMNS = BANDS + 4


@compiled
def row_of(waypoint: int) -> int:
    """The first of a waypoint's two rows. The path's ends have none."""
    return 2 * waypoint + BANDS - 2


@compiled
def _factor(system: Floats) -> int:
    """LDLᵀ in place of the bands, with D inverted. Returns the number of negative pivots."""
    negative = 0
    for signed in range(BANDS, len(system) - BANDS):
        row = np.uint64(signed)  # an unsigned index spares numba the test for a negative one
        r1, r2, r3, r4, r5 = _rows_from(signed, -1)
        e5 = system[row, 5]
        e4 = system[row, 4] - e5 * system[r4, 1]
        e3 = system[row, 3] - e5 * system[r3, 2] - e4 * system[r3, 1]
        e2 = system[row, 2] - e5 * system[r2, 3] - e4 * system[r2, 2] - e3 * system[r2, 1]
        e1 = system[row, 1] - e5 * system[r1, 4] - e4 * system[r1, 3] - e3 * system[r1, 2]
        e1 -= e2 * system[r1, 1]
        l5, l4, l3 = e5 * system[r5, 0], e4 * system[r4, 0], e3 * system[r3, 0]
        l2, l1 = e2 * system[r2, 0], e1 * system[r1, 0]
        pivot = system[row, 0] - e5 * l5 - e4 * l4 - e3 * l3 - e2 * l2 - e1 * l1
        system[row, 0], system[row, 1], system[row, 2] = 1 / pivot, l1, l2
        system[row, 3], system[row, 4], system[row, 5] = l3, l4, l5
        negative += pivot < 0
    return negative


@compiled
def _rows_from(row: int, way: int) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64, np.uint64]:
    at = np.uint64
    return at(row + way), at(row + 2 * way), at(row + 3 * way), at(row + 4 * way), at(row + 5 * way)


@compiled
def _substitute(system: Floats, owner: Ints, rank: int, columns: Floats) -> None:
    """Sets `columns` to T⁻¹ times U and b. They share each pass, which keeps the processor busy."""
    width = columns.shape[1]
    for signed in range(BANDS, len(system) - BANDS):
        row = np.uint64(signed)
        r1, r2, r3, r4, r5 = _rows_from(signed, -1)
        l1, l2, l3 = system[row, 1], system[row, 2], system[row, 3]
        l4, l5 = system[row, 4], system[row, 5]
        for at in range(width):
            far = l5 * columns[r5, at] + l4 * columns[r4, at] + l3 * columns[r3, at]
            columns[row, at] = -far - l2 * columns[r2, at] - l1 * columns[r1, at]
        columns[row, owner[row]] += system[row, OF_NODE]
        columns[row, rank - 1] += system[row, OF_BATTERY]
        columns[row, rank] += system[row, RIGHT_SIDE]
    for signed in range(len(system) - BANDS - 1, BANDS - 1, -1):
        row = np.uint64(signed)
        r1, r2, r3, r4, r5 = _rows_from(signed, 1)
        l0, l1, l2, l3 = system[row, 0], system[r1, 1], system[r2, 2], system[r3, 3]
        l4, l5 = system[r4, 4], system[r5, 5]
        for at in range(width):
            far = l5 * columns[r5, at] + l4 * columns[r4, at] + l3 * columns[r3, at]
            near = l2 * columns[r2, at] + l1 * columns[r1, at]
            columns[row, at] = l0 * columns[row, at] - far - near


@allocating
def solve_banded(system: Floats, owner: Ints, columns: Floats, answer: Floats) -> bool:
    """Returns False if the matrix is not positive definite. It overwrites the bands.

    `columns` is room for U and b.
    """
    rank = columns.shape[1] - 1
    negative = _factor(system)
    if negative > rank:
        return False
    _substitute(system, owner, rank, columns)
    small = np.zeros((rank, rank + 1))  # UᵀT⁻¹U, and UᵀT⁻¹b as one more column
    for row in range(len(system)):
        node, of_node, of_battery = owner[row], system[row, OF_NODE], system[row, OF_BATTERY]
        for at in range(rank + 1):
            small[node, at] += of_node * columns[row, at]
        if of_battery != 0:
            for at in range(rank + 1):
                small[rank - 1, at] += of_battery * columns[row, at]

    # Woodbury's identity. The sum is definite just if I + UᵀT⁻¹U has as many negative pivots as T.
    for term in range(rank):
        small[term, term] += 1
        negative -= small[term, term] < 0
        for other in range(term + 1, rank):
            factor = small[term, other] / small[term, term]
            source, target = small[term, other:], small[other, other:]
            for at in range(len(target)):
                target[at] -= factor * source[at]
    if negative != 0:
        return False
    weights = np.zeros(rank)
    for term in range(rank - 1, -1, -1):
        known = small[term, rank]
        for other in range(term + 1, rank):
            known -= small[term, other] * weights[other]
        weights[term] = known / small[term, term]
    for row in range(len(system)):
        entry = columns[row, rank]
        for term in range(rank):
            entry -= columns[row, term] * weights[term]
        answer[row] = entry
    return True
