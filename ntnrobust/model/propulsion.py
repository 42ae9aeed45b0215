"""The power that a rotary-wing UAV needs in level flight.

The law is written only here. `power_at` and `slopes_at` are plain arithmetic, which the solvers and
the compiled kernels borrow. The audit checks them by `Rotor.power`, which has the paper's form.

At the air speed V, the blades, the induced flow and the fuselage take

    P(V) = P₀(1 + 3V²/U²) + Pᵢ·(√(1 + V⁴/4v₀⁴) − V²/2v₀²)^½ + ½·d₀·density·s·A·V³

This holds for steady flight. It has no term for turning, accelerating or climbing.

References
----------
Zeng, Xu and Zhang (2019), "Energy minimization for wireless communication with rotary-wing UAV",
IEEE Trans. Wireless Commun. 18(4).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats


class PowerCurve(NamedTuple):
    """P(V) = blade + profile·V² + drag·V³ + induced·(√(1 + x²) − x)^½, with x = inflow·V².

    A measured curve has a `table` instead, and takes one speed at a time. A row has the speed V₀
    at which it begins, and then the coefficients of P in powers of V − V₀.
    """

    blade: float
    profile: float
    induced: float
    inflow: float
    drag: float
    table: Floats = np.empty((0, 5))


def power_at(curve: PowerCurve, speed: Any) -> Any:
    """P(V), written so that the induced part does not cancel at high speed."""
    if len(curve.table):
        table, row = curve.table, len(curve.table) - 1
        while row and speed < table[row, 0]:
            row -= 1
        t = speed - table[row, 0]
        return table[row, 1] + t * (table[row, 2] + t * (table[row, 3] + t * table[row, 4]))
    ratio = curve.inflow * speed * speed
    induced = curve.induced * np.sqrt(1 / (np.sqrt(1 + ratio * ratio) + ratio))
    return curve.blade + (curve.profile + curve.drag * speed) * speed * speed + induced


def slopes_at(curve: PowerCurve, speed: Any) -> tuple[Any, Any]:
    """P′(V)/V and P″(V), which are P's curvatures across the velocity and along it."""
    if len(curve.table):
        table, row = curve.table, len(curve.table) - 1
        while row and speed < table[row, 0]:
            row -= 1
        t = speed - table[row, 0]
        mean = 2 * table[row, 3] + 3 * t * table[row, 4]  # of P″ since the row began
        return (table[row, 2] + t * mean) / speed if row else mean, mean + 3 * t * table[row, 4]
    ratio = curve.inflow * speed * speed
    root = np.sqrt(1 + ratio * ratio)
    inverse = 1 / root
    relief = curve.induced * np.sqrt(1 / (root + ratio)) * curve.inflow * inverse
    ratio = ratio * inverse
    across = 2 * curve.profile + 3 * curve.drag * speed - relief
    return across, across + 3 * curve.drag * speed + relief * ratio * (1 + 2 * ratio)


@dataclass(frozen=True)
class Rotor:
    """The constants of P(V), in SI units. `drag` is ½·d₀·density·solidity·area."""

    blade_power: float
    induced_power: float
    tip_speed: float
    induced_speed: float
    drag: float

    def curve(self, time: float = 1.0) -> PowerCurve:
        """Watts by speed or, for another `time`, the joules of so long a step by its length."""
        return PowerCurve(
            blade=time * self.blade_power,
            profile=3 * self.blade_power / (time * self.tip_speed**2),
            induced=time * self.induced_power,
            inflow=1 / (2 * (self.induced_speed * time) ** 2),
            drag=self.drag / time**2,
        )

    def power(self, speed: ArrayLike) -> Floats:
        """P(V) in W, at the air speed V in m/s."""
        # `power_at` rounds the last digit differently, which is enough to change a search's design.
        speed = np.asarray(speed, dtype=float)
        ratio = speed**2 / (2 * self.induced_speed**2)
        induced = self.induced_power / np.sqrt(np.hypot(1, ratio) + ratio)
        blade = self.blade_power * (1 + 3 * (speed / self.tip_speed) ** 2)
        return blade + induced + self.drag * speed**3

    def least_power(self, mean_speed: float, max_speed: float) -> float:
        """The least mean power of any flight that averages at least `mean_speed`.

        P falls to one minimum and is convex beyond it, so a steady speed is best.
        """
        return float(self.power(max(mean_speed, min(self.endurance_speed, max_speed))))

    @property
    def speed_scale(self) -> float:
        """In m/s, the change of speed over which the curve can change its shape."""
        return self.induced_speed

    @property
    def endurance_speed(self) -> float:
        """The speed at which P is lowest."""
        return _endurance_speed(self)

    @property
    def range_speed(self) -> float:
        """The speed at which P/V, the energy of a metre in still air, is lowest."""
        return _range_speed(self)


@lru_cache(maxsize=256)
def _endurance_speed(rotor: Rotor) -> float:
    from scipy.optimize import brentq  # slow to import, and checking a study file does without it

    def slope_over_speed(speed: float) -> float:
        ratio = speed**2 / (2 * rotor.induced_speed**2)
        root = np.hypot(1, ratio)
        relief = rotor.induced_power / (2 * rotor.induced_speed**2 * root * np.sqrt(root + ratio))
        return float(6 * rotor.blade_power / rotor.tip_speed**2 + 3 * rotor.drag * speed - relief)

    if slope_over_speed(0) >= 0:
        return 0.0
    return float(brentq(slope_over_speed, 0, 1e9, xtol=1e-13, maxiter=500))


@lru_cache(maxsize=256)
def _range_speed(rotor: Rotor) -> float:
    from scipy.optimize import brentq

    curve = rotor.curve()

    def above_the_tangent(speed: float) -> float:
        return power_at(curve, speed) - speed**2 * slopes_at(curve, speed)[0]

    return float(brentq(above_the_tangent, rotor.endurance_speed, 1e9, xtol=1e-13, maxiter=500))
