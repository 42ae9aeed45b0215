"""The [satellite] table of a study: a pass that sets each slot's range and direction."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ntnrobust.geo.orbits import Elements, Place, Track, circular_track, follow, next_peak, utc_text
from ntnrobust.inputs.orbits.keys import NEXT_PASS
from ntnrobust.inputs.rain import RAIN_DEFAULTS
from ntnrobust.inputs.sites.projection import place
from ntnrobust.model.scenario import Scenario

STALE_DAYS = 14
# `check` looks at this many flights of a sweep, and `describe` prints that many.
MAX_CHECKED, MAX_DESCRIBED = 200, 12


@dataclass(frozen=True, eq=False)
class Pass(Track):
    """The satellite in each slot of one flight. Slot n is taken at its end, like waypoint n.

    Attributes
    ----------
    range_m, elevation_deg : ndarray, shape (slots,)
        As seen from the ground at the middle of the site.
    direction_cosine : ndarray, shape (slots,)
        Of the site's direction from the array's axis; positive while the satellite approaches.
    visible : ndarray of bool, shape (slots,)
        Whether it is at or above the elevation mask.
    start : datetime or None
        When the flight starts, in UTC; None for a circular orbit.
    assumed, true : Scenario
        What a design is made for, and what the stress test flies.
    """

    visible: NDArray[np.bool_]
    start: datetime | None
    assumed: Scenario
    true: Scenario


@dataclass(frozen=True, eq=False)
class Satellite:
    """A checked [satellite] table, as `read_satellite` gives it. It needs no file any more.

    Attributes
    ----------
    keys, swept : dict
        The table's keys with their defaults, and the values of those that are swept.
    elements : Elements or None
        The chosen satellite's mean elements; None for a circular orbit.
    places : tuple of (longitude, latitude)
        In WGS 84 degrees: one for each site file, one for all, or none if unknown.
    warnings : tuple of str
        About the file of elements.
    """

    keys: dict[str, Any]
    swept: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    elements: Elements | None = None
    places: tuple[Place, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def distinct_places(self) -> int:
        """How many places see a pass of their own. A circular orbit looks the same from all."""
        return len(self.places) if self.elements else 1

    def fly(self, scenario: Scenario, topology: int = 0, **values: Any) -> Pass:
        """Compute the pass of one cell.

        Parameters
        ----------
        scenario : Scenario
            It gives the duration and the slots.
        topology : int
            It chooses the site, where there are several.
        **values
            The cell's values of swept keys, such as ``peak_elevation_deg=60``.

        Returns
        -------
        Pass

        Raises
        ------
        InputError
            If the elements give no orbit at that time, or no pass that is high enough.
        """
        site = topology % self.distinct_places
        return _fly(self, scenario, site, tuple(sorted(values.items())))

    def by_second(
        self, scenario: Scenario, seconds: int, topology: int = 0, **values: Any
    ) -> tuple[Track, NDArray[np.bool_]]:
        """As `fly`: the same pass at 0, 1, 2... s, so many times, and where it is in sight."""
        site, swept = topology % self.distinct_places, tuple(sorted(values.items()))
        return _sampled(self, scenario.duration_s, site, swept, _Times(0, seconds, 1.0))[:2]

    def check(self, scenarios: Iterable[Scenario]) -> list[str]:
        """Raises InputError if a pass cannot be computed, and returns warnings."""
        timings = {(each.duration_s, each.slots): each for each in scenarios}.values()
        flights = list(islice((x for each in timings for x in self._flights(each)), MAX_CHECKED))
        warnings = list(self.warnings)
        if self.elements:
            starts = [flown.start for _, flown in flights if flown.start]
            days = max((abs(start - self.elements.epoch).days for start in starts), default=0)
            if days >= STALE_DAYS:
                warnings.append(
                    f"the elements of {self.elements} are from {self.elements.epoch:%Y-%m-%d}, "
                    f"{days:,} days away from the flight, so the real pass may differ greatly; "
                    "use elements from within a few days of it"
                )
        hidden = [(label, flown) for label, flown in flights if not flown.visible.all()]
        for label, flown in hidden[:MAX_DESCRIBED]:
            count, slots = int((~flown.visible).sum()), len(flown.visible)
            outcome = "which cannot forward" if count < slots else "so the flight is infeasible"
            warnings.append(
                f"the satellite is below the elevation mask in {count:,} of {slots:,} slots"
                f"{f' ({label})' if label else ''}, {outcome}"
            )
        return warnings

    def describe(self, scenario: Scenario) -> list[str]:
        """The lines that `check` prints."""
        if self.elements:
            epoch = f"{self.elements.epoch:%Y-%m-%d %H:%M} UTC"
            lines = [f"Satellite {self.elements}: elements of {epoch}"]
            if self.keys["start"] == NEXT_PASS:
                after = self.keys.get("after", self.elements.epoch)
                lines.append(
                    f"  next pass: the first to peak at {self.keys['min_peak_elevation_deg']:g}° "
                    f"or more after {after:%Y-%m-%d %H:%M} UTC"
                )
        else:
            height = self.keys.get("height_km")
            lines = ["Satellite: circular orbit" + (f" at {height:,g} km" if height else "")]
        flights = list(islice(self._flights(scenario), MAX_DESCRIBED + 1))
        for label, flown in flights[:MAX_DESCRIBED]:
            when = f"start {utc_text(flown.start)}, " if flown.start else ""
            km, degrees = flown.range_m / 1e3, flown.elevation_deg
            lines.append(
                f"  {f'{label}: ' if label else ''}{when}range {km.min():,.0f} to {km.max():,.0f} "
                f"km, elevation {degrees.min():.1f}° to {degrees.max():.1f}°, "
                f"{flown.visible.sum():,} of {len(km):,} slots above the mask"
            )
        return lines + ["  ..."] * (len(flights) > MAX_DESCRIBED)

    def resolved(self) -> dict[str, Any]:
        """What the cube keeps: the chosen elements themselves, and nothing about their file."""
        dropped = {"tle_file", "satellite", *self.swept}
        # Cubes from before these keys lack them, and must still compare equal.
        dropped |= {name for name, usual in RAIN_DEFAULTS.items() if self.keys.get(name) == usual}
        keys = {
            name: value.isoformat() if isinstance(value, datetime) else value
            for name, value in sorted(self.keys.items())
            if name not in dropped
        }
        return keys | ({"elements": list(self.elements.lines)} if self.elements else {})

    def _flights(self, scenario: Scenario) -> Iterator[tuple[str, Pass]]:
        """Each distinct geometry, with the words that tell it from the others."""
        swept = {name: values for name, values in self.swept.items() if name != "design_for"}
        for site in range(self.distinct_places):
            for combination in product(*swept.values()):
                values = dict(zip(swept, combination, strict=True))
                words = [f"{name} {value:g}" for name, value in values.items()]
                if self.distinct_places > 1:
                    words.append(f"over {place(np.array(self.places[site]))}")
                yield ", ".join(words), self.fly(scenario, site, **values)


class _Times(NamedTuple):
    """Whole multiples of an interval, in seconds after the flight's start."""

    first: int
    stop: int
    interval: float

    def seconds(self) -> NDArray[np.float64]:
        return np.arange(self.first, self.stop, dtype=float) * self.interval


