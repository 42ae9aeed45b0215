"""Where each node is heard: the rings of horizontal distance in which it reaches `min_snr`."""

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.distance_law import FARTHEST_M, STEP, TIP
from ntnrobust.model.problem import Problem


def rings_of(problem: Problem, farthest: Floats, margin: float) -> Floats:
    """A row of inner and outer radii for each of these greatest effective distances.

    Each ring is narrowed by the margin. An antenna's nulls can give a node several, and a row with
    fewer than another repeats its last.
    """
    rings = {each: _edges(problem, each) for each in set(farthest.tolist())}
    count = max(map(len, rings.values()))
    table = np.array([rings[at][np.arange(count).clip(max=len(rings[at]) - 1)] for at in farthest])
    narrowing = np.minimum(margin, np.diff(table) / 2)
    return (table + narrowing * [1, -1]).reshape(len(farthest), -1)


def _edges(problem: Problem, farthest: float) -> Floats:
    """A ring that includes the place overhead begins below 0, so that it has no inner edge."""

    def heard(radius: Floats) -> np.ndarray:
        return problem.distance_law(problem.altitude**2 + radius**2) <= farthest

    radii = np.append(
        0, np.exp(np.arange(np.log(TIP * problem.altitude), np.log(FARTHEST_M), STEP / 2))
    )
    within = heard(radii)
    (changes,) = np.nonzero(np.diff(within))
    near, far = radii[changes], radii[changes + 1]
    for _ in range(45):
        middle = (near + far) / 2
        same = heard(middle) == within[changes]
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    edges = [*[-FARTHEST_M] * int(within[0]), *near, *[FARTHEST_M] * int(within[-1])]
    return np.reshape(edges or [0.0, 0.0], (-1, 2))
