"""The beam with the largest Bernstein-type guarantee."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ntnrobust.link.array import GAIN_ROUNDING, AntennaArray, Beam, unit
from ntnrobust.link.bernstein import guaranteed
from ntnrobust.link.refine import refine
from ntnrobust.model.arrays import Floats

# With correlated errors the relaxation has M⁴ coefficients, and SCS's time grows as M⁶.
MAX_RELAXED_ANTENNAS = 16

# A beam this close to the relaxation's optimum, relative to the peak gain, is the best there is.
RELAXATION_GAP = 1e-7

FURTHER_STARTS = 3


@lru_cache(maxsize=32_768)
def robust_beam(array: AntennaArray, epsilon: float) -> Beam:
    """Every guarantee is recomputed from its beam, so none rests on a solver's accuracy."""
    matched = guaranteed(array, array.matched_weights, epsilon)
    beams = [matched, array.strongest_antenna]
    if best_of(beams).gain > array.peak_gain * (1 - 20 * GAIN_ROUNDING):
        return best_of(beams)

    if array.antennas > MAX_RELAXED_ANTENNAS:
        beams += _refined(array, matched.weights, epsilon)
        starts = _subarrays(array)
    else:
        from ntnrobust.link.relaxation import relaxation_of  # cvxpy takes a second to import

        relaxation = relaxation_of(array)
        ceiling, outer = relaxation.solve(epsilon)
        beams += _refined(array, relaxation.rank_one(epsilon, outer), epsilon)
        if abs(best_of(beams).gain / array.peak_gain - ceiling) < RELAXATION_GAP:
            return best_of(beams)
        # W mixes beams that are about equally good, and each of its rows leans to one of them.
        starts = [unit(np.abs(row)) for row in outer[np.diag(outer) > 1e-3]] + _subarrays(array)

    ranked = sorted((guaranteed(array, start, epsilon) for start in starts), key=lambda b: -b.gain)
    for start in ranked[:FURTHER_STARTS]:
        beams += [start, *_refined(array, start.weights, epsilon)]
    return best_of(beams)


def best_of(beams: Iterable[Beam]) -> Beam:
    """The beam of the highest gain. Within rounding the earlier one wins, so list simple ones first.

    Designs with the very same beam share most of their stress test.
    """
    beams = list(beams)
    highest = max(beam.gain for beam in beams)
    return next(beam for beam in beams if beam.gain >= highest * (1 - GAIN_ROUNDING))


def _refined(array: AntennaArray, start: Floats, epsilon: float) -> list[Beam]:
    weights = refine(array, start, epsilon)
    # The barrier leaves a trace of weight on the antennas that are better switched off.
    pruned = unit(np.where(weights > 1e-7, weights, 0.0))
    return [guaranteed(array, pruned, epsilon), guaranteed(array, weights, epsilon)]


def _subarrays(array: AntennaArray) -> list[Floats]:
    """Matched beams on the 2, 4, 8... antennas whose errors best follow a strong antenna's."""
    covariance = array.error_factor @ array.error_factor.T
    closeness = np.round(covariance / array.deviation**2, 9)
    centre = np.argmax(np.round(closeness @ array.amplitude**2 * array.amplitude**2, 9))
    order = np.lexsort((-array.amplitude, -closeness[centre]))
    rank = np.argsort(order)
    sizes = 2 ** np.arange(1, np.ceil(np.log2(array.antennas)))
    return [unit(array.amplitude * (rank < size)) for size in sizes]