@lru_cache(maxsize=256)
def _fly(
    satellite: Satellite, scenario: Scenario, site: int, values: tuple[tuple[str, Any], ...]
) -> Pass:
    slot_ends = _Times(1, scenario.slots + 1, scenario.duration_s / scenario.slots)
    track, visible, start = _sampled(satellite, scenario.duration_s, site, values, slot_ends)
    cosine = np.clip(track.direction_cosine, -1, 1)
    true = scenario.replace(
        satellite_range_km=track.range_m / 1e3, direction_cosine=cosine, satellite_visible=visible
    )
    assumed = true if (satellite.keys | dict(values))["design_for"] == "pass" else scenario
    return Pass(track.range_m, track.elevation_deg, cosine, visible, start, assumed, true)


def _sampled(
    satellite: Satellite,
    duration_s: float,
    site: int,
    values: tuple[tuple[str, Any], ...],
    times: _Times,
) -> tuple[Track, NDArray[np.bool_], datetime | None]:
    """The track of a flight whose plan lasts so long, where it is in sight, and its start."""
    keys = satellite.keys | dict(values)
    offset, start = keys.get("time_from_peak_s", -duration_s / 2), None
    if satellite.elements:
        where, start = satellite.places[site], keys["start"]
        if start == NEXT_PASS:
            after = satellite.elements.epoch
            if "after" in keys:  # the flight must begin after it, and not just the peak
                after = keys["after"] + timedelta(seconds=max(-offset, 0))
            least = keys["min_peak_elevation_deg"]
            start = next_peak(satellite.elements, where, after, least) + timedelta(seconds=offset)
        track = _followed(satellite.elements, where, start, times)
    else:
        seconds = offset + times.seconds()
        track = circular_track(1e3 * keys["height_km"], keys["peak_elevation_deg"], seconds)
    # Rounding must not hide a satellite that stands exactly at the mask.
    return track, track.elevation_deg >= keys["elevation_mask_deg"] - 1e-9, start


@lru_cache(maxsize=256)
def _followed(elements: Elements, where: Place, start: datetime, times: _Times) -> Track:
    return follow(elements, where, start, times.seconds())
