"""Solves (T + UUᵀ)·x = b, where T is symmetric with five bands beside its diagonal.

U has a column per node and one for the battery. Each row belongs to one node, so two numbers per
row hold all of U. With z = Uᵀx as further unknowns, the matrix is T with U as its *border* and −I
in the corner. The frontal method (Irons, 1970) eliminates a node's unknown right after its last
row, so the work grows only with the number of nodes whose slots overlap in time.

Every array has five rows of zeros at each end.
"""

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels.compiled import allocating, compiled

BANDS = 5
# Columns of the system: T[i, i] to T[i, i − 5], then the row's two entries of U, and b.
OF_NODE, OF_BATTERY, RIGHT_SIDE = range(BANDS + 1, BANDS + 4)
SYSTEM_COLUMNS = BANDS + 4
# Columns of the spans: the first and last row of each column of the border, and the front, which
# lists the columns that have begun and not yet ended.
FIRST_ROW, LAST_ROW, FRONT = range(3)


@compiled
def row_of(waypoint: int) -> int:
    """The first of a waypoint's two rows. The path's ends have none."""
    return 2 * waypoint + BANDS - 2


@compiled
def _after(row: int) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64, np.uint64]:
    at = np.uint64  # an unsigned index spares numba the test for a negative one
    return at(row + 1), at(row + 2), at(row + 3), at(row + 4), at(row + 5)


@compiled
def _fill_border(system: Floats, owner: Ints, border: Floats, spans: Ints) -> bool:
    """Returns whether the battery has entries."""
    battery, charged = len(border) - 2, False
    for row in range(len(system)):
        border[battery, row] = system[row, OF_BATTERY]
        border[battery + 1, row] = system[row, RIGHT_SIDE]
        charged |= system[row, OF_BATTERY] != 0
        if system[row, OF_NODE] != 0:
            spans[owner[row], LAST_ROW] = row
            if spans[owner[row], FIRST_ROW] == 0:
                spans[owner[row], FIRST_ROW] = row
    for node in range(battery):
        for row in range(spans[node, FIRST_ROW], spans[node, LAST_ROW] + BANDS + 1):
            border[node, row] = system[row, OF_NODE] if owner[row] == node else 0.0
    return charged


@compiled
def _factor(system: Floats, owner: Ints, border: Floats, spans: Ints, corner: Floats) -> bool:
    """LDLᵀ in place, with D inverted. The last row of `corner` is a workspace.

    By Sylvester's law, T + UUᵀ is definite just if there is one negative pivot per column of U.
    """
    battery, at, workspace = len(border) - 2, np.uint64, np.uint64(len(border))
    spans[0, FRONT], spans[1, FRONT] = battery + 1, battery
    size = 2 if _fill_border(system, owner, border, spans) else 1
    signed, surplus, ending = BANDS, 0, False
    while signed < len(system) - BANDS:
        row, node = at(signed), owner[at(signed)]
        r1, r2, r3, r4, r5 = _after(signed)
        if ending:  # the pivot is the node's own unknown
            kept = 0
            for place in range(size):
                other = spans[place, FRONT]
                spans[kept, FRONT] = other
                corner[workspace, kept] = corner[node, other] + corner[other, node]
                kept += other != node
            size, surplus = kept, surplus - 1
            inverse = corner[node, node] = 1 / (corner[node, node] - 1)
            e1, e2, e3 = border[node, r1], border[node, r2], border[node, r3]
            e4, e5 = border[node, r4], border[node, r5]
        else:
            if spans[node, FIRST_ROW] == signed:
                spans[size, FRONT], size = node, size + 1
            for place in range(size):
                corner[workspace, place] = border[at(spans[place, FRONT]), row]
            inverse = system[row, 0] = 1 / system[row, 0]
            e1, e2, e3 = system[r1, 1], system[r2, 2], system[r3, 3]
            e4, e5 = system[r4, 4], system[r5, 5]
        surplus += inverse < 0
        if surplus >= size:  # more than the front's unknowns could make up for
            return False

        l1, l2, l3, l4, l5 = e1 * inverse, e2 * inverse, e3 * inverse, e4 * inverse, e5 * inverse
        system[r1, 0] -= l1 * e1
        system[r2, 1] -= l1 * e2
        system[r2, 0] -= l2 * e2
        system[r3, 2] -= l1 * e3
        system[r3, 1] -= l2 * e3
        system[r3, 0] -= l3 * e3
        if e4 != 0 or e5 != 0:  # only bends reach this far
            for far, entry, band in ((r4, e4, 3), (r5, e5, 4)):
                system[far, band] -= l1 * entry
                system[far, band - 1] -= l2 * entry
                system[far, band - 2] -= l3 * entry
                system[far, band - 3] -= l4 * entry
            system[r5, 0] -= l5 * e5
        for place in range(size):
            column, entry = at(spans[place, FRONT]), corner[workspace, place]
            border[column, r1] -= l1 * entry
            border[column, r2] -= l2 * entry
            border[column, r3] -= l3 * entry
            border[column, r4] -= l4 * entry
            border[column, r5] -= l5 * entry
            earlier = 0
            while earlier <= place and place:  # a range would be vectorised, at a loss
                other = at(spans[at(earlier), FRONT])
                corner[column, other] -= inverse * entry * corner[workspace, at(earlier)]
                earlier += 1
        ending = not ending and spans[node, LAST_ROW] == signed
        signed += not ending
    corner[battery, battery] = 1 / (corner[battery, battery] - 1)
    return surplus + (corner[battery, battery] < 0) == 1


@allocating
def solve_bordered(system: Floats, owner: Ints, border: Floats, answer: Floats) -> bool:
    """Returns False if the matrix is not positive definite. It overwrites the bands.

    `border` is a workspace for the columns of U and for b, one in each row.
    """
    battery, right = len(border) - 2, len(border) - 1
    spans, corner = np.zeros((right + 1, 3), np.int64), np.zeros((right + 2, right + 1))
    if not _factor(system, owner, border, spans, corner):
        return False
    z = np.zeros(right + 1)
    z[right], z[battery] = -1.0, corner[battery, right] * corner[battery, battery]
    for row in range(len(system)):
        answer[row] = border[right, row] - z[battery] * border[battery, row]
    for row in range(len(system) - BANDS - 1, BANDS - 1, -1):
        node = owner[row]
        if spans[node, LAST_ROW] == row:
            known = 0.0
            for other in range(right + 1):
                known += (corner[node, other] + corner[other, node]) * z[other]
            for later in range(row + 1, row + BANDS + 1):
                known += border[node, later] * answer[later]
            z[node] = -known * corner[node, node]
            for earlier in range(spans[node, FIRST_ROW], row + 1):
                answer[earlier] -= z[node] * border[node, earlier]
        r1, r2, r3, r4, r5 = _after(row)
        far = system[r5, 5] * answer[r5] + system[r4, 4] * answer[r4] + system[r3, 3] * answer[r3]
        known = answer[row] - far - system[r2, 2] * answer[r2] - system[r1, 1] * answer[r1]
        answer[row] = known * system[row, 0]
    return True
