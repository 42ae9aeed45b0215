"""The satellite's antennas with their phase errors: all that a guarantee depends on, but for ε."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ntnrobust.model import channel
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Link
from ntnrobust.model.scenario import Scenario

Correlation = float | tuple[tuple[float, ...], ...]

# A loss is the share of a beam's error-free gain that phase errors take. Up to this it is noise.
NO_LOSS = 1e-24

# Gains this close, relative to their size, cannot be told apart in a design's stored powers.
GAIN_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Beam:
    """Non-negative weights of unit norm, and the array gain promised with them."""

    gain: float
    weights: Floats

    @property
    def link(self) -> Link:
        return Link(self.gain, self.weights.astype(complex))


@dataclass(frozen=True)
class AntennaArray:
    """Arrays with the same numbers are equal and hash alike, so their guarantees can be cached."""

    amplitudes: tuple[float, ...]  # α
    deviation: float  # ϱ, rad
    correlation: Correlation

    @classmethod
    def of(cls, scenario: Scenario) -> "AntennaArray":
        amplitudes = tuple(channel.antenna_amplitudes(scenario).tolist())
        deviation = float(np.radians(scenario.phase_std_deg))
        return cls(amplitudes, deviation, scenario.phase_correlation)

    @property
    def antennas(self) -> int:
        return len(self.amplitudes)

    @cached_property
    def amplitude(self) -> Floats:
        return np.array(self.amplitudes)

    @cached_property
    def error_factor(self) -> Floats:
        """F, such that the errors are F times independent standard normal variates."""
        return self.deviation * correlation_root(self.correlation, self.antennas)

    @property
    def is_symmetric(self) -> bool:
        """Whether the antennas are equal and their errors independent."""
        return len(set(self.amplitudes)) == 1 and self.correlation == 0

    @property
    def peak_gain(self) -> float:
        return float(np.sum(self.amplitude**2))

    @property
    def matched_weights(self) -> Floats:
        """The best beam when there is no phase error."""
        return unit(self.amplitude)

    @property
    def strongest_antenna(self) -> Beam:
        """One antenna alone, whose gain no phase error can touch."""
        best = int(np.argmax(self.amplitude))
        return Beam(self.amplitudes[best] ** 2, 1.0 * (np.arange(self.antennas) == best))

    def gain_after(self, weights: Floats, loss: float) -> float:
        """The gain of a beam that loses this share of its error-free gain."""
        matched = np.array_equal(weights, self.matched_weights)
        error_free = self.peak_gain if matched else float(weights @ self.amplitude) ** 2
        # A margin must be wide enough to survive in the design's powers. It starts below NO_LOSS,
        # because draws that exceed `loss` are rare but do occur.
        margin = max(loss, 10 * GAIN_ROUNDING) if loss > NO_LOSS / 100 else 0.0
        return min(error_free, self.peak_gain) * (1 - margin)


def unit(weights: Floats) -> Floats:
    scaled = weights / weights.max()  # so that all equal weights come out alike, bit for bit
    return scaled / np.sqrt(np.sum(scaled**2))


def correlation_root(correlation: Correlation, antennas: int) -> Floats:
    """The symmetric square root of a correlation matrix, which may be singular."""
    values, vectors = np.linalg.eigh(channel.correlation_matrix(correlation, antennas))
    # The root of an eigenvalue that is only rounding would be an error of 1e-8 of the deviation.
    values[values < 1e-14 * antennas] = 0
    return (vectors * np.sqrt(values)) @ vectors.T
