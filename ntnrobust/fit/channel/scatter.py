"""The law of the readings about their mean: shadowing and fading together, in dB."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.ground import counted_loss_db, outage_chance
from ntnrobust.model.world import GroundChannel

# Below the first, fading is Rayleigh's for all purposes. Above the last there is none to speak of.
K_RANGE_DB = -15.0, 40.0


@dataclass(frozen=True)
class Scatter:
    shadowing_db: float
    rician_k_db: float | None = None
    distance_m: float = 1.0  # of the shadowing

    @classmethod
    def of(cls, variance: float, fading_variance: float, distance_m: float) -> "Scatter":
        """Splits a variance in dB². What no fading can explain is shadowing."""
        factors, logs = _fading_variances()
        if fading_variance < np.exp(logs[0]):
            return cls(np.sqrt(variance), None, distance_m)
        k_db = float(np.interp(np.log(fading_variance), logs, factors))
        return cls(
            np.sqrt(max(variance - min(fading_variance, np.exp(logs[-1])), 0)), k_db, distance_m
        )

    @property
    def channel(self) -> GroundChannel:
        return GroundChannel(None, 2.0, self.rician_k_db, self.shadowing_db)

    @cached_property
    def _law(self) -> tuple[Floats, Floats]:
        """Rising gains, and the chance of each."""
        fading = 0 if self.rician_k_db is None else min(8, 8 * 10 ** (-self.rician_k_db / 20))
        edges = np.linspace(-10, 6, 1601) * np.hypot(self.shadowing_db, fading)
        # At 1 m, the path loses nothing.
        return (edges[1:] + edges[:-1]) / 2, np.diff(outage_chance(self.channel, 1.0, 0.0, -edges))

    @property
    def mean(self) -> float:
        """Below 0, since fading has a mean power of 1 and its fades are deeper than its peaks."""
        return float(np.dot(*self._law))

    @property
    def variance(self) -> float:
        gains, chances = self._law
        return float((gains - self.mean) ** 2 @ chances)

    def margin_db(self, epsilon: float) -> float:
        """How far below the mean in dB a design with this target counts on."""
        return float(counted_loss_db(self.channel, 1.0, epsilon, 0.0)) + self.mean

    @cached_property
    def _tails(self) -> list[Floats]:
        gains, chances = self._law
        scores = (gains - self.mean) / np.sqrt(self.variance)
        chance = np.cumsum(chances)
        seen = chance > 1e-12
        first, second = (np.cumsum(chances * scores**n)[seen] / chance[seen] for n in (1, 2))
        bounds = scores[seen] + (scores[1] - scores[0]) / 2
        return [bounds, chance[seen], first, second - first**2, np.gradient(first, bounds)]

    def below(self, bound: Floats) -> tuple[Floats, ...]:
        """For the law scaled to mean 0 and variance 1, and cut off above `bound`.

        The chance that is left, the mean, the variance, and the mean's slope by the bound.
        """
        bounds, *tables = self._tails
        chance, mean, variance, slope = (np.interp(bound, bounds, each) for each in tables)
        return chance, np.minimum(mean, bound), variance, slope


@cache
def _fading_variances() -> tuple[Floats, Floats]:
    """Falling K, and the logarithm of the variance in dB² that each gives."""
    factors = np.concatenate([[K_RANGE_DB[1], 30, 20, 15], np.arange(12, K_RANGE_DB[0] - 1, -1.5)])
    return factors, np.log([Scatter(0.0, float(each)).variance for each in factors])
