"""A lower confidence bound on the true ε-quantile of the gain, from simulated errors."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ntnrobust.link.array import AntennaArray, Beam, unit
from ntnrobust.link.robust import best_of, robust_beam
from ntnrobust.model.arrays import Floats

if TYPE_CHECKING:
    from ntnrobust.link.losses import LossTail

RISK = 1e-3  # the chance that the bound is wrong, over all candidate beams together

# All targets from COMMON_EPSILON up read the same draws, which makes G monotone in ε. These counts
# put 7,000 draws in the tail at ε = 0.001, and at 0.01 for a flight of 110 slots. The true outage
# then falls below 0.9 ε only by an accident of nearly five standard deviations.
COMMON_EPSILON = 1e-3
COMMON_DRAWS = 7_168_000
MAX_DRAWS = 76_800_000
MIN_EPSILON = 1e-6

# Robust beams for these shares of the deviation and these targets are candidates. The bound is
# cautious, so the beam that is truly best is often one that it picks for a smaller deviation.
ROBUST_CANDIDATES = ((0.5, 0.1), (0.7, 0.01), (1.0, 0.3), (1.0, 0.03), (1.0, 0.001))


@lru_cache(maxsize=32_768)
def calibrated_beam(array: AntennaArray, epsilon: float) -> Beam:
    # The robust guarantee is certain, so it costs no confidence. It covers the single antenna.
    certain = robust_beam(array, epsilon)
    if certain.gain == array.peak_gain:
        return certain
    beam = _best_bound(array, max(epsilon, COMMON_EPSILON), COMMON_DRAWS)
    if epsilon < COMMON_EPSILON:
        rare = _best_bound(array, epsilon, MAX_DRAWS)
        beam = Beam(min(rare.gain, beam.gain), rare.weights)  # monotone across the two samples
    return best_of([certain, beam])


def bounding_rank(draws: int, epsilon: float, risk: float) -> int:
    """The largest k for which the k-th lowest gain tops the ε-quantile with at most this chance."""
    from scipy.stats import binom  # too slow an import for checking a study file

    return int(binom.ppf(risk, draws, epsilon))


def _best_bound(array: AntennaArray, epsilon: float, draws: int) -> Beam:
    sampled = _sampled(array, draws)
    # The candidates share the risk, so that the bound holds for whichever of them looks best.
    rank = bounding_rank(draws, epsilon, RISK / len(sampled))
    return best_of(
        Beam(array.gain_after(weights, tail.ranked(rank)), weights) for weights, tail in sampled
    )


@lru_cache(maxsize=32)
def _sampled(array: AntennaArray, draws: int) -> list[tuple[Floats, "LossTail"]]:
    from ntnrobust.link.losses import Purpose, sample_losses
    from ntnrobust.link.phase_errors import PhaseErrors  # these two load numba

    candidates = _candidates(array)
    errors = PhaseErrors(array.deviation, antenna_correlation=array.correlation)
    received = [weights * array.amplitude for weights in candidates]
    tails = sample_losses(errors, received, draws, Purpose.CALIBRATION)
    return list(zip(candidates, tails, strict=True))


def _candidates(array: AntennaArray) -> list[Floats]:
    """Distinct beams of two or more antennas. They do not depend on ε, or G could fall with it."""
    beams = [array.matched_weights, unit(np.ones(array.antennas))]
    for share, epsilon in ROBUST_CANDIDATES:
        beams.append(
            robust_beam(replace(array, deviation=share * array.deviation), epsilon).weights
        )
    if any(np.count_nonzero(weights) == 1 for weights in beams):
        # Where the bound gives up on the other antennas, a little of them may still help.
        beams.append(unit(array.strongest_antenna.weights + 0.4 * array.matched_weights))
    distinct = {weights.tobytes(): weights for weights in beams if np.count_nonzero(weights) > 1}
    return list(distinct.values())
