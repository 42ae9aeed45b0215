"""The worst case over a sphere that holds the normal variates with probability 1 − ε.

The loss allowed for is λmax(S) times the (1 − ε)-quantile of χ² with M degrees of freedom.

References
----------
Wang, So, Chang, Ma and Chi (2014), "Outage constrained robust transmit optimization for multiuser
MISO downlinks: tractable approximations by conic optimization", IEEE Trans. Signal Process. 62(21).
"""

from functools import cache

from scipy.special import chdtri

from ntnrobust.link.array import AntennaArray
from ntnrobust.link.bernstein import Bound
from ntnrobust.link.second_order import best_beam
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Link
from ntnrobust.model.scenario import Scenario


def sphere(scenario: Scenario, epsilon: float) -> Link:
    return best_beam(AntennaArray.of(scenario), epsilon, _bound_for(scenario.antennas)).link


@cache
def _bound_for(antennas: int) -> Bound:
    def loss(eigenvalues: Floats, epsilon: float) -> float:
        return float(eigenvalues.max() * chdtri(antennas, epsilon))

    return loss
