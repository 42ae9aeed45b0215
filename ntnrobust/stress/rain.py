"""The laws that a flight's rain is drawn from, as factors on the channel's gain.

A fade has a row for each draw, and one column for all slots or one for each.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from ntnrobust.model import channel
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.rain import COMMONEST_SHARE, RAREST_SHARE, RainYear

_SCORES = np.linspace(-7, 7, 4096)
_SCORE_CHANCES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()

# The first band is the rarest rain and the last is the dry part of the year.
_BANDS = np.concatenate([[0], np.geomspace(RAREST_SHARE, COMMONEST_SHARE, 2048), [1]])


@dataclass(frozen=True)
class LognormalRain:
    assumed_db: tuple[float, ...]  # the loss that the channel's gain already holds
    log_mean: float
    log_std: float

    def fade(self, scores: Floats) -> Floats:
        """For standard normal scores."""
        drawn_db = np.exp(self.log_mean + self.log_std * scores)
        return channel.from_db(np.array(self.assumed_db) - drawn_db[:, None])

    def whole_law(self) -> tuple[Floats, Floats]:
        """Fades and their chances, to integrate over."""
        return self.fade(_SCORES), _SCORE_CHANCES

    def of_slots(self, slots: Ints) -> Self:
        if len(self.assumed_db) == 1:
            return self
        return replace(self, assumed_db=tuple(np.array(self.assumed_db)[slots].tolist()))


@dataclass(frozen=True)
class YearOfRain:
    """A flight takes place at a random moment of the year. A higher score is heavier rain."""

    assumed_db: tuple[float, ...]
    year: RainYear

    def fade(self, scores: Floats) -> Floats:
        return self._fade_at(ndtr(-scores))

    def whole_law(self) -> tuple[Floats, Floats]:
        return self._fade_at((_BANDS[:-1] + _BANDS[1:]) / 2), np.diff(_BANDS)

    def of_slots(self, slots: Ints) -> "YearOfRain":
        return YearOfRain(
            tuple(np.array(self.assumed_db)[slots].tolist()), self.year.of_slots(slots)
        )

    def _fade_at(self, shares: Floats) -> Floats:
        assumed, wet = np.array(self.assumed_db), shares <= COMMONEST_SHARE
        fade = np.tile(channel.from_db(assumed), (len(shares), 1))
        fade[wet] = channel.from_db(assumed - self.year.loss_db(shares[wet]))
        return fade


Rain = LognormalRain | YearOfRain
