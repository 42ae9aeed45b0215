"""What it is foreseen to gain when slots pass from one stretch of a schedule to another."""

from math import inf

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels.compiled import compiled


@compiled
def stretch_edges(labels: Ints) -> Ints:
    """Where each run of equal labels begins, and where the last one ends."""
    edges, count = np.empty(len(labels) + 1, np.int64), 0
    for place in range(len(labels) + 1):
        if place == 0 or place == len(labels) or labels[place] != labels[place - 1]:
            edges[count], count = place, count + 1
    return edges[:count]


@compiled
def shift_gains(
    edges: Ints, served: Ints, counts: Ints, worth: Floats, crowding: Floats, amount: int
) -> Floats:
    """By giving and taking stretch. `worth` is per slot; `counts` and `crowding` are per node."""
    stretches = len(edges) - 1
    mean, gain = np.empty(stretches), np.empty((stretches, stretches))
    for stretch in range(stretches):
        mean[stretch] = 0.0
        for slot in range(edges[stretch], edges[stretch + 1]):
            mean[stretch] += worth[slot] / (edges[stretch + 1] - edges[stretch])
    for donor in range(stretches):
        giver = served[edges[donor]]
        able = counts[giver] > amount and edges[donor + 1] - edges[donor] >= amount
        for taker in range(stretches):
            node = served[edges[taker]]
            crowded = amount * (crowding[giver] + crowding[node]) if node != giver else 0.0
            each = mean[taker] - mean[donor] - crowded
            gain[donor, taker] = amount * each if able and taker != donor else -inf
    return gain
