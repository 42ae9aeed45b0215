"""The distribution of a beam's loss in one slot, sampled in fixed memory from a fixed seed."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ntnrobust.link.array import NO_LOSS
from ntnrobust.link.phase_errors import Combiner, PhaseErrors, normal_blocks
from ntnrobust.model.arrays import Complexes, Floats, Ints

LANES = 256  # independent slots drawn side by side

# Losses are counted by the leading bits of their odds, loss/(1 − loss). That resolves both a tiny
# loss and a tiny remaining gain to 6e-5 of its size.
_DROPPED_BITS = 52 - 14
_ODDS_RANGE = np.array([2.0**-50, 2.0**30])
_FIRST_BIN, _LAST_BIN = _ODDS_RANGE.view(np.int64) >> _DROPPED_BITS
BINS = int(_LAST_BIN - _FIRST_BIN + 1)


class Purpose(IntEnum):
    """Each has draws of its own. The numbers are part of every stored result."""

    CALIBRATION = 0
    BREAKING_POINT = 1
    RARE_OUTAGE = 2

    @property
    def seed(self) -> np.random.SeedSequence:
        # A stress test's streams have one number, or three in a study, so none gives these draws.
        return np.random.SeedSequence(0, spawn_key=(int(self), 2))


@dataclass(frozen=True, eq=False)
class LossTail:
    """Of `draws` losses, `above[i]` were greater than `levels[i]`. The levels rise from 0."""

    draws: int
    levels: Floats
    above: Ints

    def chance_above(self, loss: Floats) -> Floats:
        return np.interp(loss, self.levels, self.above / self.draws, left=1.0)


def sample_losses(
    errors: PhaseErrors, beams: Sequence[Floats | Complexes], draws: int, purpose: Purpose
) -> list[LossTail]:
    """The losses of each b̄·α under the same draws, whose number is a multiple of LANES."""
    combiners = [Combiner(received, LANES) for received in beams]
    counts = np.zeros((len(beams), BINS), dtype=np.int32)
    for scores in normal_blocks(purpose.seed, draws // LANES, len(beams[0]), LANES):
        for count, losses in zip(counts, errors.losses(scores, combiners), strict=True):
            np.add.at(count, bin_of(losses[losses > NO_LOSS]), np.int32(1))
    return [_tail(count, draws) for count in counts]


def bin_of(losses: Floats) -> Ints:
    odds = np.clip(losses / np.maximum(1 - losses, 1e-300), *_ODDS_RANGE)
    return (odds.view(np.int64) >> _DROPPED_BITS) - _FIRST_BIN


def upper_edge(bins: Ints) -> Floats:
    odds = ((bins + _FIRST_BIN + 1) << _DROPPED_BITS).view(np.float64)
    return np.where(bins + _FIRST_BIN < _LAST_BIN, odds / (1 + odds), 1.0)


def _tail(count: NDArray[np.int32], draws: int) -> LossTail:
    bins = np.flatnonzero(count)
    levels = np.concatenate([[0.0], upper_edge(bins)])
    above = count.sum() - np.concatenate([[0], np.cumsum(count[bins])])
    # One level for each 0.1 % of change in the count is enough, and small enough to cache.
    _, kept = np.unique(-np.floor(1000 * np.log1p(above)), return_index=True)
    return LossTail(draws, levels[kept], above[kept])
