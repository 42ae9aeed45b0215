"""A power curve through measured points."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats
from ntnrobust.model.propulsion import PowerCurve

_PARTS = 256  # into which the space between two points is cut, for an envelope or a minimum
_TURN = 0.1  # a curve that still falls at the limit turns within this share of the limit


@dataclass(frozen=True)
class MeasuredCurve:
    """P(V) through pairs of air speed and watts, in place of a `Rotor`.

    It is a monotone cubic between the points, and level at 0 m/s, since power depends on the speed
    and not on the direction. It holds up to `max_speed`. Beyond that it only rises smoothly, for a
    search on its way to a design; the speed limit keeps designs and flights from using that part.

    References
    ----------
    Fritsch and Butland (1984), "A method for constructing local monotone piecewise cubic
    interpolants", SIAM J. Sci. Stat. Comput. 5(2).
    """

    points: tuple[tuple[float, float], ...]
    max_speed: float

    @cached_property
    def _table(self) -> Floats:
        from scipy.interpolate import PchipInterpolator  # slow to import

        speeds, watts = np.transpose(self.points)
        mirrored = PchipInterpolator(np.append(-speeds[:0:-1], speeds), [*watts[:0:-1], *watts])
        rows = np.column_stack([speeds[:-1], mirrored.c[::-1, len(speeds) - 1 :].T])
        limit, slope = self.max_speed, float(mirrored(self.max_speed, 1))
        beyond = limit, float(mirrored(limit)), slope, abs(slope) / (2 * _TURN * limit), 0.0
        return np.vstack([rows[speeds[:-1] < limit], beyond])

    @property
    def speed_scale(self) -> float:
        """In m/s, the change of speed over which the curve can change its shape."""
        return float(np.diff(self._table[:, 0]).min())

    def curve(self, time: float = 1.0) -> PowerCurve:
        """Watts by speed or, for another `time`, the joules of so long a step by its length."""
        return PowerCurve(
            0.0, 0.0, 0.0, 0.0, 0.0, self._table * time ** np.array([1, 1, 0, -1, -2])
        )

    def power(self, speed: ArrayLike) -> Floats:
        """P(V) in W, at the air speed V in m/s."""
        rows = self._table[np.searchsorted(self._table[:, 0], speed, "right").clip(min=1) - 1]
        first, c0, c1, c2, c3 = np.moveaxis(rows, -1, 0)
        t = speed - first
        return np.asarray(c0 + t * (c1 + t * (c2 + t * c3)))

    def least_power(self, mean_speed: float, max_speed: float) -> float:
        """The least mean power of any flight that averages at least `mean_speed`."""
        return float(np.interp(mean_speed, *_envelope(self, max_speed)))

    @property
    def endurance_speed(self) -> float:
        """The speed at which P is lowest. It is above the limit if P still falls there."""
        speed, _, slope = self._table[self._table[:, 1].argmin(), :3]
        return float(speed * (1 + _TURN * (slope < 0)))

    @property
    def range_speed(self) -> float:
        """The speed at which P/V, the energy of a metre in still air, is lowest."""
        speeds = self._speeds(self.max_speed)[1:]
        return float(speeds[np.argmin(self.power(speeds) / speeds)])

    def _speeds(self, limit: float) -> Floats:
        ends = np.unique(np.append(self._table[:, 0], limit).clip(max=limit))
        return np.unique([np.linspace(*pair, _PARTS + 1) for pair in pairwise(ends)])


@lru_cache(maxsize=256)
def _envelope(curve: MeasuredCurve, limit: float) -> tuple[Floats, Floats]:
    """The corners of the highest convex function below the curve that never falls."""
    speeds = curve._speeds(limit)
    watts = curve.power(speeds)
    # A proof needs a lower bound, and the curve may sag between two of these speeds.
    sag = (watts[1:] + watts[:-1]) / 2 - curve.power((speeds[1:] + speeds[:-1]) / 2)
    lowest, hull = int(watts.argmin()), list[tuple[float, float]]()
    for speed, power in zip(speeds[lowest:].tolist(), watts[lowest:].tolist(), strict=True):
        while len(hull) > 1:
            (v0, p0), (v1, p1) = hull[-2:]
            if (p1 - p0) * (speed - v0) < (power - p0) * (v1 - v0):
                break
            hull.pop()
        hull.append((speed, power))
    corners, powers = np.transpose(hull)
    return corners, powers - 2 * max(sag.max(), 0)
