"""The chance that a beam loses more than any given share of its gain, however small it is.

Normal errors take directional sampling (`rays`). Every other law takes `splitting`, since no ray
would meet the narrow directions in which a single antenna fails.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ntnrobust.link.array import NO_LOSS
from ntnrobust.link.laws import error_table, untabled_chance
from ntnrobust.link.losses import BINS, Purpose, bin_of, upper_edge
from ntnrobust.link.phase_errors import PhaseErrors
from ntnrobust.link.rays import RAYS, ray_blocks
from ntnrobust.link.splitting import splitting_runs
from ntnrobust.model import channel
from ntnrobust.model.arrays import Complexes, Floats, Ints

# Above this relative error, fewer than about 50 rays carry the estimate, and the error itself is
# not to be trusted. The spread of a few runs of splitting is the rougher guide, so it must be less.
CONVERGED, RUNS_AGREE = 0.14, 0.06
LEAST_CHANCE = 1e-36  # the rays end at 1e-40
# The spacing, in √(−ln chance), of the chances that are kept and of those whose error is found.
_LEVEL_STEP, _KNOT_STEP = 0.0005, 0.06
# The same for splitting, and the relative error that this spacing and the law's table may add.
_RUN_LEVEL_STEP, _RUN_LEVEL_ERROR = 0.001, 0.005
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
    errors: PhaseErrors, received: tuple[complex, ...], effort: int, purpose: Purpose, seed: int = 0
) -> RareTail:
    """For b̄·α, with work in proportion to `effort`. Each purpose and seed has draws of its own."""
    normal = errors.law == "normal"
    spread = errors.deviation if normal else np.ptp(error_table(errors.law, errors.deviation))
    if spread == 0 or is_immune(errors, received):
        loss = 1 - abs(sum(received)) ** 2 / sum(map(abs, received)) ** 2
        level = loss if np.ptp(np.angle(received)[np.flatnonzero(received)]) else 0.0
        return RareTail(np.array([level]), np.zeros(1), np.zeros(1))
    stream = np.random.SeedSequence(seed, spawn_key=(*purpose.seed.spawn_key, 1))
    return (_by_rays if normal else _by_splitting)(errors, np.array(received), effort, stream)


def _by_splitting(
    errors: PhaseErrors, received: Complexes, effort: int, stream: np.random.SeedSequence
) -> RareTail:
    runs = splitting_runs(errors, received, effort, stream)
    losses, weights = map(np.concatenate, zip(*runs, strict=True))
    falling = np.argsort(-losses)
    depth = np.sqrt(np.abs(np.log(np.cumsum(weights[falling]) / weights.sum())))
    levels = losses[falling][np.diff(np.floor(depth / _RUN_LEVEL_STEP), prepend=np.inf) < 0]
    # Also just below each, so that no interpolation smooths the step of a discrete law.
    levels = np.unique(np.r_[0, levels, levels * (1 - 1e-12)])
    above = np.array(
        [
            np.r_[0, np.cumsum(each)][np.searchsorted(-run, -np.maximum(levels, NO_LOSS))]
            for run, each in runs
        ]
    )
    # Dividing by the weights' own sum makes a certain outage exactly 1.
    totals = np.array([each.sum() for _, each in runs])
    chances = above.sum(axis=0) / totals.sum()
    error = np.std(above - np.outer(totals, chances), axis=0, ddof=1) / np.sqrt(len(runs))
    relative = error / np.maximum(chances, _TINY)
    unseen = np.count_nonzero(received) * untabled_chance(errors.law, errors.deviation)
    known = (relative <= RUNS_AGREE) & (unseen <= RUNS_AGREE * chances)
    return RareTail(levels, chances, np.where(known, np.hypot(relative, _RUN_LEVEL_ERROR), 1.0))


def _by_rays(
    errors: PhaseErrors, received: Complexes, blocks: int, stream: np.random.SeedSequence
) -> RareTail:
    mass, total, total_square = np.zeros(BINS), 0.0, 0.0
    knots = np.empty(0, np.int64)
    moments: Floats = np.zeros(())
    for losses, chances in islice(ray_blocks(errors, received, stream), blocks):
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
    return RareTail(levels, above, np.where(above < LEAST_CHANCE, 1.0, relative))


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
