"""What every kind of flight log is read into: power, speed and height, each on its own clock."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError

# Nothing is interpolated across a longer gap, in seconds.
MAX_GAP = 6.0
# An input with no sensor on it reads about 0.1 A, and the smallest drones draw 2 A.
_LEAST_AMPERES = 0.5
# MAVLink's types of multirotors and helicopters, and of aircraft with wings.
_ROTORCRAFT = {2, 3, 4, 13, 14, 15, 29, 35, 43}
_WINGED = {1, *range(19, 26)}

CUT = "it is cut short, in the middle of a message"
DAMAGED = "parts of it are damaged, and were passed over"


class Series(NamedTuple):
    time: Floats
    values: Floats

    @classmethod
    def of(cls, time: ArrayLike, values: ArrayLike) -> "Series":
        """The known values in order of time, with the mean of those that share a time."""
        time, values = np.asarray(time, float), np.asarray(values, float)
        known = np.isfinite(time) & (np.abs(values) < 1e12)
        moments, which = np.unique(time[known], return_inverse=True)
        return cls(moments, np.bincount(which, values[known]) / np.bincount(which))

    def at(self, time: Floats) -> Floats:
        """NaN in a gap, and more than a second beyond the ends."""
        if len(self.time) < 2:
            return np.full(len(time), np.nan)
        after = np.searchsorted(self.time, time).clip(1, len(self.time) - 1)
        bridged = (self.time[after] - self.time[after - 1] <= MAX_GAP) | (self.time[after] == time)
        inside = (time > self.time[0] - 1) & (time < self.time[-1] + 1)
        return np.where(bridged & inside, np.interp(time, *self), np.nan)

    def means(self, edges: Floats) -> Floats:
        """The mean between each two edges, or NaN."""
        within = slice(*np.searchsorted(self.time, edges[[0, -1]]))
        time = np.union1d(self.time[within], edges)
        values = self.at(time)
        places = np.searchsorted(time, edges)
        area = cumulative_trapezoid(np.nan_to_num(values), time, initial=0)[places]
        unknown = np.logical_or.reduceat(np.isnan(values[:-1] + values[1:]), places[:-1])
        return np.where(unknown, np.nan, np.diff(area) / np.diff(edges))

    def seconds(self) -> list[Floats]:
        """The edges of whole seconds, for each stretch that no pause of a minute breaks."""
        stretches = np.split(self.time, np.flatnonzero(np.diff(self.time) > 60) + 1)
        return [np.arange(s[0], s[-1] + 1e-6) for s in stretches if len(s) and s[-1] - s[0] >= 5]


@dataclass(frozen=True)
class Track:
    power: Series  # W
    speed: Series  # m/s, horizontal
    height: Series | None  # m, from any level; None if the user vouches for level flight


@dataclass
class FlightLog:
    understood: str
    tracks: list[Track]
    warnings: list[str]


class Battery(NamedTuple):
    time: Floats
    volts: Floats
    amperes: Floats


def drawn_power(battery: Battery) -> Floats | None:
    """Watts, or None if no sensor measures the current. NaN where one of the two is unknown."""
    _, volts, amperes = battery
    amperes = np.where(amperes == -1, np.nan, amperes)  # the autopilots' mark for "unknown"
    known = np.sort(amperes[np.isfinite(amperes)])
    if len(known) < 10 or max(known[-5], -known[4]) < _LEAST_AMPERES or known[0] == known[-1] < 0:
        return None
    usual = np.median(volts[volts > 0]) if (volts > 0).any() else 0
    if not 2 < usual < 1000:
        raise InputError(
            f"its voltage of {usual:,.4g} V is no battery's; check the sensor and unit"
        )
    # Some loggers count a discharge as negative. A voltage of 0 is one that has not come yet.
    sign = 1 if known[-5] >= -known[4] or np.median(known) > _LEAST_AMPERES else -1
    return np.where(volts > 0, volts, np.nan) * amperes * sign


def no_current_sensor() -> InputError:
    return InputError(
        f"it has no current sensor: the current is missing, -1 or below {_LEAST_AMPERES} A "
        "throughout, so the power is unknown. Or the aircraft never flew"
    )


def total_power(
    batteries: Mapping[int, Battery], chosen: Collection[int], warnings: list[str]
) -> Series:
    """Of the chosen batteries, by default all that have a current sensor. They count from 1."""
    if missing := sorted(set(chosen) - set(batteries)):
        raise InputError(f"it has no battery {missing[0]}; it has {sorted(batteries)}")
    watts = {n: drawn_power(each) for n, each in sorted(batteries.items()) if n in (chosen or [n])}
    drawn = {n: Series.of(batteries[n].time, w) for n, w in watts.items() if w is not None}
    if not drawn:
        raise no_current_sensor()
    if unmeasured := sorted(watts.keys() - drawn.keys()):
        warnings.append(
            f"battery {', '.join(map(str, unmeasured))} shows no current, and is left out"
        )
    if len(drawn) > 1 and not chosen:
        shares = ", ".join(f"{n} ({each.values.mean():,.0f} W)" for n, each in drawn.items())
        warnings.append(
            f"the batteries {shares} are added up; if one measures what another does, "
            "choose with --battery"
        )
    first, *others = drawn.values()
    return Series.of(first.time, first.values + sum(each.at(first.time) for each in others))


def simulated(sign: str) -> InputError:
    return InputError(f"it is a simulated flight ({sign}), so it measures no real aircraft")


def not_a_rotorcraft(sign: str, winged: bool) -> InputError:
    kind = "a fixed-wing or VTOL flight" if winged else "not the log of a rotorcraft"
    return InputError(f"it is {kind} ({sign}); the model is of multirotors and helicopters")


def check_vehicle(mav_type: int) -> None:
    """0 is a vehicle that does not say."""
    if mav_type and mav_type not in _ROTORCRAFT:
        raise not_a_rotorcraft(f"MAV_TYPE is {mav_type}", mav_type in _WINGED)
