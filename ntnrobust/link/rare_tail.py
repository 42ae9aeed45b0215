"""The chance that a beam loses more than any given share of its gain, however small it is."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ntnrobust.link.array import NO_LOSS
from ntnrobust.link.losses import BINS, Purpose, bin_of, upper_edge
from ntnrobust.link.phase_errors import PhaseErrors
from ntnrobust.link.rays import RAYS, ray_blocks
from ntnrobust.model import channel
from ntnrobust.model.arrays import Floats, Ints

# Above this relative error, fewer than about 50 rays carry the estimate, and the error itself is
# not to be trusted.
CONVERGED = 0.14
# The rays end at 1e-40, and the table of a law that is not normal at about 1e-19.
LEAST_CHANCE, LEAST_TABLED_CHANCE = 1e-36, 1e-16
# The spacing, in √(−ln chance), of the chances that are kept and of those whose error is found.
_LEVEL_STEP, _KNOT_STEP = 0.0005, 0.06
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class RareTail:
    """At each of the rising `levels`: the chance of a greater loss, and its relative error."""

    levels: Floats
    chances: Floats
    errors: Floats

    def chance_above(self, loss: float | Floats) -> Floats:
        logarithms = np.log(np.maximum(self.chances, _TINY))
        chance = np.exp(np.interp(loss, self.levels, logarithms, left=0.0))
        return np.select([chance > 1 - 1e-12, chance > 2 * _TINY], [1.0, chance], 0.0)

    def relative_error(self, loss: float | Floats) -> Floats:
        """The standard error over the chance. It is 1 or more where nothing is known."""
        error = np.interp(loss, self.levels, self.errors, left=0.0)
        return np.where(self.chance_above(loss) < 1, error, 0.0)


def is_immune(errors: PhaseErrors, received: tuple[complex, ...]) -> bool:
    """Whether all antennas in use have the same error, as a single antenna has."""
    used = np.flatnonzero(received)
    matrix = channel.correlation_matrix(errors.antenna_correlation, len(received))
    return bool(matrix[np.ix_(used, used)].min() == 1)


@lru_cache(maxsize=64)
def rare_tail(
    errors: PhaseErrors, received: tuple[complex, ...], blocks: int, purpose: Purpose, seed: int = 0
) -> RareTail:
    """For b̄·α, from this many blocks of rays. Each purpose and seed has rays of its own."""
    if is_immune(errors, received) or (errors.deviation == 0 and errors.law == "normal"):
        loss = 1 - abs(sum(received)) ** 2 / sum(map(abs, received)) ** 2
        level = loss if np.ptp(np.angle(received)[np.flatnonzero(received)]) else 0.0
        return RareTail(np.array([level]), np.zeros(1), np.zeros(1))
    stream = np.random.SeedSequence(seed, spawn_key=(*purpose.seed.spawn_key, 1))
    mass, total, total_square = np.zeros(BINS), 0.0, 0.0
    knots = np.empty(0, np.int64)
    moments: Floats = np.zeros(())
    for losses, chances in islice(ray_blocks(errors, np.array(received), stream), blocks):
        bins, each, weights = bin_of(losses), chances * (losses > NO_LOSS), chances.sum(axis=1)
        np.add.at(mass, bins.ravel(), each.ravel())
        if not len(knots):
            knots = _thinned(mass, _KNOT_STEP)[0]
            knot_of = np.repeat(
                np.arange(len(knots) + 1, dtype=np.int16), np.diff(np.r_[-1, knots, BINS - 1])
            )
        above = _above_knots(knot_of[bins], each, len(knots))
        moments = moments + np.array([above.sum(axis=0), (above**2).sum(axis=0), weights @ above])
        total, total_square = total + weights.sum(), total_square + float(weights @ weights)

    # Dividing by the weights' own sum makes a certain outage exactly 1.
    sums, squares, products = moments
    chance = sums / total
    variance = np.maximum(squares - 2 * chance * products + chance**2 * total_square, 0)
    at_knots = np.divide(np.sqrt(variance), sums, out=np.ones(len(knots)), where=sums > 0)
    bins, above = _thinned(mass, _LEVEL_STEP)
    levels, above = np.r_[0, upper_edge(bins)], np.r_[mass.sum(), above] / total
    relative = np.interp(levels, upper_edge(knots), at_knots, right=1.0)
    least = LEAST_CHANCE if errors.law == "normal" else LEAST_TABLED_CHANCE
    return RareTail(levels, above, np.where(above < least, 1.0, relative))


def _thinned(mass: Floats, step: float) -> tuple[Ints, Floats]:
    """Bins that lie about `step` apart, and the mass above each."""
    bins = np.flatnonzero(mass > 0)  # far quicker than a search of the numbers themselves
    if not len(bins):
        return np.zeros(1, np.int64), np.zeros(1)
    from_each = np.cumsum(mass[bins[::-1]])[::-1]
    above = np.r_[from_each[1:], 0]
    depth = -np.log(np.maximum(above / from_each[0], _TINY))
    steps = np.floor(np.sqrt(np.abs(depth)) / step)
    kept = np.flatnonzero(np.diff(steps, prepend=-np.inf) > 0)
    return bins[kept], above[kept]


def _above_knots(knot: NDArray[np.int16], mass: Floats, count: int) -> Floats:
    """By ray, the mass above each knot. `knot` counts the knots that lie below each loss."""
    places = knot + (count + 1) * np.arange(RAYS)[:, None]
    between = np.bincount(places.ravel(), mass.ravel(), RAYS * (count + 1)).reshape(RAYS, -1)
    return np.asarray(np.cumsum(between[:, :0:-1], axis=1)[:, ::-1])
