"""True conditions other than the assumed ones, against exact chances."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ntnrobust import InputError, Scenario
from ntnrobust.model.solution import Status
from ntnrobust.stress import Conditions, stress_test, stress_together
from tests.stress.designs import assert_binomial, designed, pair_tolerance

PAIR = {"antennas": 2, "phase_std_deg": 10, "slots": 2, "duration_s": 2}
RAIN = {"rain_log_mean": 0.0, "rain_log_std": 0.5}


@pytest.mark.parametrize(
    ("assumed", "true", "correlation"),
    [(0, None, 0), (0.5, None, 0.5), (0.5, 0, 0), (0, -0.8, -0.8)],
)
def test_another_deviation_and_antenna_correlation(assumed, true, correlation):
    solution = designed(**PAIR, phase_correlation=assumed)
    result = stress_test(solution, 50_000, true_phase_std_deg=20, antenna_correlation=true)
    spread = np.radians(20) * np.sqrt(2 - 2 * correlation)
    chance = 2 * stats.norm.sf(pair_tolerance(solution) / spread)
    assert_binomial(result.outage_count.sum(), 100_000, chance)


def test_uniform_errors():
    solution = designed(**PAIR)
    result = stress_test(solution, 50_000, true_phase_std_deg=20, error_law="Uniform")
    chance = (1 - pair_tolerance(solution) / (np.sqrt(12) * np.radians(20))) ** 2
    assert_binomial(result.outage_count.sum(), 100_000, chance)


def test_heavy_tails_break_a_small_target():
    solution = designed(phase_std_deg=8, epsilon=0.01)
    errors = np.radians(8) / np.sqrt(2) * np.random.default_rng(0).standard_t(4, (220_000, 8))
    plain = np.mean(np.abs(np.exp(1j * errors).sum(axis=1)) ** 2 / 8 < solution.design.array_gain)
    assert plain > 0.01
    assert stress_test(solution, error_law="student_t").outage == pytest.approx(plain, rel=0.07)


def test_slot_correlation_clusters_outages_and_keeps_their_rate():
    solution = designed(**PAIR)
    result = stress_test(solution, 50_000, true_phase_std_deg=20, slot_correlation=0.9)
    edge = pair_tolerance(solution) / (np.sqrt(2) * np.radians(20))
    both = stats.multivariate_normal(cov=[[1, 0.9], [0.9, 1]])
    assert_binomial(result.outage_count[1], 50_000, 2 * stats.norm.sf(edge))
    assert_binomial(
        result.clean_flight_count, 50_000, both.cdf([edge] * 2, lower_limit=[-edge] * 2)
    )


@pytest.mark.parametrize(("fixed", "chance"), [(None, 0.5), (2.0, stats.norm.sf(2 * np.log(2)))])
def test_rain_is_drawn_once_per_flight_and_replaces_the_assumed_loss(fixed, chance):
    solution = designed(phase_std_deg=0, slots=5, duration_s=5, rain_loss_db=fixed, **RAIN)
    assert stress_test(solution).outage == 0
    result = stress_test(solution, 20_000, rain="lognormal")
    assert np.all(result.outage_count == 20_000 - result.clean_flight_count)
    assert_binomial(result.outage_count[0], 20_000, chance)


def test_rain_scales_the_completion_ratio():
    # At so low a power the rate is proportional to the gain.
    solution = designed(phase_std_deg=0, slots=1, duration_s=1, load=1e-6, **RAIN)
    expected = stats.lognorm(0.5).expect(lambda loss: 10 ** ((1 - loss) / 10))
    result = stress_test(solution, 50_000, rain="lognormal")
    assert result.completion_mean == pytest.approx(expected, abs=0.002)


def test_rain_that_does_not_vary_causes_no_outage():
    solution = designed(phase_std_deg=0, rain_log_mean=0.7, rain_log_std=0)
    assert stress_test(solution, 50, rain="lognormal").outage == 0


@pytest.mark.filterwarnings("error")
def test_a_constant_range_design_flies_the_true_pass():
    solution = designed(phase_std_deg=0, slots=5, duration_s=5, idle=[4])
    truth = solution.scenario.replace(
        satellite_range_km=[550, 600, 601, 600, 900],
        satellite_visible=[True, True, True, False, False],
        direction_cosine=0.3,
    )
    result = stress_test(solution, 10, true_scenario=truth)
    assert result.outage_count.tolist() == [0, 0, 10, 10, 0]
    assert result.completion_histogram[0] == 10


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"samples": 0}, "samples is 0; it must be a whole number from 1 to 100,000,000"),
        ({"samples": 10**9}, "samples is 1000000000"),
        ({"seed": -1}, "seed is -1"),
        ({"seed": None}, "seed is None"),
        ({"error_low": "uniform"}, "did you mean error_law"),
        ({"error_law": "cauchy"}, '"student_t"'),
        ({"true_phase_std_deg": np.nan}, "true_phase_std_deg is nan"),
        ({"slot_correlation": 2}, "slot_correlation is 2"),
        ({"true_scenario": Scenario(slots=5)}, "slots = 5; it must be the design's 110"),
        ({"true_scenario": {}}, "must be a Scenario"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        stress_test(designed(), **keys)


def test_only_a_design_can_be_tested():
    solution = designed()
    infeasible = replace(solution, status=Status.INFEASIBLE, reason="too far", design=None)
    with pytest.raises(InputError, match=r"no design to test \(infeasible: too far\)"):
        stress_test(infeasible)
    with pytest.raises(InputError, match="what solve"):
        stress_test(solution.design)
    with pytest.raises(InputError, match="2 entries for 1"):
        stress_together([solution], 1, 0, Conditions(), [None, None])
