"""The chance that a planned flight drains its battery or breaks its speed limit.

The wind can cause either, and the scatter of the power between flights the first.

The wind is one vector w for a whole flight, with a normal error on each axis. That is an assumption
of this package, and has no gusts. At the ground velocity v the rotors take P(‖v − w‖), with Zeng's
law or a measured curve. The chance is integrated direction by direction, as in Bjerager's method,
but on an even grid.

For example, 100 s due east at 18 m/s take 15,897 J in still air, and 21,664 J against 5 m/s. With
20 kJ and a deviation of 3 m/s, they fail with the chances 0.116 and 0.679.

References
----------
Bjerager (1988), "Probability integration by directional simulation", J. Eng. Mech. 114(8).

Zeng, Xu and Zhang (2019), "Energy minimization for wireless communication with rotary-wing UAV",
IEEE Trans. Wireless Commun. 18(4).
"""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import chndtr, ndtr, ndtri

from ntnrobust.model.arrays import Floats
from ntnrobust.model.measured_curve import MeasuredCurve
from ntnrobust.model.propulsion import Rotor
from ntnrobust.model.world import Wind

DIRECTIONS = 96
RADIAL_STEP = 0.4  # between errors at which the propulsion is computed, in `speed_scale`s
REFINEMENT = 12  # a spline divides that step into so many
MAX_RADIUS = 8.0  # in deviations; a larger error has a chance of 1e-14


class WindRisk:
    """Integrates over the wind's error in polar coordinates. Its deviation must be above 0.

    Along each direction the error's size has a Rayleigh law, so a range of sizes that fail has an
    exact chance. There may be several such ranges, since slow flight gets cheaper in a light wind.
    Errors that surely break `max_speed` are not looked at more closely.
    """

    def __init__(
        self,
        velocity: Floats,
        slot_time: float,
        rotor: Rotor | MeasuredCurve,
        wind: Wind,
        max_speed: float,
        takeoff_landing: float = 0.0,
        power_std: float = 0.0,
    ) -> None:
        self._takeoff_landing, self._power_std = takeoff_landing, power_std
        self._slot_time, self._rotor, self._std = slot_time, rotor, wind.std
        angle = 2 * np.pi * (np.arange(DIRECTIONS) + 0.5) / DIRECTIONS
        air = velocity - wind.mean
        squared = np.sum(air**2, axis=1)
        self._along = np.column_stack([np.cos(angle), np.sin(angle)]) @ air.T
        self._across_squared = np.maximum(squared - self._along**2, 0)
        self._peak = float(np.sqrt(squared.max()))
        self._reach = min(MAX_RADIUS * wind.std, max_speed + self._peak)

    def chance(self, max_speed: float = np.inf, battery: float = np.inf) -> float:
        """That the air speed exceeds `max_speed` in some slot, or the propulsion `battery`."""
        low, high = np.zeros(DIRECTIONS), np.full(DIRECTIONS, np.inf)
        if max_speed < np.inf:
            half = np.sqrt(np.maximum(max_speed**2 - self._across_squared, 0))
            low = (self._along - half).max(axis=1).clip(min=0)
            high = np.maximum((self._along + half).min(axis=1), low)
        from_low, from_high = self._beyond(low), self._beyond(high)
        total = float(np.sum(1 - from_low + from_high))
        if battery < np.inf and self._power_std:
            radii = np.linspace(0, self._reach, self._propulsion.shape[1])
            mass = -np.diff(self._beyond(radii.clip(low[:, None], high[:, None])))
            total += float(
                np.sum(mass * _mean_chance((1 - battery / self._propulsion) / self._power_std))
            )
        elif battery < np.inf:
            energy = self._propulsion
            drained = energy > battery
            ray, step = np.nonzero(drained[:, 1:] != drained[:, :-1])
            before, after = energy[ray, step], energy[ray, step + 1]
            place = (step + (battery - before) / (after - before)) / (energy.shape[1] - 1)
            crossing = (self._reach * place).clip(low[ray], high[ray])
            total += float(drained[:, 0] @ (from_low - from_high))
            total += float(np.sign(after - before) @ (self._beyond(crossing) - from_high[ray]))
        return float(np.clip(total / DIRECTIONS, 0, 1))

    def speed_quantile(self, chance: float) -> float:
        """The air speed that some slot exceeds with this chance."""
        highest = self._peak + MAX_RADIUS * self._std
        return _falls_to(chance, lambda speed: self.chance(max_speed=speed), 0, highest)

    def energy_quantile(self, chance: float) -> float:
        """The propulsion energy that is exceeded with this chance."""
        lowest, highest = self._propulsion.min() * (1 - 1e-9), self._propulsion.max()
        if spread := MAX_RADIUS * self._power_std:
            lowest, highest = lowest * max(1 - spread, 0), highest * (1 + spread)
        return _falls_to(chance, lambda energy: self.chance(battery=energy), lowest, highest)

    def _beyond(self, radius: Floats) -> Floats:
        return np.exp(-0.5 * (radius / self._std) ** 2)

    @cached_property
    def _propulsion(self) -> Floats:
        """The energy at evenly spaced errors from 0 to the reach, with a row per direction."""
        steps = int(np.clip(self._reach / (RADIAL_STEP * self._rotor.speed_scale), 12, 100))
        radii = np.linspace(0, self._reach, steps + 1)
        speeds = (np.sqrt((self._along - radius) ** 2 + self._across_squared) for radius in radii)
        energy = [self._slot_time * self._rotor.power(speed).sum(axis=1) for speed in speeds]
        return self._takeoff_landing + np.transpose(energy) @ _refining(steps)


def scatter_chance(propulsion: float, battery: float, power_std: float) -> float:
    """That a flight of this mean energy drains the battery by the scatter of its power alone."""
    return float(ndtr((1 - battery / propulsion) / power_std))


def scatter_factor(chance: float, power_std: float) -> float:
    """The factor on a flight's propulsion that is exceeded with this chance."""
    return float(1 - power_std * ndtri(chance))


def _mean_chance(scores: Floats) -> Floats:
    """The mean of Φ between neighbours in a row. It stays right where Φ jumps between them."""
    integral = scores * ndtr(scores) + np.exp(-0.5 * scores**2) / np.sqrt(2 * np.pi)
    steps = np.diff(scores)
    middle = ndtr(scores[:, :-1] + steps / 2)
    return np.divide(np.diff(integral), steps, out=middle, where=abs(steps) > 1e-2)


def steady_speed_quantile(air_speed: float, std: float, chance: float) -> float:
    """The air speed that a straight, steady flight exceeds with this chance: a Rice quantile."""
    # Far from 0 the law is normal, and the series for its tail is slow.
    offset = min(air_speed / std, 100.0)
    excess = _falls_to(
        chance, lambda more: 1 - chndtr((offset + more) ** 2, 2, offset**2), 0, MAX_RADIUS
    )
    return air_speed + std * (excess if offset < 100 else max(excess - 0.01, 0))


def _falls_to(chance: float, tail: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq  # slow to import

    def log_ratio(value: float) -> float:
        return float(np.log(max(tail(value), 1e-30) / chance))

    return low if log_ratio(low) <= 0 else float(brentq(log_ratio, low, high, rtol=1e-10))


@lru_cache(maxsize=128)
def _refining(steps: int) -> Floats:
    """The matrix that takes evenly spaced values to a cubic spline's at finer steps."""
    from scipy.interpolate import CubicSpline  # slow to import

    spline = CubicSpline(np.arange(steps + 1), np.eye(steps + 1))
    return spline(np.linspace(0, steps, REFINEMENT * steps + 1)).T
