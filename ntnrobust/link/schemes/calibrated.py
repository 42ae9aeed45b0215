"""A lower confidence bound on the true ε-quantile of the gain, from simulated errors.

Draws are added until the relative error is 1.25 %, which keeps the true outage above 0.9 ε.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ntnrobust.link.array import AntennaArray, Beam, unit
from ntnrobust.link.bernstein import guaranteed
from ntnrobust.link.schemes.robust import best_of, robust_beam
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Link
from ntnrobust.model.scenario import Scenario

LEAST_EPSILON = 1e-12

# The estimated outage is kept this many standard errors below ε. One beam's bound is then wrong
# with a chance of 3e-5, and any of the candidates' with less than the promised 0.001.
STANDARD_ERRORS = 4.0
# With this relative error or less, the true outage is above 0.9 ε at that confidence too.
PRECISE = 0.0125
# Blocks of rays. The next number is taken only for a target at which one is not precise.
BLOCKS = (8, 40, 192)

# Robust beams for these shares of the deviation and these targets are candidates. The bound is
# cautious, so the beam that is truly best is often one that it picks for a smaller deviation.
ROBUST_CANDIDATES = ((0.5, 0.1), (0.7, 0.01), (1.0, 0.3), (1.0, 0.03), (1.0, 0.001))
_TRIAL_TARGETS = (0.3, 0.1, 0.01, 1e-3, 1e-5, 1e-8, 1e-12)


def calibrated(scenario: Scenario, epsilon: float) -> Link:
    return calibrated_beam(AntennaArray.of(scenario), epsilon).link


@lru_cache(maxsize=32_768)
def calibrated_beam(array: AntennaArray, epsilon: float) -> Beam:
    # The robust guarantee is certain, so it costs no confidence. It covers the single antenna.
    certain = robust_beam(array, epsilon)
    if certain.gain == array.peak_gain:
        return certain
    for blocks in BLOCKS:
        bounds = [_bound(array, weights, epsilon, blocks) for weights in _candidates(array)]
        best, error = max(bounds, key=lambda bound: bound[0].gain)
        if error <= PRECISE or best.gain < 0.5 * certain.gain:
            break
    return best_of([certain, best])


def _bound(array: AntennaArray, weights: Floats, epsilon: float, blocks: int) -> tuple[Beam, float]:
    """The beam with the gain that it can promise, and the relative error of its outage there."""
    from ntnrobust.link.losses import Purpose
    from ntnrobust.link.phase_errors import PhaseErrors
    from ntnrobust.link.rare_tail import CONVERGED, rare_tail  # these three load numba

    errors = PhaseErrors(array.deviation, antenna_correlation=array.correlation)
    tail = rare_tail(
        errors, tuple((weights * array.amplitude).tolist()), blocks, Purpose.CALIBRATION
    )
    safe = tail.chances * (1 + STANDARD_ERRORS * tail.errors) <= epsilon
    safe &= tail.errors <= CONVERGED
    if not safe.any():
        return Beam(0.0, weights), 1.0
    first = int(safe.argmax())
    return Beam(array.gain_after(weights, tail.levels[first]), weights), tail.errors[first]


@lru_cache(maxsize=32)
def _candidates(array: AntennaArray) -> list[Floats]:
    """Distinct beams of two or more antennas. They do not depend on ε, or G could fall with it."""
    beams = [array.matched_weights, unit(np.ones(array.antennas))]
    for share, epsilon in () if array.is_symmetric else ROBUST_CANDIDATES:
        beams.append(
            robust_beam(replace(array, deviation=share * array.deviation), epsilon).weights
        )
    if guaranteed(array, array.matched_weights, 0.001).gain < array.strongest_antenna.gain:
        # Where the bound gives up on the other antennas, a little of them may still help.
        beams.append(unit(array.strongest_antenna.weights + 0.4 * array.matched_weights))
    distinct = [*{w.tobytes(): w for w in beams if np.count_nonzero(w) > 1}.values()]
    if len(distinct) == 1:
        return distinct
    gains = [[_bound(array, w, target, 1)[0].gain for w in distinct] for target in _TRIAL_TARGETS]
    return [distinct[place] for place in np.unique(np.argmax(gains, axis=1))]
