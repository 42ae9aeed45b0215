"""An aircraft's energy: level flight, climb and descent, and how well it predicts other flights."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ntnrobust.fit.folds import folds, held_out_parts, parts_text
from ntnrobust.fit.power import curve as curves
from ntnrobust.fit.power.flights import Mask, Seconds
from ntnrobust.model.arrays import Floats
from ntnrobust.model.measured_curve import MeasuredCurve

LEAST_HEIGHT_M = 10  # of climb, and of descent, for an energy per metre
_STRETCHES = 5


class Vertical(NamedTuple):
    """Climb or descent. Both are NaN if the logs have too little of it."""

    watts: float
    speed: float

    @property
    def joules_per_metre(self) -> float:
        return self.watts / self.speed


@dataclass(frozen=True)
class Aircraft:
    curve: MeasuredCurve
    speeds: list[float]  # of the curve's measured points; none for a flat curve
    climb: Vertical
    descent: Vertical
    idle: float  # W on the ground

    def joules(self, seconds: Seconds) -> Floats:
        """The energy that it predicts for each second."""
        vertical = np.where(seconds.rise > 0, self.climb.watts, self.descent.watts)
        level = self.curve.power(seconds.speed.clip(max=self.curve.max_speed))
        flying = np.where((seconds.rise != 0) & np.isfinite(vertical), vertical, level)
        return np.where(seconds.grounded & np.isfinite(self.idle), self.idle, flying)


def fit_aircraft(seconds: Seconds, used: Mask) -> Aircraft:
    level = seconds.level & used
    speed, power = seconds.speed[level], seconds.power[level]
    speeds = curves.speeds_covered(seconds.speed[seconds.steady & used])
    if len(speed) < curves.CURVE_SECONDS or speeds in ([], [0.0]):
        speeds = []

    def vertical(own: Mask) -> Vertical:
        if abs(seconds.rise[own].sum()) < LEAST_HEIGHT_M:
            return Vertical(np.nan, np.nan)
        return Vertical(float(seconds.power[own].mean()), abs(float(seconds.rise[own].mean())))

    idle = seconds.power[seconds.grounded & used]
    return Aircraft(
        curves.fit_curve(speed, power, speeds) if speeds else curves.flat_curve(speed, power),
        speeds,
        vertical(used & (seconds.rise > 0)),
        vertical(used & (seconds.rise < 0)),
        float(idle.mean()) if len(idle) else np.nan,
    )


@dataclass(frozen=True)
class HeldOut:
    parts: str  # what was held out
    errors: Floats  # of each part's energy, as a share of it
    level_ratios: Floats  # measured over predicted level flight, for each flight with enough of it


def cross_validate(seconds: Seconds) -> HeldOut:
    """Predicts each flight, or else each stretch of level flight, from a fit that lacks it."""
    # A flight with no level second teaches nothing, and so cannot stand for the rest.
    (tested,) = np.nonzero(np.isin(seconds.flight, seconds.flight[seconds.level]))
    parts, are_flights = held_out_parts(seconds.flight[tested], _STRETCHES)
    if not are_flights:
        (tested,) = np.nonzero(seconds.level)
        parts, _ = held_out_parts(np.zeros(len(tested), int), _STRETCHES)
    predicted = np.zeros(len(seconds.power))
    for out in folds(parts):
        used = np.ones(len(predicted), bool)
        used[tested[out]] = False
        predicted[~used] = fit_aircraft(seconds, used).joules(seconds)[~used]

    def sums(values: NDArray[np.number | np.bool_]) -> Floats:
        return np.bincount(parts, values[tested].astype(float)).astype(float)

    level = seconds.level
    enough = (sums(level) >= 2 * curves.POINT_SECONDS) & are_flights
    return HeldOut(
        parts_text(parts, are_flights),
        sums(predicted) / sums(seconds.power) - 1,
        sums(seconds.power * level)[enough] / sums(predicted * level)[enough],
    )
