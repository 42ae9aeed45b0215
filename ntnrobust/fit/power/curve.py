"""The power of level flight by speed, over the speeds that were held for long enough."""

import numpy as np
from scipy.optimize import isotonic_regression, least_squares
from scipy.stats import trim_mean

from ntnrobust.model.arrays import Floats
from ntnrobust.model.measured_curve import MeasuredCurve

HOVER_MPS = 1.0
POINT_SECONDS = 10  # the least flight at a steady speed that makes a point of the curve
CURVE_SECONDS = 60  # the least level flight for a curve
SPACING_MPS = 2.0
_MOST_POINTS = 8


def speeds_covered(steady: Floats) -> list[float]:
    """Where the curve gets points. A speed that was only passed through gets none."""
    steady = np.sort(steady)
    near = np.searchsorted(steady, steady + 0.5) - np.searchsorted(steady, steady - 0.5)
    speeds = [0.0] * int((steady < HOVER_MPS).sum() >= POINT_SECONDS)
    held = steady[(near >= POINT_SECONDS) & (steady > 1.5 * HOVER_MPS)]
    if not len(held):
        return speeds
    top = np.median(steady[np.abs(steady - held[-1]) <= 0.5])
    spacing = top / np.clip(round(top / SPACING_MPS), 1, _MOST_POINTS)
    for middle in np.arange(spacing, top - spacing / 2, spacing):
        own = steady[np.abs(steady - middle) < spacing / 2]
        if len(own) >= POINT_SECONDS:
            speed = np.median(own)
            if max(speeds, default=0) + spacing / 2 < speed < top - spacing / 2:
                speeds.append(round(float(speed), 1))
    return [*speeds, round(float(top), 1)]


def fit_curve(speed: Floats, power: Floats, speeds: list[float]) -> MeasuredCurve:
    """Least squares through the model's own curve. Below the first of `speeds` it is level."""
    top = speeds[-1]

    def through(watts: Floats) -> MeasuredCurve:
        points = list(zip(speeds, watts.tolist(), strict=True))
        return MeasuredCurve((*[(0.0, points[0][1])] * (speeds[0] > 0), *points), top)

    # Seconds at the same tenth of a m/s count as one, so that the size of the log does not matter.
    inside = speed <= top + 0.5
    _, group, count = np.unique(speed[inside].round(1), return_inverse=True, return_counts=True)
    at, mean = (np.bincount(group, each[inside]) / count for each in (speed, power))
    fitted = least_squares(
        lambda watts: np.sqrt(count) * (through(watts).power(at.clip(max=top)) - mean),
        np.interp(speeds, at, mean),
        ftol=1e-5,
    )
    return through(_with_one_valley(fitted.x, np.square(fitted.jac).sum(axis=0)))


def _with_one_valley(watts: Floats, weight: Floats) -> Floats:
    """A rotor's power falls and then rises. A further dip is noise, which a design would seek."""
    sides = (
        (
            isotonic_regression(watts[:at], weights=weight[:at], increasing=False).x if at else [],
            isotonic_regression(watts[at:], weights=weight[at:]).x,
        )
        for at in range(len(watts))
    )
    return min(map(np.concatenate, sides), key=lambda each: weight @ (each - watts) ** 2)


def flat_curve(speed: Floats, power: Floats) -> MeasuredCurve:
    """The power of hovering, or of all level flight if too little of it is hovering."""
    hovers = speed < HOVER_MPS
    # Among so few seconds, those of a mishap would count too much.
    watts = float(trim_mean(power[hovers] if hovers.sum() >= POINT_SECONDS else power, 0.1))
    top = max(round(float(np.quantile(speed, 0.9)), 1), HOVER_MPS)
    return MeasuredCurve(((0.0, watts), (top, watts)), top)
