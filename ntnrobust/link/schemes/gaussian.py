"""Takes the loss to be normal. Its true tail is longer, so this scheme breaks its target.

The loss allowed for is its mean, tr S, plus its deviation, √2·‖S‖, times the normal (1 −
ε)-quantile.
"""

import numpy as np
from scipy.special import ndtri

from ntnrobust.link.array import AntennaArray
from ntnrobust.link.second_order import best_beam
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Link
from ntnrobust.model.scenario import Scenario


def gaussian(scenario: Scenario, epsilon: float) -> Link:
    return best_beam(AntennaArray.of(scenario), epsilon, _loss).link


def _loss(eigenvalues: Floats, epsilon: float) -> float:
    deviation = np.sqrt(2) * np.linalg.norm(eigenvalues)
    return max(float(eigenvalues.sum() - ndtri(epsilon) * deviation), 0.0)
