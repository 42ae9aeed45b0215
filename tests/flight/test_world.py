"""The world of flights in time: its laws, and that no flight changes it."""

import warnings

import numpy as np
import pytest
from numba import njit
from scipy import integrate, stats

from ntnrobust import InputError, Scenario, fly, solve, stress_test
from ntnrobust.sources.hashing import normal_series
from ntnrobust.sources.sinusoids import _waves, field_at
from tests.sources.flights import hovering

KEYS = np.random.default_rng(5).integers(2**64, size=20_000, dtype=np.uint64)


@njit
def fields(waves, places):
    scores = np.empty((len(places), len(waves), waves.shape[1]))
    for place, flight, node in np.ndindex(scores.shape):
        scores[place, flight, node] = field_at(
            waves[flight, node], places[place, 0], places[place, 1]
        )
    return scores


@pytest.mark.parametrize("origin", [0.0, -3e7])
def test_a_field_is_standard_normal_and_correlates_by_distance(origin):
    offsets = np.array([[0, 0], [0.02, 0], [0, 0.3], [-0.6, 0.8], [2, -2], [40, 0]])
    scores = fields(_waves(KEYS, 2), origin + offsets)
    assert stats.kstest(scores[0].ravel(), "norm").pvalue > 0.001
    found = np.corrcoef(scores.reshape(len(offsets), -1))[0]
    np.testing.assert_allclose(found, np.exp(-np.hypot(*offsets.T)), atol=0.015)
    assert abs(np.corrcoef(scores[0].T)[0, 1]) < 0.025


def test_hashed_scores_are_independent_and_only_grow():
    scores = normal_series(KEYS, 3, 5)
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.001
    np.testing.assert_allclose(np.cov(scores.reshape(len(KEYS), -1).T), np.eye(15), atol=0.035)
    assert np.array_equal(normal_series(KEYS[:9], 4, 8)[:, :3, :5], scores[:9])


def spectral_efficiency(flown, name, bandwidth):
    """In each step of a hovering plan, which listens for half of it."""
    bits = abs(flown[name].diff("time").values).reshape(flown.sizes["flight"], -1)
    return bits / (bandwidth * flown.offload_share.values[:, 1:] * np.diff(flown.time))


def ground_snr(flights=200, seconds=8, **world):
    """Over that which the plan counts on. The node is never emptied."""
    solution = hovering(120, seconds, margin_db=-20, mbit=20, node_max_power_w=1e3)
    flown = fly(solution, flights, true_policy="plan", true_rate_control="adaptive", **world)
    mean = (2 ** (40 / 3) - 1) / 100
    return (2 ** spectral_efficiency(flown, "data_left", 3e6) - 1) / mean, mean


def test_a_fade_lasts_for_its_coherence_time_and_has_its_law():
    gains, _ = ground_snr(1000, true_rician_k_db=3, true_fading_coherence_s=2)
    draws = gains.reshape(1000, 4, 10)
    np.testing.assert_allclose(draws, draws[..., :1].repeat(10, -1), rtol=1e-6)
    factor = 10**0.3
    law = stats.ncx2(2, 2 * factor, scale=0.5 / (1 + factor))
    assert stats.kstest(draws[..., 0].ravel(), law.cdf).pvalue > 0.001
    assert abs(np.corrcoef(draws[..., 0].T) - np.eye(4)).max() < 0.11


def test_the_world_ignores_the_step_the_limit_and_the_plan():
    world = {"true_rician_k_db": 3, "true_shadowing_db": 3, "true_ground_channel": "urban"}
    usual = ground_snr(20, **world)[0]
    finer = ground_snr(20, **world, true_time_step_s=0.05, true_time_limit_s=6)[0]
    np.testing.assert_allclose(finer[:, ::4], usual[:, :30], rtol=1e-6)
    np.testing.assert_allclose(ground_snr(20, 13, **world)[0][:, :40], usual, rtol=1e-6)


def test_fast_fading_carries_the_mean_rate_of_a_clear_line_or_a_blocked_one():
    world = {"true_ground_channel": "urban", "true_los_loss_db": 0, "true_blocked_loss_db": 10}
    gains, mean = ground_snr(2000, 1, true_rician_k_db=5, true_fading_coherence_s=0.01, **world)

    def mean_nats(snr, factor):
        law = stats.ncx2(2, 2 * factor + 1e-9, scale=0.5 / (1 + factor))
        return integrate.quad(lambda h: np.log1p(snr * h) * law.pdf(h), 0, 40, limit=200)[0]

    nats, is_clear = np.log1p(mean * gains), gains[:, 0] > 0.3
    np.testing.assert_allclose(nats[is_clear], mean_nats(mean, 10**0.5), rtol=1e-3)
    np.testing.assert_allclose(nats[~is_clear], mean_nats(mean / 10, 0), rtol=1e-3)
    chance = 1 / (1 + 9.61 * np.exp(-0.16 * (np.degrees(np.arctan2(100, 120)) - 9.61)))
    assert is_clear.mean() == pytest.approx(chance, abs=0.025)


