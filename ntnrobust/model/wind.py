"""The chance that the wind drains the battery or breaks the speed limit of a planned flight."""

from functools import cached_property

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.propulsion import Rotor
from ntnrobust.model.world import Wind

DIRECTIONS = 96
RADII = 25  # at which the propulsion is computed along each direction
REFINEMENT = 8  # a spline puts so many steps between two of them
MAX_RADIUS = 8.0  # in deviations; a stronger error has a chance of 1e-14


class WindRisk:
    """Integrates over the wind's error in polar coordinates. Its deviation must be above 0.

    Along each direction the error's size has a Rayleigh law, so a range of sizes that fail has an
    exact chance. There may be several such ranges, since slow flight gets cheaper in a light wind.
    """

    def __init__(
        self, velocity: Floats, slot_time: float, rotor: Rotor, wind: Wind, max_speed: float
    ) -> None:
        self._slot_time, self._rotor, self._std = slot_time, rotor, wind.std
        angle = 2 * np.pi * (np.arange(DIRECTIONS) + 0.5) / DIRECTIONS
        air = velocity - wind.mean
        self._along = np.column_stack([np.cos(angle), np.sin(angle)]) @ air.T
        self._across_squared = np.maximum(np.sum(air**2, axis=1) - self._along**2, 0)
        self._max_speed = max_speed

    def of_speed(self, max_speed: float) -> float:
        """The chance that the air speed exceeds this in some slot."""
        low, high = self._within(max_speed)
        return float(np.mean(1 - self._beyond(low) + self._beyond(high)))

    def of_either(self, battery: float) -> float:
        """The chance that the speed limit breaks, or that the flight takes more than `battery`."""
        radius, energy = self._propulsion
        over = energy - battery
        before, after = over[:, :-1], over[:, 1:]
        share = (before / np.where(before == after, 1.0, before - after)).clip(0, 1)
        crossing = radius[:, :-1] + share * np.diff(radius)
        start = np.where(before > 0, radius[:, :-1], crossing)
        end = np.where(after > 0, radius[:, 1:], crossing)
        drained = np.sum(self._beyond(start) - self._beyond(end), axis=1).mean()
        return min(1.0, self.of_speed(self._max_speed) + float(drained))

    def _beyond(self, radius: Floats) -> Floats:
        return np.exp(-0.5 * (radius / self._std) ** 2)

    def _within(self, max_speed: float) -> tuple[Floats, Floats]:
        """For each direction, the range of errors in which every slot keeps to this air speed."""
        room = max_speed**2 - self._across_squared
        half = np.sqrt(np.maximum(room, 0))
        low = (self._along - half).max(axis=1).clip(min=0)
        return low, np.maximum((self._along + half).min(axis=1), low)

    @cached_property
    def _propulsion(self) -> tuple[Floats, Floats]:
        """Errors within the speed limit and the energy at each, with a row per direction."""
        from scipy.interpolate import CubicSpline  # slow to import

        low, high = np.minimum(self._within(self._max_speed), MAX_RADIUS * self._std)[..., None]
        coarse, fine = (np.linspace(0, 1, (RADII - 1) * each + 1) for each in (1, REFINEMENT))
        speeds = (
            np.sqrt((self._along - (low + share * (high - low))) ** 2 + self._across_squared)
            for share in coarse
        )
        energy = [self._slot_time * self._rotor.power(speed).sum(axis=1) for speed in speeds]
        return low + fine * (high - low), CubicSpline(coarse, energy)(fine).T
