"""Each term of the semidefinite program and of its refinement, against a separate formula."""

import numpy as np
import pytest
import scs

from ntnrobust import Scenario
from ntnrobust.link import guarantee
from ntnrobust.link.array import AntennaArray
from ntnrobust.link.refine import Smoothed
from ntnrobust.link.relaxation import Relaxation
from tests.link.references import amplitudes, closed_form, paper_bound, paper_terms
from tests.link.strategies import correlation_of_rank

GENERAL = Scenario(
    antennas=5,
    antenna_offset_db=[0, 3, -4, 1, 2],
    phase_correlation=correlation_of_rank(5, 5, 0),
    phase_std_deg=12,
    epsilon=0.05,
)
ARRAY = AntennaArray.of(GENERAL)


def test_the_terms_are_the_papers_at_any_matrix():
    rows = np.random.default_rng(0).random((5, 5))
    relaxed = Relaxation(ARRAY)
    relaxed.outer.value = rows @ rows.T
    error_free, quadratic = paper_terms(GENERAL, rows @ rows.T)
    assert relaxed.error_free.value * ARRAY.peak_gain == pytest.approx(error_free)
    assert relaxed.quadratic.value * ARRAY.deviation * ARRAY.peak_gain == pytest.approx(quadratic)


def test_the_quadratic_term_is_the_taylor_expansion_of_the_exact_gain():
    relaxed, beam = Relaxation(ARRAY), np.array([0.1, 0.5, 0.3, 0.7, 0.4])
    relaxed.outer.value = np.outer(beam, beam)
    scores = 1e-3 * np.random.default_rng(0).normal(size=5)
    exact = abs(np.exp(1j * ARRAY.error_factor @ scores) @ (beam * amplitudes(GENERAL))) ** 2
    change = ARRAY.deviation * scores @ relaxed.quadratic.value @ scores
    assert exact / ARRAY.peak_gain - relaxed.error_free.value == pytest.approx(change, rel=1e-5)


@pytest.mark.parametrize("degrees", [50 / 360, 12])
def test_the_optimum_is_the_papers_bound_and_the_final_beam_attains_it(degrees):
    scenario = GENERAL.replace(phase_std_deg=degrees)
    relative, outer = Relaxation(AntennaArray.of(scenario)).solve(0.05)
    assert np.trace(outer) == pytest.approx(1, abs=1e-7)
    assert relative * ARRAY.peak_gain == pytest.approx(paper_bound(scenario, outer), rel=1e-7)
    final = guarantee(scenario, "robust").array_gain
    assert relative * ARRAY.peak_gain == pytest.approx(final, rel=1e-7)


@pytest.mark.parametrize("degrees", [50 / 360, 8, 20, 40])
def test_the_program_alone_matches_the_closed_form(degrees):
    relative, outer = Relaxation(AntennaArray.of(Scenario(phase_std_deg=degrees))).solve(0.2)
    assert 8 * relative == pytest.approx(closed_form(8, degrees, 0.2), abs=1e-7)
    assert (np.linalg.eigvalsh(outer)[-1] > 0.999) == (degrees < 40)


def test_the_penalty_turns_a_mixture_into_a_beam_that_the_bound_holds_for():
    scenario = Scenario(phase_std_deg=40, phase_correlation=0.8, epsilon=0.05)
    relaxed = Relaxation(AntennaArray.of(scenario))
    _, mixture = relaxed.solve(0.05)
    beam = relaxed.rank_one(0.05, mixture)
    assert np.linalg.eigvalsh(mixture)[-1] < 0.95
    assert relaxed.outer.value == pytest.approx(np.outer(beam, beam), abs=1e-4)
    leading = np.abs(np.linalg.eigh(mixture)[1][:, -1])
    before, after = (paper_bound(scenario, np.outer(b, b)) for b in (leading, beam))
    assert before < after <= guarantee(scenario, "robust").array_gain


def test_an_interrupt_that_scs_catches_is_raised_again(monkeypatch):
    monkeypatch.setattr(
        scs, "solve", lambda *_, **__: {"info": {"status": "interrupted", "status_val": -5}}
    )
    with pytest.raises(KeyboardInterrupt):
        Relaxation(ARRAY).solve(0.05)


def test_the_refinement_has_the_papers_bound_and_its_true_derivatives():
    beam, tail = np.array([0.1, 0.5, 0.3, 0.7, 0.4]), -np.log(0.05)
    bound = paper_bound(GENERAL, np.outer(beam, beam)) / ARRAY.peak_gain
    assert Smoothed(ARRAY, beam, tail, 1e-14).value == pytest.approx(-bound, abs=1e-12)
    gradient, hessian = Smoothed(ARRAY, beam, tail, 0.01).derivatives()
    for index, step in enumerate(1e-6 * np.eye(5)):
        up, down = (Smoothed(ARRAY, beam + sign * step, tail, 0.01) for sign in (1, -1))
        assert (up.value - down.value) / 2e-6 == pytest.approx(gradient[index], abs=1e-8)
        bend = (up.derivatives()[0] - down.derivatives()[0]) / 2e-6
        assert bend == pytest.approx(hessian[index], abs=1e-7)
