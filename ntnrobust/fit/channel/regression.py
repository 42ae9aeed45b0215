"""The mean level by distance, elevation and node, from readings of which some are censored."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from ntnrobust.fit.channel.readings import Readings
from ntnrobust.fit.channel.scatter import Scatter
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError

_SAMPLE = 1_000  # readings from which the estimates' errors are worked out
_DEVIATIONS_DB = 1e-3, 100.0


@dataclass(frozen=True)
class Terms:
    """What is fitted. The coefficients are each node's level at 1 m, the exponent, and gains."""

    nodes: int
    exponent: float | None = None  # if it is assumed
    elevations: tuple[float, ...] = ()  # of the antennas' pattern, whose first point is 0 dB

    def design(self, readings: Readings) -> tuple[sparse.csr_array, Floats]:
        """The matrix that the coefficients multiply, and the part that is assumed."""
        count, decibels = len(readings.node), -10 * np.log10(readings.distance)
        nodes = sparse.csr_array(
            (np.ones(count), (np.arange(count), readings.node)), (count, self.nodes)
        )
        hats = np.eye(len(self.elevations))[1:]
        others = [decibels * (self.exponent is None)]
        others += [np.interp(readings.elevation, self.elevations, hat) for hat in hats]
        matrix = sparse.hstack([nodes, sparse.csr_array(np.transpose(others))], format="csr")
        return matrix, decibels * (self.exponent or 0)


class Regression(NamedTuple):
    terms: Terms
    coefficients: Floats
    deviation: float  # of the readings about the mean, in dB

    @property
    def exponent(self) -> float:
        return self.terms.exponent or float(self.coefficients[self.terms.nodes])

    @property
    def pattern(self) -> Floats:
        return self.coefficients[self.terms.nodes + 1 :]

    def mean(self, readings: Readings) -> Floats:
        matrix, assumed = self.terms.design(readings)
        return matrix @ self.coefficients + assumed


def regress(readings: Readings, bound: Floats, terms: Terms, shape: Scatter) -> Regression:
    """Least squares in which a reading with no lock counts as what is expected below its bound.

    This is the estimator of Buckley and James (1979), with the model's law for the residuals.
    The law gives only their shape; their deviation is fitted.
    """
    matrix, assumed = terms.design(readings)
    lost = np.isnan(readings.level)
    level = np.where(lost, bound, readings.level) - assumed

    def step(residual: Floats, weight: Floats) -> Floats:
        normal = (matrix.T @ matrix.multiply(weight[:, None])).toarray()
        return np.linalg.lstsq(normal, matrix.T @ residual, rcond=1e-11)[0]

    coefficients = step(level, np.ones(len(level)))
    if not lost.any():
        free = max(len(level) - np.count_nonzero(coefficients), 1)
        deviation = np.sqrt(np.sum((level - matrix @ coefficients) ** 2) / free)
        return Regression(terms, coefficients, max(deviation, _DEVIATIONS_DB[0]))

    def surplus(deviation: float) -> float:
        """Of the residuals' variance over that assumed, once Newton's method has set the mean."""
        weight = np.ones(len(level))
        for _ in range(50):
            score = (level - matrix @ coefficients) / deviation
            _, score[lost], spread, weight[lost] = shape.below(score[lost])
            change = step(score * deviation, weight.clip(min=1e-3))
            coefficients[:] += change
            if np.abs(matrix @ change).max() < 1e-3:
                break
        return float((score @ score + spread.sum()) / len(level) - 1)

    low = high = max(float(np.std(level - matrix @ coefficients)), _DEVIATIONS_DB[0])
    while surplus(high) > 0:
        if (high := 1.5 * high) > _DEVIATIONS_DB[1]:
            raise InputError("the readings with no lock lie too far from the others to fit a law")
    while surplus(low) < 0 and low > _DEVIATIONS_DB[0]:
        low /= 1.5
    deviation = brentq(surplus, low, high, rtol=1e-3) if low > _DEVIATIONS_DB[0] else low
    surplus(deviation)
    return Regression(terms, coefficients, deviation)


def covariance(readings: Readings, bound: Floats, fitted: Regression, scatter: Scatter) -> Floats:
    """Of the coefficients. Readings near each other share their shadowing, so they count less."""
    rows = np.unique(np.linspace(0, len(bound) - 1, _SAMPLE).astype(int))
    sample, share = readings.only(rows), len(rows) / len(bound)
    places = np.column_stack([sample.east, sample.north, sample.up])
    apart = np.linalg.norm(places[:, None] - places, axis=-1)
    # A site's shadows stay from flight to flight, so further flights are not counted on to help.
    alike = np.exp(-apart / scatter.distance_m)
    shared = scatter.shadowing_db**2 * alike * (sample.node[:, None] == sample.node)
    np.fill_diagonal(shared, share * scatter.variance + (1 - share) * scatter.shadowing_db**2)
    # Where readings are often lost, they say less.
    heard = 1 - scatter.below((bound[rows] - fitted.mean(sample)) / fitted.deviation)[0]
    matrix = fitted.terms.design(sample)[0].toarray() * np.sqrt(heard)[:, None]
    solver = np.linalg.pinv(matrix, rcond=1e-9)
    return np.asarray(solver @ shared @ solver.T)
