"""Draws phase errors, and finds what they take from a beam's gain on the exact channel."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ntnrobust.link import kernels
from ntnrobust.link.array import Correlation, correlation_root
from ntnrobust.link.laws import SCORE_STEP, error_table
from ntnrobust.methods.method import Method
from ntnrobust.model.arrays import Complexes, Floats

# Variates drawn at a time: few enough to stay in the processor's cache.
BLOCK_SIZE = 2**16


def normal_blocks(
    seed: np.random.SeedSequence, draws: int, antennas: int, slots: int
) -> Iterator[Floats]:
    """Independent normal scores of shape (draws, antennas, slots), a few draws at a time.

    They are one sequence however it is cut, and more draws only continue it. Each block overwrites
    the one before.
    """
    generator = np.random.Generator(np.random.SFC64(seed))
    buffer = np.empty((max(1, BLOCK_SIZE // (antennas * slots)), antennas, slots))
    for done in range(0, draws, len(buffer)):
        yield generator.standard_normal(out=buffer[: draws - done])


class Combiner:
    """A beam as the errors meet it, from b̄·α of shape (antennas,) or (slots, antennas)."""

    def __init__(self, received: Floats | Complexes, slots: int) -> None:
        by_antenna = np.broadcast_to(received, (slots, received.shape[-1])).T.copy()
        size, phase = np.abs(by_antenna), np.angle(by_antenna)
        self.aligned_gain = size.sum(axis=0) ** 2  # the gain when all antennas add in phase
        self.share = size / size.sum(axis=0)
        self.reference = np.argmax(size, axis=0)
        self.offset = phase - phase[self.reference, np.arange(slots)]
        is_reference = np.arange(len(size))[:, None] == self.reference
        self.others = np.flatnonzero(np.any((size > 0) & ~is_reference, axis=1))

    def losses(self, errors: Floats, scale: float) -> Floats:
        """The share of the aligned gain that `scaled_errors` lose, in each draw and slot."""
        return kernels.gain_losses(
            errors, scale, self.share, self.offset, self.reference, self.others
        )


@dataclass(frozen=True)
class PhaseErrors:
    """The joint law of the errors of all antennas in all slots."""

    deviation: float  # rad
    law: str | Method = "normal"
    antenna_correlation: Correlation = 0.0
    slot_correlation: float = 0.0

    def losses(self, scores: Floats, combiners: list[Combiner]) -> Iterator[Floats]:
        """For each beam, the share of its aligned gain lost in each draw and slot."""
        errors, scale = self.scaled_errors(scores)
        return (beam.losses(errors, scale) for beam in combiners)

    def scaled_errors(self, scores: Floats) -> tuple[Floats, float]:
        """The errors for independent scores, and the factor that turns them into radians."""
        shape = scores.shape
        if isinstance(self.antenna_correlation, tuple):
            scores = self._root @ scores
        elif self.antenna_correlation:
            scores = kernels.chained(scores, self.antenna_correlation)
        if self.slot_correlation:
            along_slots = scores.reshape(-1, shape[2], 1)
            scores = kernels.chained(along_slots, self.slot_correlation).reshape(shape)
        if self.law == "normal":
            return scores, self.deviation
        table = error_table(self.law, self.deviation)
        return kernels.looked_up(scores.ravel(), table, SCORE_STEP).reshape(shape), 1.0

    @cached_property
    def _root(self) -> Floats:
        return correlation_root(self.antenna_correlation, len(np.array(self.antenna_correlation)))
