"""The laws of a phase error. In each, the deviation is the error's standard deviation.

An error of any law is a rising function of a standard normal score. So all laws share their draws
and their way of being correlated, a Gaussian copula.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from ntnrobust.model.arrays import Floats

ERROR_LAWS = ("normal", "von_mises", "uniform", "student_t")
STUDENT_DEGREES = 4

SCORE_STEP = 2.0**-10
SCORES = np.arange(0, 9, SCORE_STEP)


@lru_cache(maxsize=64)
def error_table(law: str, deviation: float) -> Floats:
    """The error in radians at each of SCORES. Every law is symmetric about 0."""
    beyond = special.ndtr(-SCORES)
    if law == "uniform":
        return deviation * np.sqrt(3) * (1 - 2 * beyond)
    if law == "student_t":
        scale = deviation * np.sqrt(1 - 2 / STUDENT_DEGREES)
        return np.where(SCORES > 0, -scale * special.stdtrit(STUDENT_DEGREES, beyond), 0.0)
    if law == "von_mises" and deviation > 1e-6:  # below that it is normal to 12 digits
        return _von_mises_table(deviation)
    return deviation * SCORES


def _von_mises_table(deviation: float) -> Floats:
    from scipy.optimize import brentq  # too slow an import for checking a study file

    edges = np.linspace(0, min(np.pi, 14 * deviation), 2**14 + 1)
    middles = (edges[1:] + edges[:-1]) / 2

    def masses(concentration: float) -> Floats:
        density = np.exp(-2 * concentration * np.sin(middles / 2) ** 2)
        return density / density.sum()

    def excess_variance(concentration: float) -> float:
        return float(np.sum(masses(concentration) * middles**2) / deviation**2 - 1)

    # No von Mises law is wider than the uniform one on the circle, of deviation 103.9°.
    too_wide = excess_variance(0) <= 0
    concentration = 0 if too_wide else brentq(excess_variance, 0, 2 / deviation**2)
    beyond = np.concatenate([[0], np.cumsum(masses(concentration)[::-1])])
    return np.interp(2 * special.ndtr(-SCORES), beyond / beyond[-1], edges[::-1])