def array_gains(flights, scheme="nonrobust", keys=None, **world):
    """By step, from a plan whose satellite link never empties the queue."""
    solution = hovering(0, 6, margin_db=10, mbit=10, scheme=scheme, **keys or {})
    solution.design.uav_power[:] = 0.5
    flown = fly(solution, flights, true_policy="plan", true_rate_control="adaptive", **world)
    return (2 ** spectral_efficiency(flown, "forwarded", 30e6) - 1) / (0.5 * 2.914e-3)


@pytest.mark.parametrize("law", ["normal", "uniform"])
def test_phase_errors_last_for_their_coherence_time_or_average_out(law):
    errors = {"true_phase_std_deg": 40, "error_law": law}
    std = np.radians(40)
    kept = np.exp(-(std**2)) if law == "normal" else np.sinc(np.sqrt(3) * std / np.pi) ** 2
    slow = array_gains(1500, **errors, true_phase_coherence_s=3).reshape(1500, 2, 15)
    np.testing.assert_allclose(slow, slow[..., :1].repeat(15, -1), rtol=1e-6)
    assert slow.mean() == pytest.approx(1 + 7 * kept, rel=0.015)
    assert abs(np.corrcoef(slow[..., 0].T)[0, 1]) < 0.09
    fast = array_gains(2, **errors, true_phase_coherence_s=0)
    np.testing.assert_allclose(fast, 1 + 7 * kept, rtol=0.003)


@pytest.mark.parametrize("coherence", [0, 4])
def test_the_beam_changes_with_the_plans_slot(coherence):
    keys = {"phase_std_deg": 25, "epsilon": [0.3, 1e-6, 0.3, 0.3, 1e-6, 1e-6]}
    gains = array_gains(5, "robust", keys, true_phase_coherence_s=coherence)
    one_antenna = np.isclose(gains, 1, atol=1e-3).all(axis=0)
    assert one_antenna.tolist() == np.repeat([0, 1, 0, 0, 1, 1], 5).astype(bool).tolist()


def test_values_by_slot_hold_in_their_slot_and_rain_is_drawn_once():
    keys = {
        "satellite_range_km": [600, 600, 1200, 600, 600, 600],
        "rain_loss_db": [0, 0, 0, 3, 0, 0],
    }
    assumed = array_gains(1, keys=keys)[0, ::5]
    np.testing.assert_allclose(assumed, [8, 8, 2, 8 / 10**0.3, 8, 8], rtol=1e-4)
    drawn = array_gains(800, keys=keys | {"rain_log_mean": 0}, rain="lognormal")[:, ::5]
    loss_db = 10 * np.log10(np.array([8, 8, 2, 8, 8, 8]) / drawn)
    assert np.ptp(loss_db, axis=1).max() < 1e-6
    assert stats.kstest(np.log(loss_db[:, 0]) / 0.3, "norm").pvalue > 0.001


def test_a_flight_meets_the_wind_of_the_slot_test():
    solution = solve(Scenario(slots=11, data_mbit=20, battery_j=14_300), [[250, 250]])
    world = {"true_wind_std_mps": 2, "true_rate_control": "adaptive"}
    by_slot = stress_test(solution, 400, **world).failure_by_cause["wind"]
    solution.design.node_power[:] = 0  # so that no flight ends early
    timed = stress_test(solution, 400, true_policy="plan", **world)
    assert timed.failure_by_cause["battery"] == by_slot > 0.1


def test_too_many_steps_are_refused_by_name():
    solution = hovering(0, 4)
    with pytest.raises(InputError, match=r"true_time_limit_s = 5000 at true_time_step_s = 0\.001"):
        stress_test(solution, true_policy="plan", true_time_limit_s=5e3, true_time_step_s=1e-3)
    with pytest.raises(
        InputError, match=r"duration_s = 4 \(since time_limit_s is unset\) at time_"
    ):
        fly(hovering(0, 4, time_step_s=1e-7, policy="greedy"))
    with pytest.raises(InputError, match=r"phase_coherence_s = 1 and antennas = 200 gives"):
        fly(hovering(0, 4, antennas=200, policy="plan", time_limit_s=1.5e5))


def test_keys_of_time_need_a_policy():
    solution = hovering(0, 4)
    with pytest.warns(UserWarning, match="true_time_limit_s has no effect without policy"):
        result = stress_test(solution, 5, true_time_limit_s=9)
    assert np.isnan([result.spent_energy, result.spent_joules, result.flight_time]).all()
    with warnings.catch_warnings(action="error"):
        stress_test(solution, 5, true_time_limit_s=9, true_policy="plan")
    with pytest.raises(InputError, match='give true_policy, one of "plan", "feedback", "greedy"'):
        fly(solution)
    with pytest.raises(InputError, match=r"true_polcy.*did you mean true_policy"):
        fly(solution, true_polcy="plan")
