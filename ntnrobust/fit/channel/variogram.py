"""Separates fading from shadowing, by how much two readings differ as their distance grows.

Shadowing is the same at the same place, and fading is not. So half the mean squared difference,
the variogram, starts at the fading's variance and rises by the shadowing's.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ntnrobust.fit.channel.readings import Readings
from ntnrobust.fit.channel.scatter import Scatter
from ntnrobust.model.arrays import Floats

# What changes within a shorter distance is fading, by the meaning of the word.
SHORTEST_M = 2.0
# How long a fade may last, in seconds. One that outlasts a reading must not pass for shadowing.
COHERENCES_S = (0.0, 0.25, 0.5, 1.0)
BINS_PER_DECADE = 6
_NEAR_M = 10.0
_LEAST_PAIRS = 20


class Variogram(NamedTuple):
    """Each entry is a group of pairs of readings, so many rows and about so far apart."""

    metres: Floats
    seconds: Floats
    value: Floats
    weight: Floats


def variogram(readings: Readings, residual: Floats) -> Variogram:
    """As a share of the residuals' variance. Those that are NaN take no part."""
    order = np.lexsort((readings.node, readings.flight))
    own, usable = readings.only(order), np.isfinite(residual[order])
    residual = residual[order] / max(float(np.nanstd(residual)), 1e-9)
    track = own.flight * (own.node.max() + 1) + own.node
    groups = [np.empty((4, 0))]
    for lag in np.unique(np.geomspace(1, max(len(order) // 2, 1), 30).astype(int)):
        (first,) = np.nonzero((track[lag:] == track[:-lag]) & usable[lag:] & usable[:-lag])
        east, north, up, time, level = (
            each[first + lag] - each[first]
            for each in (own.east, own.north, own.up, own.time, residual)
        )
        metres = np.sqrt(east**2 + north**2 + up**2)
        bins = (BINS_PER_DECADE * np.log10(1 + metres)).astype(int)
        count = np.bincount(bins)
        # A clock that is missing, or too coarse to tell two readings apart, shows no lasting fade.
        time = np.where(time > 0, time, np.inf).clip(max=COHERENCES_S[-1])
        sums = np.array([np.bincount(bins, each) for each in (metres, time, level**2 / 2)])
        count, sums = count[count > 0], sums[:, count > 0]
        # The more that pairs overlap, the more they repeat each other.
        groups.append(np.vstack([sums / count, count / np.sqrt(lag)]))
    return Variogram(*np.hstack(groups))


class Split(NamedTuple):
    scatter: Scatter
    shows_fading: bool  # whether the readings can tell it from shadowing
    shows_distance: bool


def separate(pairs: Variogram, variance: float) -> Split:
    """The law of this variance whose variogram fits best."""
    if pairs.weight.sum() < _LEAST_PAIRS:
        return Split(Scatter(np.sqrt(variance)), False, False)
    farthest = max(float(pairs.metres.max()), 2 * SHORTEST_M)
    bounds = (np.log(1e-4), 0), (np.log(SHORTEST_M), np.log(10 * farthest))

    def misfit(logs: Floats, coherence: float) -> Floats:
        """The deviance of the pairs' differences, as if they were independent and normal."""
        share, distance = np.exp(logs)[..., None]
        fading = np.minimum(pairs.seconds / coherence, 1) if coherence else 1
        law = share * fading - (1 - share) * np.expm1(-pairs.metres / distance)
        ratio = pairs.value.clip(min=1e-6) / law
        return (ratio - 1 - np.log(ratio)) @ pairs.weight

    grid = np.reshape(np.meshgrid(*(np.linspace(low, high, 12) for low, high in bounds)), (2, -1))
    fits = [
        minimize(misfit, grid[:, misfit(grid, each).argmin()], (each,), bounds=bounds)
        for each in COHERENCES_S
        if each == 0 or each > pairs.seconds.min()
    ]
    # Fades that last must earn their place, since short shadows look much the same.
    best = min(fits, key=lambda fit: fit.fun * (0.9 if fit is fits[0] else 1))
    share, distance = np.exp(best.x)

    near = pairs.metres <= max(_NEAR_M, distance if share < 0.8 else 0)
    if pairs.weight[near].sum() < _LEAST_PAIRS:
        return Split(Scatter(np.sqrt(variance)), False, False)
    is_shown = share < 0.95 and 1.01 * SHORTEST_M < distance < farthest
    return Split(Scatter.of(variance, share * variance, distance), True, bool(is_shown))
