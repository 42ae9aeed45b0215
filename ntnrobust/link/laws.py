"""The laws of a phase error. In each built-in one, the deviation is the standard deviation.

An error of any law is a rising function of a standard normal score. So all laws share their draws
and their way of being correlated, a Gaussian copula.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from ntnrobust.methods.method import Method, method_of
from ntnrobust.methods.table import Kind
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import shown

STUDENT_DEGREES = 4

SCORE_STEP = 2.0**-10
SCORES = np.arange(0, 9, SCORE_STEP)
# Beyond this score, 1 − chance rounds badly, and some laws give no finite quantile.
_SURE_SCORES = int(7 / SCORE_STEP)


def normal(deviation: float) -> Any:
    return _stats().norm(0, deviation)


def uniform(deviation: float) -> Any:
    return _stats().uniform(-np.sqrt(3) * deviation, 2 * np.sqrt(3) * deviation)


def student_t(deviation: float) -> Any:
    return _stats().t(STUDENT_DEGREES, 0, deviation * np.sqrt(1 - 2 / STUDENT_DEGREES))


def von_mises(deviation: float) -> Any:
    """As a fine histogram, since scipy's own law takes seconds for its quantiles."""
    from scipy.optimize import brentq

    if deviation <= 1e-6:  # it is then normal to 12 digits
        return normal(deviation)
    edges = np.linspace(-1, 1, 2**15 + 1) * min(np.pi, 14 * deviation)
    middles = (edges[1:] + edges[:-1]) / 2

    def masses(concentration: float) -> Floats:
        density = np.exp(-2 * concentration * np.sin(middles / 2) ** 2)
        return density / density.sum()

    def excess_variance(concentration: float) -> float:
        return float(np.sum(masses(concentration) * middles**2) / deviation**2 - 1)

    # No von Mises law is wider than the uniform one on the circle, of deviation 103.9°.
    too_wide = excess_variance(0) <= 0
    concentration = 0 if too_wide else brentq(excess_variance, 0, 2 / deviation**2)
    return _stats().rv_histogram((masses(concentration), edges), density=False)


@lru_cache(maxsize=64)
def error_table(law: str | Method, deviation: float) -> Floats:
    """The error in radians at each of SCORES, and in a second row at minus each."""
    method, beyond = method_of(Kind.ERROR_LAW, law), special.ndtr(-SCORES)
    distribution = method(deviation)
    if not hasattr(distribution, "ppf") or not hasattr(distribution, "isf"):
        raise method.fault(f"returned {shown(distribution)}; it must return a scipy.stats law")
    with method.running(), np.errstate(all="ignore"):
        lower = np.array(distribution.ppf(beyond), dtype=float)
        # The built-in laws are symmetric, and their lower tails have the more digits.
        upper = -lower if method.built_in else np.array(distribution.isf(beyond), dtype=float)
    if lower.shape != beyond.shape:
        raise method.fault("returned a law of several errors; it must be that of one")
    table = np.array([upper, lower])
    if deviation == 0 and np.isnan(table).all():  # scipy knows no law with a scale of 0
        return np.zeros(table.shape)
    if not np.isfinite(table[:, :_SURE_SCORES]).all():
        raise method.fault(f"has no finite quantiles (NaN) at a deviation of {deviation:g} rad")
    last_finite = np.maximum.accumulate(np.isfinite(table) * np.arange(len(SCORES)), axis=1)
    return np.take_along_axis(table, last_finite, axis=1)


def untabled_chance(law: str | Method, deviation: float) -> float:
    """The chance of an error further out than the law's quantiles reach.

    Many of scipy's laws find an upper quantile from 1 − chance, which tells nothing below 1e-16.
    """
    chance = 0.0
    for row in error_table(law, deviation):
        last_change = np.flatnonzero(row != row[-1]).max(initial=0)
        # A row that stands still from an early score on has met the law's own bound.
        chance += special.ndtr(-SCORES[last_change if last_change >= _SURE_SCORES - 2 else -1])
    return float(chance)


def _stats() -> Any:
    from scipy import stats  # too slow an import for checking a study file

    return stats
