"""All that the kernels know of the ground channel: the effective squared distance D(s)."""

from math import exp, log

from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.records import Law


@compiled
def effective_distance(law: Law, east: float, north: float) -> tuple[float, float, float]:
    """D at this offset from a node, and its first two derivatives by the squared distance."""
    squared = law.least + east * east + north * north
    if len(law.table) == 0:
        return squared, 1.0, 0.0
    place = (log(squared) - law.first) * law.density
    row = int(min(place, len(law.table) - 1)) if place > 0 else 0
    t, table = place - row, law.table
    c1, c2, c3 = table[row, 1], table[row, 2], table[row, 3]
    distance = exp(table[row, 0] + t * (c1 + t * (c2 + t * c3)))
    exponent = (c1 + t * (2 * c2 + 3 * t * c3)) * law.density
    change = (2 * c2 + 6 * t * c3) * law.density * law.density
    ratio = distance / squared
    return distance, ratio * exponent, ratio * (change + exponent * (exponent - 1)) / squared
