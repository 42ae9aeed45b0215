"""The best beam under any bound on the second-order loss zᵀSz of `bernstein`.

It is the best of the matched beam (b ∝ α), the robust beam and the strongest antenna. For up to 16
unequal or correlated antennas, a local search improves it further.
"""

from functools import lru_cache

import numpy as np

from ntnrobust.link.array import AntennaArray, Beam, unit
from ntnrobust.link.bernstein import Bound, guaranteed
from ntnrobust.link.schemes.robust import best_of, robust_beam
from ntnrobust.model.arrays import Floats

# A climb takes differences for its slopes, so its time grows with the square of the antennas.
MAX_CLIMBING_ANTENNAS = 16


@lru_cache(maxsize=32_768)
def best_beam(array: AntennaArray, epsilon: float, bound: Bound) -> Beam:
    """Every gain is that of the bound for its own beam, so it holds however good the beam is.

    The robust beam is among those tried, so a tighter bound than Bernstein's never gives less.
    """
    starts = [array.matched_weights]
    if not array.is_symmetric:
        starts.append(robust_beam(array, epsilon).weights)
    beams = [guaranteed(array, weights, epsilon, bound) for weights in starts]
    if not array.is_symmetric and array.antennas <= MAX_CLIMBING_ANTENNAS:
        start = max(beams, key=lambda beam: beam.gain).weights
        beams.append(_climbed(array, start, epsilon, bound))
    return best_of([*beams, array.strongest_antenna])


def _climbed(array: AntennaArray, start: Floats, epsilon: float, bound: Bound) -> Beam:
    from scipy.optimize import minimize  # too slow an import for checking a study file

    def beam(weights: Floats) -> Beam:
        return guaranteed(array, unit(weights), epsilon, bound)

    found = minimize(
        lambda weights: -beam(weights).gain / array.peak_gain,
        np.maximum(start, 1e-3),
        bounds=[(1e-9, None)] * array.antennas,
        options={"maxiter": 25, "eps": 1e-6, "ftol": 1e-9},
    )
    return beam(found.x)
