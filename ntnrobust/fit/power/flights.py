"""Finds the flights in a log, and in them the seconds of level flight, of climb and of descent."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.signal import savgol_filter

from ntnrobust.fit.logs.track import FlightLog, Track
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError

Mask = NDArray[np.bool_]

LEVEL_MPS = 0.3  # the most climb or descent in level flight
SLOPE_SECONDS = 5  # over which the climb is measured
FLYING_SHARE = 0.4  # of the usual power in flight; motors that idle take less
SLOW_MPS = 3.0
_SHORTEST_FLIGHT = 10
_SHORTEST_CLIMB_M = 5
_PLAUSIBLE_WATTS = 3, 50_000
_IDLE_WATTS = 25
_FASTEST_MPS = 80


class Seconds(NamedTuple):
    """Each array has a value for each second of flight of which all is known."""

    power: Floats
    speed: Floats
    height: Floats  # above the flight's lowest point
    rise: Floats  # m/s, the mean of the steep climb or descent that it is part of; or else 0
    level: Mask
    steady: Mask  # level, and at a nearly constant speed
    grounded: Mask  # with the motors running
    flight: NDArray[np.intp]

    @classmethod
    def joined(cls, flights: list["Seconds"]) -> "Seconds":
        numbered = (each._replace(flight=each.flight + n) for n, each in enumerate(flights))
        return cls(*map(np.concatenate, zip(*numbered, strict=True)))


def find_flights(log: FlightLog) -> list[Seconds]:
    """Adds to the log's warnings what it leaves out."""
    grids = [_by_second(track, edges) for track in log.tracks for edges in track.power.seconds()]
    usual = _usual_power(np.concatenate([[], *(grid[0] for grid in grids)]), log)
    flights, unknown, unfinished = [], 0, 0
    for grid in grids:
        grid[0, (grid[0] > 4 * usual) | (grid[0] < -0.2 * usual)] = np.nan  # a fault of the sensor
        known = np.isfinite(grid[0])
        if not known.any():
            continue
        # A gap does not end a flight, and neither does a drop of a few seconds.
        bridged = np.interp(np.arange(len(known)), np.flatnonzero(known), grid[0][known])
        high = np.pad(bridged > FLYING_SHARE * usual, 3)
        for run in _runs(ndimage.binary_closing(high, np.ones(5))[3:-3]):
            if run.stop - run.start < _SHORTEST_FLIGHT:
                continue
            unknown += np.isnan(grid[:, run]).any(axis=0).sum()
            ends = run.start > 0, run.stop < len(known)
            if flight := _flight(grid[:, run], ends, log.tracks[0].height is not None):
                flights.append(flight)
                unfinished += not ends[1]
    if unknown:
        log.warnings.append(
            f"{unknown:,} s of flight have no sound power, speed or height, and are left out"
        )
    if unfinished:
        which = f"in {unfinished} of its flights " * (len(flights) > 1)
        log.warnings.append(f"{which}it ends with the motors running, as if cut short")
    if not flights:
        raise _no_flight(log)
    _check_speeds(flights)
    return flights


def _by_second(track: Track, edges: Floats) -> Floats:
    """The power, the speed, the height, and the metres gained."""
    height = gained = np.zeros(len(edges) - 1)
    if track.height:
        height, gained = track.height.means(edges), np.diff(track.height.at(edges))
    return np.array([track.power.means(edges), track.speed.means(edges), height, gained])


def _no_flight(log: FlightLog) -> InputError:
    fault = f"it has no flight: the aircraft never moves under power for {_SHORTEST_FLIGHT} s"
    return InputError("; ".join([*log.warnings, fault]))


def _usual_power(power: Floats, log: FlightLog) -> float:
    """A median that is weighted by the square, so that hours on the ground do not count."""
    power = power[power > 0]
    if len(power) < _SHORTEST_FLIGHT:
        raise _no_flight(log)
    power = power.clip(max=np.sort(power)[-_SHORTEST_FLIGHT // 2])  # nor does a spike
    usual = float(np.quantile(power, 0.5, weights=power**2, method="inverted_cdf"))
    if not _PLAUSIBLE_WATTS[0] < usual < _PLAUSIBLE_WATTS[1]:
        raise InputError(
            f"its power of {usual:,.3g} W is no drone's in flight; check the current sensor, "
            "and name any unit that a table leaves out, as in --unit current=mA"
        )
    return usual


def _runs(mask: Mask) -> Iterator[slice]:
    return (run for (run,) in ndimage.find_objects(ndimage.label(mask)[0]))


def _flight(grid: Floats, ends: tuple[bool, bool], has_height: bool) -> Seconds | None:
    """`ends` says whether the log has the motors' start, and their stop."""
    known: Mask = ~np.isnan(grid.sum(axis=0))
    if known.sum() < _SHORTEST_FLIGHT:
        return None
    seconds = np.arange(len(known))
    power, speed, height, gained = (np.interp(seconds, seconds[known], row[known]) for row in grid)
    if has_height and speed.max() < 1.5:
        on_the_bench = all(ends) and np.ptp(height) < 1
        # With the motors off, a barometer still drifts by metres.
        is_low = abs(np.median(height)) < 1.5 or power.mean() < _IDLE_WATTS
        if on_the_bench or (not any(ends) and np.ptp(height) < 10 and is_low):
            return None
    grounded = np.zeros_like(known)
    for is_seen, order in zip(ends, (1, -1), strict=True):
        if is_seen:
            moved = (np.abs(height - height[::order][0]) > 0.5) | (speed > 1)
            grounded[::order][: max(moved[::order].argmax(), 1)] = True

    climb = savgol_filter(height, SLOPE_SECONDS, 1, deriv=1)
    rise = np.zeros(len(known))
    for sign in (1, -1):
        # A slanted climb also covers ground, so its energy is not that of its height alone.
        for run in _runs((sign * climb > LEVEL_MPS) & (speed < np.maximum(SLOW_MPS, sign * climb))):
            # The window blurs the ends, which the single seconds show.
            moving = run.start + np.flatnonzero(sign * gained[run] > LEVEL_MPS)
            core = slice(moving[0], moving[-1] + 1) if len(moving) else slice(0)
            metres = sign * gained[core]
            # What is mostly gained in one second is a jump of the estimate, or a crash.
            if metres.sum() >= max(_SHORTEST_CLIMB_M, 2.5 * metres.max(initial=0)):
                rise[core] = gained[core].mean()
    level = (np.abs(climb) <= LEVEL_MPS) & ~grounded
    steady = level & (np.abs(savgol_filter(speed, 3, 1, deriv=1)) < 0.5)
    parts = power, speed, height - height.min(), rise, level, steady, grounded & (rise == 0)
    return Seconds._make([*(each[known] for each in parts), np.zeros(known.sum(), int)])


def _check_speeds(flights: list[Seconds]) -> None:
    speed = np.concatenate([each.speed[~each.grounded] for each in flights])
    if (fast := np.quantile(speed, 0.95)) > _FASTEST_MPS:
        raise InputError(f"no drone flies {fast:,.0f} m/s; name the unit, as in --unit speed=cm/s")
    # A plane passes through the slow speeds on its runway.
    if (speed < SLOW_MPS).sum() < 3 * len(flights) and fast > 2 * SLOW_MPS:
        raise InputError(
            f"it looks like a fixed-wing flight, since it is hardly ever below {SLOW_MPS:g} m/s. "
            "The model is of multirotors and helicopters, whose curve starts with hovering"
        )
