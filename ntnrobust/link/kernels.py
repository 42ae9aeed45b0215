"""Compiled loops over drawn errors, which have the shape (draws, antennas, slots).

Slots come last, so the inner loops vectorise. No sum may be reordered, so results do not depend on
the processor's vector width.
"""

from math import factorial
from pathlib import Path

import numpy as np

from ntnrobust.compilation.decorator import Compiler
from ntnrobust.model.arrays import Floats, Ints

compiled = Compiler([Path(__file__)])

# Taylor coefficients, highest first. Up to π/2 the rest of each series is below 2e-17.
_SINE = np.array([(-1) ** k / factorial(2 * k + 1) for k in range(10, -1, -1)])
_COSINE = np.array([(-1) ** k / factorial(2 * k) for k in range(10, -1, -1)])


@compiled(inline="always")
def _half_angle(angle: float) -> tuple[float, float]:
    """Sine and cosine of half the angle, up to a common sign. Library calls do not vectorise."""
    turns = angle * (0.5 / np.pi)
    half = np.pi * (turns - np.rint(turns))
    square = half * half
    sine = cosine = 0.0
    for term in range(len(_SINE)):
        sine = sine * square + _SINE[term]
        cosine = cosine * square + _COSINE[term]
    return sine * half, cosine


@compiled(fastmath={"contract"})
def gain_losses(
    errors: Floats, scale: float, share: Floats, offset: Floats, reference: Ints, others: Ints
) -> Floats:
    """1 − |Σ share·exp(j(scale·error + offset))|², of shape (draws, slots), for Σ share = 1.

    Angles are taken from each slot's reference antenna and the 1 is never formed, so the smallest
    loss keeps its digits and an error common to all antennas loses exactly nothing.
    """
    draws, _, slots = errors.shape
    losses = np.empty((draws, slots))
    origin, fall, side = np.empty(slots), np.empty(slots), np.empty(slots)
    sines, cosines = np.empty(len(others) * slots), np.empty(len(others) * slots)
    sine_rows, cosine_rows = sines.reshape(len(others), slots), cosines.reshape(len(others), slots)
    for draw in range(draws):
        for slot in range(slots):
            origin[slot] = errors[draw, reference[slot], slot]
            fall[slot] = side[slot] = 0.0
        for row, antenna in enumerate(others):
            for slot in range(slots):
                angle = scale * (errors[draw, antenna, slot] - origin[slot])
                sine_rows[row, slot] = angle + offset[antenna, slot]
        # One long loop leaves no remainder per antenna for scalar instructions.
        for index in range(len(sines)):
            sines[index], cosines[index] = _half_angle(sines[index])
        for row, antenna in enumerate(others):
            for slot in range(slots):
                lever = 2 * share[antenna, slot] * sine_rows[row, slot]
                fall[slot] += lever * sine_rows[row, slot]
                side[slot] += lever * cosine_rows[row, slot]
        for slot in range(slots):
            loss = fall[slot] * (2 - fall[slot]) - side[slot] * side[slot]
            losses[draw, slot] = min(max(loss, 0.0), 1.0)
    return losses


@compiled
def chained(scores: Floats, correlation: float) -> Floats:
    """Standard normal scores with a correlation of r^|i−j| along the middle axis."""
    fresh = np.sqrt(1 - correlation * correlation)
    result = scores.copy()
    for row in range(scores.shape[0]):
        for link in range(1, scores.shape[1]):
            for lane in range(scores.shape[2]):
                carried = correlation * result[row, link - 1, lane]
                result[row, link, lane] = carried + fresh * scores[row, link, lane]
    return result


@compiled
def looked_up(scores: Floats, table: Floats, step: float) -> Floats:
    """A function at each of a flat array of scores, from its values at 0, step, 2·step...

    The table's second row has its values at 0, −step, −2·step...
    """
    result = np.empty(len(scores))
    for index in range(len(scores)):
        side = int(scores[index] < 0)
        place = min(abs(scores[index]) / step, table.shape[1] - 2.0)
        below = int(place)
        rise = table[side, below + 1] - table[side, below]
        result[index] = table[side, below] + (place - below) * rise
    return result
