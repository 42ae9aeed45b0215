"""A year's weather on the paths to a satellite, after Recommendation ITU-R P.618-13.

It gives the rain loss for 0.001 % to 5 % of an average year (§2.2.1.1), and the total with gases,
clouds and scintillation up to 50 % (§2.5), for carriers from 1 to 55 GHz. As in itur, the total
carries the rain's formula on beyond 5 %.

References
----------
Recommendation ITU-R P.618-13 (2017), "Propagation data and prediction methods required for the
design of Earth-space telecommunication systems".
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats

# The shares of the year for which the Recommendation gives a rain loss.
RAREST_SHARE, COMMONEST_SHARE = 1e-5, 0.05
REFERENCE_SHARE = 1e-4
# Those at which the ITU maps gases and clouds. The last is where the total loss ends.
MAPPED_SHARES = (0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5)
CHOSEN = "chosen"  # a `rain_exceedance` that is left to `mission_epsilon`
ATMOSPHERES = {"rain": COMMONEST_SHARE, "total": MAPPED_SHARES[-1]}


@dataclass(frozen=True)
class RainYear:
    """The weather of a site: a few numbers that give each slot's loss, with no map at hand.

    `ntnrobust.inputs.rain_year` makes one. The last four attributes are empty for rain alone.

    Attributes
    ----------
    reference_db : tuple of float
        For each slot, A₀.₀₁, the rain loss that is exceeded for 0.01 % of the year.
    latitude_term : tuple of float
        For each slot, β·sin θ of step 10 of the Recommendation's §2.2.1.1.
    air_mass, scintillation_db : tuple of float
        For each slot, 1/sin θ, and the deviation of the scintillation.
    gas_db, cloud_db : tuple of float
        The losses at the zenith that are exceeded for 1, 2, 3, 5, 10, 20, 30 and 50 % of the year.
    """

    reference_db: tuple[float, ...]
    latitude_term: tuple[float, ...]
    air_mass: tuple[float, ...] = ()
    scintillation_db: tuple[float, ...] = ()
    gas_db: tuple[float, ...] = ()
    cloud_db: tuple[float, ...] = ()

    @property
    def commonest_share(self) -> float:
        """The largest share of the year for which the Recommendation gives a loss."""
        return ATMOSPHERES["total" if self.gas_db else "rain"]

    @property
    def fair_loss_db(self) -> Floats:
        """Each slot's loss in the rest of the year: no rain, or the median of the total."""
        return self.loss_db(1.0)

    def loss_db(self, share: ArrayLike) -> Floats:
        """Give the loss that is exceeded for a share of the year.

        Parameters
        ----------
        share : float or array_like
            From 0 to 1. Below 1e-5 it counts as that, and above `commonest_share` the loss is
            `fair_loss_db`.

        Returns
        -------
        numpy.ndarray
            In dB, with a last axis of slots.
        """
        share = np.asarray(share, dtype=float)[..., None]
        covered = np.clip(share, RAREST_SHARE, self.commonest_share)
        rain = self._rain_db(100 * covered)
        if not self.gas_db:
            return np.where(share > COMMONEST_SHARE, 0.0, rain)
        # §2.5. Below 1 %, the rain loss already holds any further gas and cloud.
        gas, cloud = (
            np.interp(np.log(covered), np.log(MAPPED_SHARES), zenith) * self.air_mass
            for zenith in (self.gas_db, self.cloud_db)
        )
        depth = np.polyval([-0.061, 0.072, -1.71, 3], np.log10(100 * covered))  # §2.4.1, step 8
        return gas + np.sqrt((rain + cloud) ** 2 + (depth * self.scintillation_db) ** 2)

    def of_slots(self, slots: ArrayLike) -> "RainYear":
        """The weather of the slots with these numbers."""

        def picked(values: tuple[float, ...]) -> tuple[float, ...]:
            return values and tuple(np.array(values)[np.asarray(slots)].tolist())

        names = "reference_db", "latitude_term", "air_mass", "scintillation_db"
        return replace(self, **{name: picked(getattr(self, name)) for name in names})

    def _rain_db(self, percent: Floats) -> Floats:
        reference = np.array(self.reference_db)
        slope = (
            0.655
            + 0.033 * np.log(percent)
            - 0.045 * np.log(np.where(reference > 0, reference, 1.0))
            - np.array(self.latitude_term) * np.maximum(1 - percent, 0)
        )
        return reference * (percent / (100 * REFERENCE_SHARE)) ** -slope


# The cube variable that keeps each attribute, and its last dimension.
STORED_AS = {
    "reference_db": ("rain_reference_loss", "slot"),
    "latitude_term": ("rain_latitude_term", "slot"),
    "air_mass": ("air_mass", "slot"),
    "scintillation_db": ("scintillation_deviation", "slot"),
    "gas_db": ("zenith_gas_loss", "year_share"),
    "cloud_db": ("zenith_cloud_loss", "year_share"),
}


def latitude_term(latitude_deg: float, elevation_deg: Floats) -> Floats:
    """β·sin θ, which makes the loss fall more slowly with its share within 36° of the equator."""
    sine = np.sin(np.radians(elevation_deg))
    if abs(latitude_deg) >= 36:
        return np.zeros_like(sine)
    low_path = np.where(elevation_deg < 25, 1.8 - 4.25 * sine, 0.0)
    return (0.005 * (36 - abs(latitude_deg)) + low_path) * sine
