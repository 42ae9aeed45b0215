"""The laws of the ground link and of the wind, as a scenario's keys state them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError


class Blockage(NamedTuple):
    """The chance of a clear line of sight by its elevation, and the loss with and without one.

    The named channels have the constants for 2 GHz. They describe a kind of town, and no site.

    References
    ----------
    Al-Hourani, Kandeepan and Lardner (2014), "Optimal LAP altitude for maximum coverage", IEEE
    Wireless Commun. Lett. 3(6).
    """

    los_a: float
    los_b: float
    los_loss_db: float
    blocked_loss_db: float

    def clear_chance(self, elevation_deg: ArrayLike) -> Floats:
        """1/(1 + a·exp(−b(θ − a))), the chance of a clear line at the elevation θ."""
        return expit(self.los_b * np.subtract(elevation_deg, self.los_a) - np.log(self.los_a))


# The published constants, for 2 GHz.
CHANNELS: dict[str, Blockage | None] = {
    "free_space": None,
    "suburban": Blockage(4.88, 0.43, 0.1, 21.0),
    "urban": Blockage(9.61, 0.16, 1.0, 20.0),
    "dense_urban": Blockage(12.08, 0.11, 1.6, 23.0),
    "high_rise": Blockage(27.23, 0.08, 2.3, 34.0),
}


def blockage_of(
    channel: str, constants: Mapping[str, float | None], prefix: str = ""
) -> Blockage | None:
    """The named channel's law, with the user's own constants. `prefix` starts the keys' names."""
    own = {name: value for name, value in constants.items() if value is not None}
    published = CHANNELS[channel]
    if published is None:
        if own:
            raise InputError(
                f"{', '.join(prefix + name for name in own)} cannot be set with {prefix}"
                'ground_channel = "free_space", which has no blockage; name a channel, such as '
                '"urban", whose constants to replace'
            )
        return None
    law = published._replace(**own)
    if law.blocked_loss_db < law.los_loss_db:
        raise InputError(
            f"{prefix}blocked_loss_db is {law.blocked_loss_db:g}, below {prefix}los_loss_db, "
            f"{law.los_loss_db:g}; a blocked line cannot lose less than a clear one"
        )
    return law


@dataclass(frozen=True)
class GroundChannel:
    """The link from a node to the UAV. The default is free space."""

    blockage: Blockage | None = None
    path_loss_exponent: float = 2.0
    rician_k_db: float | None = None  # None for no fading
    shadowing_db: float = 0.0
    shadowing_distance_m: float = 50.0
    position_std_m: float = 0.0
    elevation_gain: tuple[tuple[float, float], ...] = ()  # pairs of degrees and dB

    def antenna_gain_db(self, altitude: float, distance: ArrayLike) -> Floats:
        """At this horizontal distance. It is linear in the elevation, and level beyond the ends."""
        degrees, gains = np.transpose(self.elevation_gain or [(0.0, 0.0)])
        return np.asarray(np.interp(np.degrees(np.arctan2(altitude, distance)), degrees, gains))


@dataclass(frozen=True)
class Wind:
    """One horizontal vector for a whole flight: a mean, and a normal error on each axis."""

    speed: float = 0.0
    from_deg: float = 270.0  # clockwise from north
    std: float = 0.0

    @property
    def mean(self) -> Floats:
        """The velocity of the air, east and north, in m/s."""
        bearing = np.radians(self.from_deg)
        return -self.speed * np.array([np.sin(bearing), np.cos(bearing)]) + 0.0
