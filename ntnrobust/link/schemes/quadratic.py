"""The exact quantile of the second-order loss, which is a weighted sum of χ² variates.

Imhof inverts that sum's characteristic function along a straight line. Here the contour passes
through the saddle point, which keeps the digits of the smallest chances.

References
----------
Imhof (1961), "Computing the distribution of quadratic forms in normal variables", Biometrika
48(3/4).
"""

import numpy as np
from scipy.special import chdtri

from ntnrobust.link.array import AntennaArray
from ntnrobust.link.bernstein import loss_bound
from ntnrobust.link.second_order import best_beam
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Link
from ntnrobust.model.scenario import Scenario

# The quantile is raised by this share, which is far more than the error of the integral.
SAFETY = 1e-9


def quadratic(scenario: Scenario, epsilon: float) -> Link:
    return best_beam(AntennaArray.of(scenario), epsilon, quantile).link


def quantile(eigenvalues: Floats, epsilon: float) -> float:
    """What Σ λ·z² exceeds with the chance ε, for independent standard normal z."""
    from scipy.optimize import brentq  # too slow an import for checking a study file

    largest = float(eigenvalues.max())
    if largest <= 0:
        return 0.0
    weights = eigenvalues[eigenvalues > 1e-13 * largest] / largest
    if weights.min() > 1 - 1e-12:
        return largest * float(chdtri(len(weights), epsilon))
    low, high = 0.99 * chdtri(1, epsilon), loss_bound(weights, epsilon)
    low = max(low, 0.99 * weights.min() * chdtri(len(weights), epsilon), 1e-4)
    if _log_tail(weights, low) <= np.log(epsilon):
        return largest * low
    found = brentq(lambda level: _log_tail(weights, level) - np.log(epsilon), low, high, rtol=1e-12)
    return largest * found * (1 + SAFETY)


def _log_tail(weights: Floats, level: float) -> float:
    """Inverts the moment generating function along a parabola through its saddle point.

    Nothing cancels there, so the smallest chances keep their digits. The largest weight is 1.
    """
    from scipy.optimize import brentq

    def slope(s: float) -> float:
        return float(np.sum(weights / (1 - 2 * s * weights))) - level - 1 / s

    saddle = brentq(slope, 1e-12, 0.5 - 1e-14)
    width = (2 * np.sum((weights / (1 - 2 * saddle * weights)) ** 2) + saddle**-2) ** -0.5
    bend, step = 0.25 / (0.5 - saddle), width / 8
    height = step * np.arange(int(max(np.sqrt(40 / (level * bend)), 10 * width) / step) + 1)
    s = saddle + bend * height**2 + 1j * height
    exponent = -0.5 * np.log(1 - 2 * np.outer(s, weights)).sum(axis=1) - s * level - np.log(s)
    terms = (np.exp(exponent - exponent[0]) * (1 - 2j * bend * height)).real
    return float(exponent[0].real + np.log(step * (terms.sum() - terms[0] / 2) / np.pi))
