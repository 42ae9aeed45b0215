"""The beam with the largest Bernstein-type guarantee.

Newton's method (`refine`) starts from the relaxation's rank-one beam. Where the relaxation is not
tight it also starts from the rows of W and from subarrays, and for a large array only from those.

`link/bernstein.py` states the bound.

The result is compared with the matched beam (b ∝ α) and the strongest single antenna.

References
----------
Tang, Jiang, Zhang, Du, Liu and Liu, "Energy-efficient integrated communication and computation via
non-terrestrial networks with uncertainty awareness".
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ntnrobust.link.array import GAIN_ROUNDING, AntennaArray, Beam, unit
from ntnrobust.link.bernstein import guaranteed
from ntnrobust.link.refine import ROUGH_BARRIERS, refine
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Link
from ntnrobust.model.scenario import Scenario

# With correlated errors the relaxation has M⁴ coefficients, and SCS's time grows as M⁶.
MAX_RELAXED_ANTENNAS = 16

# A beam this close to the relaxation's optimum, relative to the peak gain, is the best there is.
RELAXATION_GAP = 1e-7

SUBARRAY_STARTS = 6


def robust(scenario: Scenario, epsilon: float) -> Link:
    return robust_beam(AntennaArray.of(scenario), epsilon).link


@lru_cache(maxsize=32_768)
def robust_beam(array: AntennaArray, epsilon: float) -> Beam:
    """Every guarantee is recomputed from its beam, so none rests on a solver's accuracy."""
    beams = [guaranteed(array, array.matched_weights, epsilon), array.strongest_antenna]
    if best_of(beams).gain > array.peak_gain * (1 - 20 * GAIN_ROUNDING):
        return best_of(beams)

    if array.antennas > MAX_RELAXED_ANTENNAS:
        starts = [beam.weights for beam in _subarrays(array, epsilon, centres=1)[:1]]
    else:
        from ntnrobust.link.relaxation import relaxation_of  # cvxpy takes a second to import

        relaxation = relaxation_of(array)
        ceiling, outer = relaxation.solve(epsilon)
        beams += _refined(array, relaxation.rank_one(epsilon, outer), epsilon)
        if abs(best_of(beams).gain / array.peak_gain - ceiling) < RELAXATION_GAP:
            return best_of(beams)
        # W mixes several good beams, and each of its rows leans to one of them.
        starts = [unit(np.abs(row)) for row in outer[np.diag(outer) > 1e-3]]
        subarrays = _subarrays(array, epsilon, centres=array.antennas)
        starts += [beam.weights for beam in subarrays[:SUBARRAY_STARTS]]
    return best_of(beams + _searched(array, [array.matched_weights, *starts], epsilon))


def best_of(beams: Iterable[Beam]) -> Beam:
    """The beam of the highest gain. The earlier wins a tie, so list the simple ones first.

    Designs with the very same beam share most of their stress test.
    """
    beams = list(beams)
    highest = max(beam.gain for beam in beams)
    return next(beam for beam in beams if beam.gain >= highest * (1 - GAIN_ROUNDING))


def _searched(array: AntennaArray, starts: list[Floats], epsilon: float) -> list[Beam]:
    """Climbs from every start, and finishes only the climbs that may end highest."""
    rough = [guaranteed(array, refine(array, s, epsilon, ROUGH_BARRIERS), epsilon) for s in starts]
    floor = max(beam.gain for beam in rough) - 3 * ROUGH_BARRIERS[-1] * array.peak_gain
    distinct: list[Floats] = []
    for beam in rough:
        if beam.gain > floor and all(np.abs(beam.weights - w).max() > 1e-2 for w in distinct):
            distinct.append(beam.weights)
    return [beam for weights in distinct for beam in _refined(array, weights, epsilon)]


def _refined(array: AntennaArray, start: Floats, epsilon: float) -> list[Beam]:
    weights = refine(array, start, epsilon)
    # The barrier leaves a trace of weight on the antennas that are better switched off.
    pruned = unit(np.where(weights > 1e-7, weights, 0.0))
    return [guaranteed(array, pruned, epsilon), guaranteed(array, weights, epsilon)]


def _subarrays(array: AntennaArray, epsilon: float, centres: int) -> list[Beam]:
    """Matched beams on the 2, 4, 8... antennas whose errors best follow one's own, best first."""
    power = array.matched_weights**2
    closeness = np.round(array.error_factor @ array.error_factor.T / array.deviation**2, 9)
    promise = np.round(power * (closeness @ power), 12)
    beams = {}
    for centre in np.argsort(-promise, kind="stable")[:centres]:
        rank = np.argsort(np.lexsort((-power, -closeness[centre])))
        for size in 2 ** np.arange(1, np.ceil(np.log2(array.antennas))):
            weights = unit(array.amplitude * (rank < size))
            beams[weights.tobytes()] = guaranteed(array, weights, epsilon)
    return sorted(beams.values(), key=lambda beam: -beam.gain)
