"""Where a satellite stands at each moment of a flight, and the track of a circular orbit."""

from dataclasses import dataclass

import numpy as np

from ntnrobust.model.arrays import Floats

EARTH_RADIUS_M = 6_371_000.0  # the sphere of 3GPP TR 38.811
EARTH_GRAVITY_M3_S2 = 3.986004418e14


@dataclass(frozen=True, eq=False)
class Track:
    """As seen from the ground at the middle of the site."""

    range_m: Floats
    elevation_deg: Floats
    # The array lies along the satellite's velocity, so this is positive while it approaches.
    direction_cosine: Floats


def circular_track(height_m: float, peak_elevation_deg: float, from_peak_s: Floats) -> Track:
    """A circular orbit over a spherical Earth that does not turn."""
    radius = EARTH_RADIUS_M + height_m
    peak = np.radians(peak_elevation_deg)
    # Both angles are at the Earth's centre: the site's from the orbit plane, and along the orbit.
    across = np.arccos(EARTH_RADIUS_M / radius * np.cos(peak)) - peak
    along = np.sqrt(EARTH_GRAVITY_M3_S2 / radius**3) * from_peak_s
    cosine = np.cos(across) * np.cos(along)
    up, level = radius * cosine - EARTH_RADIUS_M, radius * np.sqrt(1 - cosine**2)
    range_m = np.hypot(up, level)
    ahead = -EARTH_RADIUS_M * np.cos(across) * np.sin(along)
    return Track(range_m, np.degrees(np.arctan2(up, level)), ahead / range_m)
