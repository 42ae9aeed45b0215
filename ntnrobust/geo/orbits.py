"""Where a satellite stands during a flight: on a circular orbit, or by its mean elements.

Elements are followed with skyfield, over WGS 84 and from its built-in time tables only. A circular
orbit runs over a sphere of 6,371 km. The UAV's offset from the middle of the site, about a
kilometre in 600, is left out. The array lies along the satellite's velocity, so the direction
cosine is positive while it approaches.

References
----------
3GPP TR 38.811, "Study on New Radio (NR) to support non-terrestrial networks", for the circular
orbit.

Vallado, Crawford, Hujsak and Kelso (2006), "Revisiting Spacetrack Report #3", AIAA 2006-6753, for
SGP4, the model that follows the elements.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError
from ntnrobust.model.extras import extra_package

EARTH_RADIUS_M = 6_371_000.0  # the sphere of 3GPP TR 38.811
EARTH_GRAVITY_M3_S2 = 3.986004418e14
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
# Catalogue numbers from 100,000 begin with a letter that stands for their first two digits.
_ALPHA_5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"

Place = tuple[float, float]  # WGS 84 longitude and latitude


@dataclass(frozen=True)
class Elements:
    """A two-line element set (TLE)."""

    name: str
    lines: tuple[str, ...]  # what a cube keeps
    line_number: int = 0  # of the first of them, in the file

    @property
    def number(self) -> str:
        digits = self.lines[0].split()[1].rstrip("UCS")
        if digits[0] in _ALPHA_5[10:]:
            digits = f"{_ALPHA_5.index(digits[0])}{digits[1:]}"
        return digits.lstrip("0")

    @property
    def epoch(self) -> datetime:
        year, day = int(self.lines[0][18:20]), float(self.lines[0][20:32].replace(" ", "0"))
        year += 2000 if year < 57 else 1900
        return datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=day - 1)

    def __str__(self) -> str:
        return (
            f"{self.name} ({self.number})"
            if self.name and self.number
            else self.name or self.number
        )


@dataclass(frozen=True)
class OrbitMessage(Elements):
    """An orbit mean-elements message (OMM), with a line of the form KEY = value for each field."""

    @property
    def fields(self) -> dict[str, str]:
        return dict(line.split(" = ", 1) for line in self.lines)

    @property
    def number(self) -> str:
        return self.fields.get("NORAD_CAT_ID", "").lstrip("0")

    @property
    def epoch(self) -> datetime:
        return datetime.fromisoformat(self.fields["EPOCH"]).replace(tzinfo=UTC)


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


@lru_cache(maxsize=256)
def _refuse_if_fallen(elements: Elements, day: date) -> None:
    """SGP4 reports a fall only for a while. Later it silently lifts the satellite again."""
    days = (day - elements.epoch.date()).days - 1
    if days < 1:
        return
    after = np.geomspace(1, days, 400)
    times = _timescale().from_datetime(elements.epoch) + after
    messages = _bodies(elements, (0.0, 0.0))[0].at(times).message
    if faults := [at for at, message in zip(after, messages, strict=True) if message]:
        fall = elements.epoch + timedelta(days=faults[0])
        raise InputError(
            f"the elements of {elements}, from {elements.epoch:%Y-%m-%d}, give no orbit on {day}: "
            f"by them the satellite has decayed and fallen by {fall:%Y-%m-%d}; use newer elements, "
            "or an earlier time"
        )


def follow(elements: Elements, place: Place, start: datetime, seconds: Floats) -> Track:
    """The track at these seconds after `start`."""
    satellite, site = _bodies(elements, place)
    times = _timescale().from_datetime(start) + seconds / 86_400
    _refuse_if_fallen(elements, start.date())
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
