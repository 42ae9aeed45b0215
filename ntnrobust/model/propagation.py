"""Follows a satellite over a site with skyfield, from its built-in time tables only."""

from datetime import datetime, timedelta
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.elements import Elements, OrbitMessage
from ntnrobust.model.errors import InputError
from ntnrobust.model.extras import extra_package
from ntnrobust.model.track import Track

SEARCH_DAYS = 14

# The library asks for these, but the orbit does not depend on them. It refuses large numbers.
_UNUSED_FIELDS = {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": ""} | dict.fromkeys(
    [
        "NORAD_CAT_ID",
        "EPHEMERIS_TYPE",
        "ELEMENT_SET_NO",
        "REV_AT_EPOCH",
        "MEAN_MOTION_DOT",
        "MEAN_MOTION_DDOT",
    ],
    "0",
)

Place = tuple[float, float]  # WGS 84 longitude and latitude


def utc_text(moment: datetime) -> str:
    """ISO 8601, with a fraction of a second only if there is one."""
    return f"{moment:%Y-%m-%dT%H:%M:%S.%f}".rstrip("0").rstrip(".") + "Z"


@cache
def _timescale() -> Any:
    return extra_package("skyfield.api", "geo", "a TLE file").load.timescale(builtin=True)


def _bodies(elements: Elements, place: Place) -> tuple[Any, Any]:
    skyfield = extra_package("skyfield.api", "geo", "a TLE file")
    if isinstance(elements, OrbitMessage):
        satellite = skyfield.EarthSatellite.from_omm(_timescale(), elements.fields | _UNUSED_FIELDS)
    else:
        satellite = skyfield.EarthSatellite(*elements.lines, ts=_timescale())
    return satellite, skyfield.wgs84.latlon(place[1], place[0])


def follow(elements: Elements, place: Place, start: datetime, seconds: Floats) -> Track:
    """The track at these seconds after `start`."""
    satellite, site = _bodies(elements, place)
    times = _timescale().from_datetime(start) + seconds / 86_400
    orbit = satellite.at(times)
    problems = [message for message in orbit.message or () if message]
    if problems or not np.isfinite(orbit.position.m).all():
        raise InputError(
            f"the elements of {elements}, from {elements.epoch:%Y-%m-%d}, give no orbit on "
            f"{start.date()} ({problems[0] if problems else 'no position'})"
        )
    seen = (satellite - site).at(times)
    elevation, _, distance = seen.altaz()
    velocity = orbit.velocity.m_per_s
    ahead = -np.sum(seen.position.m * velocity, axis=0) / np.linalg.norm(velocity, axis=0)
    return Track(distance.m, elevation.degrees, ahead / distance.m)


@lru_cache(maxsize=1024)
def next_peak(elements: Elements, place: Place, after: datetime, least_deg: float) -> datetime:
    """The first culmination after `after` that is this high, to the second."""
    satellite, site = _bodies(elements, place)
    first = _timescale().from_datetime(after)
    elevations = follow(elements, place, after, np.linspace(0, 86_400, 25)).elevation_deg
    if np.ptp(elevations) < 20 and elevations.min() >= least_deg:
        raise InputError(
            f"{elements} stays in view of the site and has no passes; give start as a time"
        )
    for day in range(SEARCH_DAYS):
        # The days overlap, so that a peak at midnight is inside one of them.
        times, events = satellite.find_events(site, first + (day - 0.05), first + (day + 1), 0)
        for time in times[events == 1] if len(events) else ():
            peak = (time.utc_datetime() + timedelta(seconds=0.5)).replace(microsecond=0)
            if peak > after and (satellite - site).at(time).altaz()[0].degrees >= least_deg:
                return peak
    raise InputError(
        f"{elements} does not rise to {least_deg:g}° over the site in the {SEARCH_DAYS} days "
        f"after {after:%Y-%m-%d %H:%M} UTC; lower min_peak_elevation_deg and elevation_mask_deg, "
        "or choose another satellite"
    )
