"""Markov's inequality, which holds for errors of any law with mean 0 and this covariance.

The second-order loss is never negative and has the mean tr S, so it exceeds tr S / ε with a chance
of at most ε.
"""

from ntnrobust.link.array import AntennaArray
from ntnrobust.link.second_order import best_beam
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Link
from ntnrobust.model.scenario import Scenario


def moment(scenario: Scenario, epsilon: float) -> Link:
    return best_beam(AntennaArray.of(scenario), epsilon, _loss).link


def _loss(eigenvalues: Floats, epsilon: float) -> float:
    return float(eigenvalues.sum()) / epsilon
