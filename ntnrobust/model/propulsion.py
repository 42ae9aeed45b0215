"""The power that a rotary-wing UAV needs in level flight."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats


@dataclass(frozen=True)
class Rotor:
    """The constants of P(V), in SI units. `drag` is ½·d₀·density·solidity·area."""

    blade_power: float
    induced_power: float
    tip_speed: float
    induced_speed: float
    drag: float

    def power(self, speed: ArrayLike) -> Floats:
        """P(V) in W, at the air speed V in m/s."""
        speed = np.asarray(speed, dtype=float)
        ratio = speed**2 / (2 * self.induced_speed**2)
        # The paper's √(1+x²) − x, written so that it does not cancel at high speed.
        induced = self.induced_power / np.sqrt(np.hypot(1, ratio) + ratio)
        blade = self.blade_power * (1 + 3 * (speed / self.tip_speed) ** 2)
        return blade + induced + self.drag * speed**3

    def least_power(self, mean_speed: float, max_speed: float) -> float:
        """The least mean power of any flight that averages at least `mean_speed`.

        P falls to one minimum and is convex beyond it, so a steady speed is best.
        """
        return float(self.power(max(mean_speed, min(endurance_speed(self), max_speed))))


@lru_cache(maxsize=256)
def endurance_speed(rotor: Rotor) -> float:
    """The speed at which P is lowest."""
    from scipy.optimize import brentq  # slow to import, and checking a study file does without it

    def slope_over_speed(speed: float) -> float:
        ratio = speed**2 / (2 * rotor.induced_speed**2)
        root = np.hypot(1, ratio)
        relief = rotor.induced_power / (2 * rotor.induced_speed**2 * root * np.sqrt(root + ratio))
        return float(6 * rotor.blade_power / rotor.tip_speed**2 + 3 * rotor.drag * speed - relief)

    if slope_over_speed(0) >= 0:
        return 0.0
    return float(brentq(slope_over_speed, 0, 1e9, xtol=1e-13, maxiter=500))
