"""A year's rain on the paths to a satellite, after Recommendation ITU-R P.618-13, §2.2.1.1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats

# The shares of the year for which the Recommendation gives a loss.
RAREST_SHARE, COMMONEST_SHARE = 1e-5, 0.05
REFERENCE_SHARE = 1e-4


@dataclass(frozen=True)
class RainYear:
    """Two numbers for each slot give its loss for any share of the year, with no map at hand."""

    reference_db: tuple[float, ...]  # A₀.₀₁, the loss that is exceeded for 0.01 % of the year
    latitude_term: tuple[float, ...]  # β·sin θ of step 10

    def loss_db(self, share: ArrayLike) -> Floats:
        """The loss that is exceeded for these shares of the year, with a last axis of slots.

        A share beyond the Recommendation's range gets no loss, or that of the rarest rain.
        """
        share = np.asarray(share, dtype=float)[..., None]
        percent = 100 * np.clip(share, RAREST_SHARE, COMMONEST_SHARE)
        reference = np.array(self.reference_db)
        slope = (
            0.655
            + 0.033 * np.log(percent)
            - 0.045 * np.log(np.where(reference > 0, reference, 1.0))
            - np.array(self.latitude_term) * np.maximum(1 - percent, 0)
        )
        loss = reference * (percent / (100 * REFERENCE_SHARE)) ** -slope
        return np.where(share > COMMONEST_SHARE, 0.0, loss)

    def of_slots(self, slots: ArrayLike) -> "RainYear":
        columns = self.reference_db, self.latitude_term
        return RainYear(*(tuple(np.array(each)[np.asarray(slots)].tolist()) for each in columns))


def latitude_term(latitude_deg: float, elevation_deg: Floats) -> Floats:
    """β·sin θ, which makes the loss fall more slowly with its share within 36° of the equator."""
    sine = np.sin(np.radians(elevation_deg))
    if abs(latitude_deg) >= 36:
        return np.zeros_like(sine)
    low_path = np.where(elevation_deg < 25, 1.8 - 4.25 * sine, 0.0)
    return (0.005 * (36 - abs(latitude_deg)) + low_path) * sine
