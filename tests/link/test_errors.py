"""Drawn errors and the loss that they cause, against SciPy's laws and complex arithmetic."""

import numpy as np
import pytest
from scipy import optimize, stats

from ntnrobust.link.phase_errors import Combiner, PhaseErrors
from ntnrobust.methods.table import BUILT_IN, Kind
from tests.link.strategies import correlation_of_rank


def radians(errors, scores):
    values, scale = errors.scaled_errors(scores)
    return scale * values


def scipy_law(law, deviation):
    if law == "von_mises":

        def excess(concentration):
            return stats.vonmises(concentration).expect(lambda angle: angle**2) - deviation**2

        return stats.vonmises(optimize.brentq(excess, 0.01, 2 / deviation**2))
    frozen = {
        "normal": stats.norm(0, deviation),
        "uniform": stats.uniform(-(3**0.5) * deviation, 12**0.5 * deviation),
        "student_t": stats.t(4, 0, deviation / 2**0.5),
    }[law]
    assert frozen.std() == pytest.approx(deviation)
    return frozen


@pytest.mark.parametrize("law", BUILT_IN[Kind.ERROR_LAW])
@pytest.mark.parametrize("deviation", [0.2, 1.2])
def test_each_law_is_scipys_with_that_standard_deviation(law, deviation):
    scores = np.linspace(-4.5, 4.5, 101)
    errors = radians(PhaseErrors(deviation, law), scores.reshape(1, 1, -1)).ravel()
    assert scipy_law(law, deviation).cdf(errors) == pytest.approx(stats.norm.cdf(scores), rel=2e-3)


@pytest.mark.parametrize("law", BUILT_IN[Kind.ERROR_LAW])
@pytest.mark.parametrize("degrees", [0, 1e-9, 50 / 360, 40, 103])
def test_the_deviation_means_the_same_in_every_law(law, degrees):
    scores = np.linspace(-8.9, 8.9, 20_001)
    errors = radians(PhaseErrors(np.radians(degrees), law), scores.reshape(1, 1, -1)).ravel()
    variance = np.average(errors**2, weights=stats.norm.pdf(scores))
    assert np.degrees(np.sqrt(variance)) == pytest.approx(degrees, rel=1e-5, abs=0)


def test_von_mises_errors_end_as_uniform_on_the_circle():
    errors = radians(PhaseErrors(np.pi, "von_mises"), stats.norm.ppf([[[0.25, 0.5, 0.95]]]))
    assert errors.ravel() == pytest.approx([-np.pi / 2, 0, 0.9 * np.pi], abs=1e-5)


@pytest.mark.parametrize("law", BUILT_IN[Kind.ERROR_LAW])
@pytest.mark.parametrize("as_matrix", [False, True])
def test_both_correlations_hold_together_and_leave_the_law_alone(law, as_matrix):
    lags = np.abs(np.subtract.outer(np.arange(3), np.arange(3)))
    across = correlation_of_rank(3, 2, 0) if as_matrix else (-0.6) ** lags
    given = tuple(map(tuple, across)) if as_matrix else -0.6
    scores = np.random.default_rng(0).normal(size=(40_000, 3, 3))
    errors = radians(PhaseErrors(0.5, law, given, 0.8), scores).reshape(-1, 9)
    # The rank correlation of a Gaussian copula does not depend on the law.
    expected = 6 / np.pi * np.arcsin(np.kron(across, 0.8**lags) / 2)
    assert stats.spearmanr(errors).statistic == pytest.approx(expected, abs=0.02)
    assert stats.kstest(errors[:, -1], scipy_law(law, 0.5).cdf).pvalue > 1e-3


@pytest.mark.parametrize("deviation", [0.1, 3.0, 100.0])
def test_the_loss_is_that_of_complex_arithmetic_for_any_beams(deviation):
    generator = np.random.default_rng(0)
    scores = generator.normal(size=(200, 5, 37))
    beams = generator.normal(size=(37, 5, 2)) @ [1, 1j] * (generator.random((37, 5)) > 0.2)
    [losses] = PhaseErrors(deviation).losses(scores, [Combiner(beams, 37)])
    gains = np.abs(np.einsum("dms,sm->ds", np.exp(1j * deviation * scores), beams)) ** 2
    expected = 1 - gains / np.abs(beams).sum(axis=1) ** 2
    assert losses == pytest.approx(expected, abs=3e-15 * max(1, deviation))


def test_a_tiny_loss_keeps_its_digits():
    scores = np.random.default_rng(0).normal(size=(50, 8, 3))
    [losses] = PhaseErrors(1e-9).losses(scores, [Combiner(np.ones(8), 3)])
    assert losses == pytest.approx(1e-18 * scores.var(axis=1), rel=1e-13, abs=0)
