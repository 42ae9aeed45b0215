"""Rare outages against check values, an exact formula and plain counts."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks import rare_reference as reference
from ntnrobust import Link, Scenario, solve, stress_test
from ntnrobust.link.losses import Purpose
from ntnrobust.link.phase_errors import PhaseErrors
from ntnrobust.link.rare_tail import rare_tail
from ntnrobust.methods.method import method_of
from ntnrobust.methods.table import Kind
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
        (  # weights out of phase, an unused antenna, and a singular correlation
            {
                "phase_std_deg": 15,
                "antennas": 4,
                "phase_correlation": [[1, 0, -1, 0], [0, 1, 0, 0], [-1, 0, 1, 0], [0, 0, 0, 1]],
            },
            counting_on(1.2, np.array([0.6, 0, 0.64 * np.exp(0.9j), 0.48])),
            {"error_law": "student_t"},
        ),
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


def tail_of(law, degrees, shares, correlation=0.0, effort=2):
    errors = PhaseErrors(np.radians(degrees), method_of(Kind.ERROR_LAW, law), correlation)
    return rare_tail(errors, tuple(shares), effort, Purpose.RARE_OUTAGE)


def slipping(deviation, chance=3e-11):
    """As a user would write it: a histogram, whose upper quantiles scipy finds from 1 − chance."""
    edges = np.linspace(-np.pi, np.pi, 4001)
    half = np.diff(stats.norm(0, deviation).cdf(edges[:2001]))
    masses = (1 - chance) * np.r_[half, half[::-1]] + chance / 4000
    return stats.rv_histogram((masses, edges), density=False)()


def test_one_slipped_antenna_counts_beside_the_normal_part():
    solution = design("quadratic", antennas=64, phase_std_deg=4, epsilon=1e-9)
    result = stress_test(solution, 10, rare_events=True, error_law=slipping)
    # 7.6e-10 from the normal part, and 1.49e-9 from one slipped antenna.
    assert result.rare_outage == pytest.approx(2.25e-9, rel=0.1)


@pytest.mark.slow
def test_slips_that_exceed_the_target_alone_break_it_early():
    solution = design("quadratic", antennas=16, phase_std_deg=4, epsilon=1e-10)
    found = breaking_point(solution, Conditions(error_law=slipping), rare_events=True)
    assert found == 0  # 16 × 3e-11, and most slips are an outage


@pytest.mark.slow
def test_slips_take_their_part_of_the_target_at_the_breaking_point():
    solution = design(counting_on(1.5), antennas=2, epsilon=1e-10)
    found = breaking_point(solution, Conditions(error_law=slipping), rare_events=True)
    # The phases may differ by 60°, so two thirds of either antenna's slips are an outage.
    left = 1e-10 - 2 * 3e-11 * 2 / 3
    assert np.degrees(found) == pytest.approx(60 / np.sqrt(2) / stats.norm.isf(left / 2), rel=4e-3)


@pytest.mark.parametrize(
    ("antennas", "losses"),
    [(2, [0.005, 0.1, 0.8]), (7, [0.006, 0.3, 0.6]), (64, [0.03, 0.1, 0.15])],
)
def test_a_discrete_law_against_the_exact_sum(antennas, losses):
    angles, chances = [-0.1, 0.05, 0.9, 2.8], [0.4, 0.6 - 2e-3 - 1e-6, 2e-3, 1e-6]
    law = stats.rv_discrete(values=(angles, chances))
    tail = tail_of(lambda deviation: law, 1, np.ones(antennas))
    exact = reference.exact_outages(angles, chances, antennas, losses)
    assert exact[-1] < 1e-5
    assert tail.chance_above(losses) == pytest.approx(exact, rel=0.15, abs=0)
    assert np.all(tail.relative_error(losses) < 0.07)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "antennas", "loss"),
    [
        ("student 3", 64, 0.12),
        ("contaminated", 24, 0.1),
        ("slips of 1e-3", 8, 0.8),
        ("gumbel", 40, 0.03),
    ],
)
def test_heavy_tails_against_a_convolution(law, antennas, loss):
    shares = np.resize([1.0, 2.0], antennas) / (1.5 * antennas)
    expected, _ = reference.convolved_outage(reference.LAWS[law](np.radians(4)), shares, loss)
    tail = tail_of(reference.LAWS[law], 4, shares)
    assert 1e-13 < expected < 1e-5
    assert tail.chance_above(loss) == pytest.approx(expected, rel=0.15, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0.5, 0.95])
def test_correlated_slips_against_importance_sampling(correlation):
    law, shares, losses = reference.LAWS["slips of 1e-11"], np.full(6, 1 / 6), [0.2]
    matrix = correlation ** np.abs(np.subtract.outer(range(6), range(6)))
    expected, error = reference.sampled_outages(law(np.radians(3)), shares, matrix, losses)
    assert error < 0.05
    assert tail_of(law, 3, shares, correlation).chance_above(losses) == pytest.approx(
        expected, rel=0.2, abs=0
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"antennas": 64, "phase_std_deg": 15},
        {"antennas": 12, "phase_std_deg": 8, "antenna_offset_db": [9] + [0] * 11},
        {"antennas": 4, "phase_std_deg": 12, "phase_correlation": 0.6},
    ],
)
def test_the_calibrated_scheme_meets_its_target_by_the_other_method(keys):
    solution = design("calibrated", epsilon=1e-9, data_mbit=20, **keys)
    # A user's law takes splitting, also where it is normal.
    result = stress_test(solution, 10, rare_events=True, error_law=lambda d: stats.norm(0, d))
    assert 0.8e-9 < result.rare_outage < 1e-9 + 3 * result.rare_outage_error


def test_no_estimate_rests_on_quantiles_that_the_law_cannot_give():
    tail = tail_of(lambda deviation: slipping(deviation, 1e-17), 4, np.ones(8))
    assert tail.relative_error(0.02) < 0.05 and tail.relative_error(0.2) == 1


@pytest.mark.slow
def test_slips_with_a_common_cause_against_the_exact_sum():
    antennas, correlation, chance = 16, 0.4, 1e-6
    # Given the part that all scores share, the antennas slip independently.
    common, slipped = np.arange(-8, 12, 0.01), np.arange(antennas + 1)
    own = (stats.norm.isf(chance) - np.sqrt(correlation) * common) / np.sqrt(1 - correlation)
    each = (
        0.01
        * stats.norm.pdf(common)
        @ stats.binom.pmf(slipped, antennas, np.c_[stats.norm.sf(own)])
    )
    loss = 1 - np.abs(1 + (np.exp(2j) - 1) * slipped / antennas) ** 2
    levels = loss[[0, 2, 5]] + 0.001
    law = stats.rv_discrete(values=([0, 2], [1 - chance, chance]))
    matrix = tuple(map(tuple, np.where(np.eye(antennas), 1, correlation)))
    tail = tail_of(lambda deviation: law, 1, np.ones(antennas), matrix, effort=4)
    assert tail.chance_above(levels) == pytest.approx(
        (loss > np.c_[levels]) @ each, rel=0.15, abs=0
    )
    assert np.all(tail.relative_error(levels) < 0.1)
