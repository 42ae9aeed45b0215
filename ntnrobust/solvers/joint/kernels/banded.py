"""Solves (T + UUᵀ)·x = b for a symmetric T with three bands beside its diagonal and a slim U."""

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels.compiled import compiled


@compiled
def _factor(bands: Floats) -> int:
    """LDLᵀ in place, where bands[i, j] is T[i, i − j]. Returns the number of negative pivots."""
    negative = 0
    for row in range(3, len(bands) - 3):
        third = bands[row, 3]
        second = bands[row, 2] - third * bands[row - 2, 1]
        first = bands[row, 1] - third * bands[row - 1, 2] - second * bands[row - 1, 1]
        bands[row, 3] = third * bands[row - 3, 0]
        bands[row, 2] = second * bands[row - 2, 0]
        bands[row, 1] = first * bands[row - 1, 0]
        pivot = bands[row, 0] - third * bands[row, 3] - second * bands[row, 2]
        pivot -= first * bands[row, 1]
        bands[row, 0] = 1 / pivot
        negative += pivot < 0
    return negative


@compiled
def solve_banded(bands: Floats, columns: Floats, solved: Floats, answer: Floats) -> bool:
    """Returns False if the matrix is not positive definite. It overwrites `bands` and `solved`.

    `columns` is U with b as one more column. All arrays have three rows of zeros at each end.
    """
    rows, width = columns.shape
    rank = width - 1
    negative = _factor(bands)
    if negative > rank:
        return False
    for row in range(3, rows - 3):
        first, second, third = bands[row, 1], bands[row, 2], bands[row, 3]
        for column in range(width):
            solved[row, column] = (
                columns[row, column]
                - first * solved[row - 1, column]
                - second * solved[row - 2, column]
                - third * solved[row - 3, column]
            )
    small = np.zeros((rank, width))
    for row in range(rows - 4, 2, -1):
        own, first = bands[row, 0], bands[row + 1, 1]
        second, third = bands[row + 2, 2], bands[row + 3, 3]
        for column in range(width):
            solved[row, column] = (
                own * solved[row, column]
                - first * solved[row + 1, column]
                - second * solved[row + 2, column]
                - third * solved[row + 3, column]
            )
        for term in range(rank):
            entry = columns[row, term]
            if entry != 0:
                for column in range(width):
                    small[term, column] += entry * solved[row, column]

    # Woodbury's identity. The sum is definite just if I + UᵀT⁻¹U has as many negative pivots as T.
    for term in range(rank):
        small[term, term] += 1
        negative -= small[term, term] < 0
        for other in range(term + 1, rank):
            factor = small[term, other] / small[term, term]
            for column in range(other, width):
                small[other, column] -= factor * small[term, column]
    if negative != 0:
        return False
    for term in range(rank - 1, -1, -1):
        for other in range(term + 1, rank):
            small[term, rank] -= small[term, other] * small[other, rank]
        small[term, rank] /= small[term, term]
    for row in range(3, rows - 3):
        entry = solved[row, rank]
        for term in range(rank):
            entry -= solved[row, term] * small[term, rank]
        answer[row] = entry
    return True
