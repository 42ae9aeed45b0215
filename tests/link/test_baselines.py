"""The schemes that bound the second-order loss in other ways than Bernstein's."""

import numpy as np
import pytest
from scipy import stats

from ntnrobust import Scenario
from ntnrobust.link import guarantee
from ntnrobust.link.schemes.quadratic import quantile
from tests.link.references import drawn_gains

UNEVEN = {"antennas": 4, "antenna_offset_db": [0, 3, -2, 1], "phase_correlation": 0.6}


@pytest.mark.parametrize(
    ("scheme", "gains"),
    [
        ("quadratic", (7.72575, 5.74884, 7.21001)),
        ("sphere", (7.69768, 5.55207, 7.16752)),
        ("robust", (7.56817, 4.64120, 6.94141)),
        ("moment", (5.27063, 1, 1)),
        ("gaussian", (7.74355, 6.08647, 7.51679)),
    ],
)
def test_the_check_values(scheme, gains):
    for (degrees, epsilon), gain in zip([(8, 0.05), (20, 0.01), (8, 1e-6)], gains, strict=True):
        link = guarantee(Scenario(phase_std_deg=degrees, epsilon=epsilon), scheme)
        assert link.array_gain == pytest.approx(gain, abs=6e-6)


@pytest.mark.parametrize("epsilon", [0.9, 0.2, 1e-3, 1e-12, 1e-30])
def test_the_quantile_against_a_law_with_a_closed_form(epsilon):
    # Each pair of equal weights gives an exponential variate.
    level = quantile(np.array([2, 2, 0.6, 0.6]), epsilon)
    chance = (np.exp(-level / 4) - 0.3 * np.exp(-level / 1.2)) / 0.7
    assert 1 - 1e-6 < chance / epsilon <= 1


def test_the_quantile_of_many_nearly_equal_weights():
    found = quantile(np.linspace(1 - 1e-6, 1 + 1e-6, 255), 1e-9)
    assert found == pytest.approx(stats.chi2.isf(1e-9, 255), rel=1e-8)


@pytest.mark.parametrize("scheme", ["quadratic", "sphere", "moment", "gaussian"])
def test_all_but_gaussian_keep_their_target_on_an_uneven_correlated_array(scheme):
    scenario = Scenario(phase_std_deg=12, epsilon=0.02, **UNEVEN)
    link = guarantee(scenario, scheme)
    outages = np.sum(drawn_gains(scenario, link.beam, 200_000) < link.array_gain)
    assert (outages > stats.binom.isf(1e-4, 200_000, 0.02)) == (scheme == "gaussian")
    assert scheme != "quadratic" or outages > 0.8 * 4000


@pytest.mark.parametrize("keys", [{}, UNEVEN, {"phase_correlation": -0.8}, {"antennas": 1}])
@pytest.mark.parametrize(("degrees", "epsilon"), [(0, 0.1), (5, 0.3), (25, 1e-4), (60, 0.1)])
def test_quadratic_never_gives_less_than_robust_or_sphere(keys, degrees, epsilon):
    scenario = Scenario(phase_std_deg=degrees, epsilon=epsilon, **keys)
    own, *others = (guarantee(scenario, s).array_gain for s in ("quadratic", "robust", "sphere"))
    assert own >= max(others) * (1 - 1e-6)
