"""Solves (T + UUᵀ)·x = b, where T is symmetric with three bands beside its diagonal.

U has a column per node and one for the battery. Each row belongs to one node, so two numbers per
row hold all of U. Every array has three rows of zeros at each end.
"""

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels.compiled import compiled

# Columns of the system: T[i, i] to T[i, i − 3], the row's two entries of U, and b.
DIAGONAL, FIRST, SECOND, THIRD, OF_NODE, OF_BATTERY, RIGHT_SIDE = range(7)
SYSTEM_COLUMNS = 7


@compiled
def _factor(system: Floats) -> int:
    """LDLᵀ in place of the bands, with D inverted. Returns the number of negative pivots."""
    negative = 0
    for row in range(3, len(system) - 3):
        third = system[row, THIRD]
        second = system[row, SECOND] - third * system[row - 2, FIRST]
        first = system[row, FIRST] - third * system[row - 1, SECOND]
        first -= second * system[row - 1, FIRST]
        system[row, THIRD] = third * system[row - 3, DIAGONAL]
        system[row, SECOND] = second * system[row - 2, DIAGONAL]
        system[row, FIRST] = first * system[row - 1, DIAGONAL]
        pivot = system[row, DIAGONAL] - third * system[row, THIRD] - second * system[row, SECOND]
        pivot -= first * system[row, FIRST]
        system[row, DIAGONAL] = 1 / pivot
        negative += pivot < 0
    return negative


@compiled
def _substitute(system: Floats, vector: Floats) -> None:
    """Multiplies by T⁻¹ in place. For a vector that begins with zeros, the tails are enough."""
    near = middle = far = 0.0
    for row in range(len(vector)):
        known = vector[row] - system[row, THIRD] * far - system[row, SECOND] * middle
        near, middle, far = known - system[row, FIRST] * near, near, middle
        vector[row] = near
    near = middle = far = 0.0
    for row in range(len(vector) - 1, -1, -1):
        # What this row takes from the three before it.
        entry = vector[row] * system[row, DIAGONAL] - near
        near = middle + system[row, FIRST] * entry
        middle, far = far + system[row, SECOND] * entry, system[row, THIRD] * entry
        vector[row] = entry


@compiled
def _project(system: Floats, owner: Ints, vector: Floats, product: Floats) -> None:
    """Sets `product` to Uᵀ times the vector."""
    product[:] = 0.0
    node, of_node, of_battery = owner[0], 0.0, 0.0
    for row in range(len(vector)):
        if owner[row] != node:
            product[node] += of_node
            node, of_node = owner[row], 0.0
        of_node += system[row, OF_NODE] * vector[row]
        of_battery += system[row, OF_BATTERY] * vector[row]
    product[node] += of_node
    product[-1] = of_battery


@compiled
def solve_banded(system: Floats, owner: Ints, nodes: int, answer: Floats) -> bool:
    """Returns False if the matrix is not positive definite. It overwrites the bands."""
    rows, rank = len(system), nodes + 1
    negative = _factor(system)
    if negative > rank:
        return False

    # UᵀT⁻¹U, and UᵀT⁻¹b as one more row. By symmetry, a node needs no row before its first.
    small, begins = np.zeros((rank + 1, rank)), np.full(rank, rows)
    for row in range(rows - 1, -1, -1):
        if system[row, OF_NODE] != 0:
            begins[owner[row]] = row
        if system[row, OF_BATTERY] != 0:
            begins[nodes] = 0
    for term, begin in enumerate(begins):
        if begin < rows:
            tail, owners, vector = system[begin:], owner[begin:], answer[begin:]
            for row in range(len(tail)):
                own = tail[row, OF_NODE] if owners[row] == term else 0.0
                vector[row] = own if term < nodes else tail[row, OF_BATTERY]
            _substitute(tail, vector)
            _project(tail, owners, vector, small[term])
    for term in range(rank):
        for other in range(rank):
            if begins[other] < begins[term]:
                small[term, other] = small[other, term]
    for row in range(rows):
        answer[row] = system[row, RIGHT_SIDE]
    _substitute(system, answer)
    weights = small[rank]
    _project(system, owner, answer, weights)

    # Woodbury's identity. The sum is definite just if I + UᵀT⁻¹U has as many negative pivots as T.
    for term in range(rank):
        small[term, term] += 1
        negative -= small[term, term] < 0
        for other in range(term + 1, rank):
            factor = small[term, other] / small[term, term]
            weights[other] -= factor * weights[term]
            source, target = small[term, other:], small[other, other:]
            for column in range(len(target)):
                target[column] -= factor * source[column]
    if negative != 0:
        return False
    for term in range(rank - 1, -1, -1):
        for other in range(term + 1, rank):
            weights[term] -= small[term, other] * weights[other]
        weights[term] /= small[term, term]
    for row in range(rows):
        answer[row] = system[row, RIGHT_SIDE] - system[row, OF_NODE] * weights[owner[row]]
        answer[row] -= system[row, OF_BATTERY] * weights[nodes]
    _substitute(system, answer)
    return True
