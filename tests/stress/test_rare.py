"""Rare outages against check values, an exact formula and plain counts."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ntnrobust import Link, Scenario, solve, stress_test
from ntnrobust.link.losses import Purpose
from ntnrobust.link.phase_errors import PhaseErrors
from ntnrobust.link.rare_tail import rare_tail
from ntnrobust.stress import Conditions, breaking_point

NODES = [[200, 300]]


def design(scheme="robust", **keys):
    hover = {"slots": 6, "data_mbit": 100, "start_m": NODES[0], "finish_m": NODES[0]}
    solution = solve(Scenario(**hover | keys), NODES, scheme=scheme, route="tour")
    assert solution.design.offloaded_bits.all()
    return solution


def counting_on(gain, beam=None):
    def scheme(scenario, epsilon):
        return Link(
            gain, np.full(scenario.antennas, scenario.antennas**-0.5) if beam is None else beam
        )

    return scheme


def outage_of_a_pair(gain, degrees):
    """The gain is 1 + cos(θ₁ − θ₂), which is too low around every odd multiple of π."""
    edge, spread = np.arccos(gain - 1), stats.norm(0, np.sqrt(2) * np.radians(degrees))
    turns = 2 * np.pi * np.arange(20)
    return 2 * np.sum(spread.sf(turns + edge) - spread.sf(turns + 2 * np.pi - edge))


@pytest.mark.parametrize(
    ("degrees", "epsilon", "outage"),
    [
        (8, 1e-5, 1.07e-8),
        (8, 1e-7, 1.66e-11),
        (8, 1e-9, 2.4e-14),
        (20, 0.01, 1.36e-5),
        (20, 1e-5, 9.2e-14),
    ],
)
def test_the_check_values(degrees, epsilon, outage):
    result = stress_test(design(phase_std_deg=degrees, epsilon=epsilon), 10, rare_events=True)
    assert result.rare_outage_error <= 0.05 * result.rare_outage
    assert abs(result.rare_outage - outage) < 3 * result.rare_outage_error + 0.02 * outage
    assert result.rare.flight_outage == pytest.approx(6 * result.rare_outage, rel=1e-4)


@pytest.mark.parametrize(
    ("degrees", "gain"), [(3, 1.9), (10, 1.0), (40, 0.5), (90, 0.2), (170, 1.0)]
)
def test_two_antennas_against_the_exact_formula(degrees, gain):
    solution = design(counting_on(gain), antennas=2, phase_std_deg=degrees)
    result = stress_test(solution, 10, rare_events=True)
    assert abs(result.rare_outage - outage_of_a_pair(gain, degrees)) < 4 * result.rare_outage_error
    assert result.rare_outage_error < 0.05 * result.rare_outage


@pytest.mark.parametrize(
    ("keys", "scheme", "conditions"),
    [
        ({"phase_std_deg": 40}, counting_on(2.5), {}),
        ({"phase_std_deg": 40, "antennas": 3}, counting_on(0.3), {}),
        (
            {"phase_std_deg": 20, "antennas": 2},
            counting_on(0.9, np.array([0.6, 0.8 * np.exp(0.9j)])),
            {},
        ),
        (
            {"phase_std_deg": 25, "phase_correlation": 0.7, "antenna_offset_db": [0, 5, -3, 1] * 2},
            "quadratic",
            {},
        ),
        (
            {"phase_std_deg": 10, "antennas": 40, "phase_correlation": 0.5, "epsilon": 0.01},
            "gaussian",
            {},
        ),
        ({"phase_std_deg": 12, "epsilon": [0.3, 0.1, 0.01, 3e-3, 0.05, 0.2]}, "quadratic", {}),
        ({"phase_std_deg": 12, "epsilon": 0.01}, "robust", {"error_law": "student_t"}),
        (
            {"phase_std_deg": 12},
            "robust",
            {"error_law": lambda d: stats.expon(0, d), "antenna_correlation": 0.4},
        ),
    ],
)
def test_it_agrees_with_plain_counts(keys, scheme, conditions):
    result = stress_test(design(scheme, **keys), 40_000, rare_events=True, **conditions)
    counted_error = np.sqrt(result.outage / 240_000)
    assert result.outage_count.sum() > 100
    assert abs(result.rare_outage - result.outage) < 4 * np.hypot(
        result.rare_outage_error, counted_error
    )


def test_each_slot_of_a_true_pass_has_its_own_outage():
    solution = design("quadratic", phase_std_deg=12, epsilon=0.001)
    flown = solution.scenario.replace(satellite_range_km=np.linspace(580, 625, 6))
    result = stress_test(solution, 40_000, true_scenario=flown, rare_events=True)
    assert result.rare_outage == pytest.approx(result.outage, rel=0.05)
    assert result.rare.flight_outage == pytest.approx(result.flight_outage, rel=0.05)
    assert result.rare.worst_share == pytest.approx(result.outage_count[-1] / 40, rel=0.05)


@pytest.mark.parametrize("antennas", [2, 8])
def test_the_intervals_cover(antennas):
    # At so small a deviation the loss is ϱ²χ²/M, to a share of ϱ².
    chances, errors, beam = np.array([0.1, 1e-6, 1e-12]), PhaseErrors(1e-4), (1 + 0j,) * antennas
    losses = 1e-8 * stats.chi2.isf(chances, antennas - 1) / antennas
    tails = [rare_tail(errors, beam, 1, Purpose.RARE_OUTAGE, seed) for seed in range(120)]
    misses = [np.log(t.chance_above(losses) / chances) / t.relative_error(losses) for t in tails]
    assert np.all(np.mean(np.abs(misses) < 1.96, axis=0) > 0.88)
    assert np.all(np.abs(np.std(misses, axis=0) - 1) < 0.3)


def test_sure_outcomes_are_exact():
    always = stress_test(design("nonrobust"), 10, rare_events=True)
    never = stress_test(design(phase_std_deg=20, epsilon=1e-9), 10, rare_events=True)
    assert (always.rare_outage, always.rare_outage_error, always.rare.flight_outage) == (1, 0, 1)
    assert (never.rare_outage, never.rare_outage_error, never.rare.flight_outage) == (0, 0, 0)


@pytest.mark.parametrize(
    ("conditions", "status"),
    [
        ({"rain": "lognormal"}, "not_covered"),
        ({"true_phase_std_deg": 1}, "not_converged"),
        ({"error_law": "uniform"}, "not_converged"),
    ],
)
def test_what_it_cannot_estimate_has_no_number(conditions, status):
    result = stress_test(design(phase_std_deg=8, epsilon=1e-6), 10, rare_events=True, **conditions)
    assert str(result.rare.status) == status and status in repr(result)
    assert np.isnan([result.rare_outage, result.rare_outage_error, result.rare.flight_outage]).all()


def test_correlated_slots_have_an_outage_but_no_chance_for_the_flight():
    solution = design(phase_std_deg=8, epsilon=1e-5)
    alone, chained = (
        stress_test(solution, 10, rare_events=True, slot_correlation=r).rare for r in (0, 0.9)
    )
    assert chained.outage == alone.outage and np.isnan(chained.flight_outage)


def test_the_breaking_point_of_a_rare_target():
    solution = design(counting_on(1.5), antennas=2, epsilon=1e-10)
    assert np.isnan(breaking_point(solution))
    found = np.degrees(breaking_point(solution, Conditions(), rare_events=True))
    assert found == pytest.approx(60 / np.sqrt(2) / stats.norm.isf(0.5e-10), rel=2e-3)
    flight = replace(
        solution, scenario=solution.scenario.replace(epsilon=6e-10, epsilon_scope="flight")
    )
    assert np.degrees(breaking_point(flight, rare_events=True)) == pytest.approx(found, rel=1e-4)
