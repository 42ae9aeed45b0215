"""Each source alone, against SciPy or a closed form."""

import numpy as np
import pytest
from scipy import stats

from ntnrobust import InputError, Scenario, stress_test
from ntnrobust.sources import gaussian_field
from tests.sources.flights import LOS, hovering, planned
from tests.stress.designs import assert_binomial

FLIGHTS = 60_000


def assert_ground_outage(solution, chance, **conditions):
    counts = stress_test(solution, FLIGHTS, 3, **conditions).mission.ground_outage_count
    assert 0.001 < chance < 0.999
    assert_binomial(counts[0], FLIGHTS, chance)


def clear_chance(channel, distance):
    a, b, *_ = LOS[channel]
    return 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan2(100, distance)) - a)))


@pytest.mark.parametrize(("k_db", "margin_db"), [(-10, 10), (10, 6.184), (15, 0), (30, 0.3)])
def test_fading_is_rician(k_db, margin_db):
    k = 10 ** (k_db / 10)
    chance = stats.ncx2.cdf(2 * (k + 1) * 10 ** (-margin_db / 10), 2, 2 * k)
    assert_ground_outage(hovering(80, margin_db=margin_db), chance, true_rician_k_db=k_db)


@pytest.mark.parametrize(("sigma", "margin_db"), [(0.5, 1), (4, 0), (12, 25)])
def test_shadowing_is_lognormal(sigma, margin_db):
    chance = stats.norm.sf(margin_db / sigma)
    assert_ground_outage(hovering(80, margin_db=margin_db), chance, true_shadowing_db=sigma)


@pytest.mark.parametrize("channel", LOS)
def test_blockage_follows_the_elevation(channel):
    distance = 400 if channel == "suburban" else 120
    chance = 1 - clear_chance(channel, distance)
    assert_ground_outage(hovering(distance, margin_db=10), chance, true_ground_channel=channel)


@pytest.mark.parametrize("channel", LOS)
def test_a_margin_of_just_the_blocked_loss_is_never_in_outage(channel):
    def outage(margin_db):
        solution = hovering(600, margin_db=margin_db)
        return stress_test(solution, 500, true_ground_channel=channel).ground_outage

    *_, clear_db, blocked_db = LOS[channel]
    assert 0 == outage(blocked_db) < outage(blocked_db - 0.001) == outage(clear_db)
    assert outage(clear_db - 0.001) == 1


def test_a_blocked_line_fades_like_rayleigh():
    clear = clear_chance("urban", 200)
    chance = clear * stats.ncx2.cdf(22 * 10**-2.4, 2, 20) + (1 - clear) * stats.expon.cdf(10**-0.5)
    conditions = {"true_ground_channel": "urban", "true_rician_k_db": 10}
    assert_ground_outage(hovering(200, margin_db=25), chance, **conditions)


@pytest.mark.parametrize(("distance", "deviation"), [(0, 40), (150, 30)])
def test_the_distance_to_a_misplaced_node_is_rician(distance, deviation):
    farthest = np.sqrt((100**2 + distance**2) * 10**0.1 - 100**2)
    chance = stats.rice.sf(farthest / deviation, distance / deviation)
    assert_ground_outage(hovering(distance, margin_db=1), chance, true_position_std_m=deviation)


@pytest.mark.parametrize(("more_db", "outage"), [(0, 0), (-0.001, 1)])
def test_the_exponent_acts_on_the_slant_distance(more_db, outage):
    solution = hovering(240, margin_db=7 * np.log10(260) + more_db)
    assert stress_test(solution, 5, true_path_loss_exponent=2.7).ground_outage == outage


def due_east(battery_j):
    return planned(np.outer(np.arange(101), [18, 0]), [[900, 0]], battery_j=battery_j)


@pytest.mark.parametrize(("bearing", "joules"), [(90, 21_664), (0, 16_503), (270, 13_033)])
def test_a_steady_wind_changes_the_propulsion(bearing, joules):
    def failure(battery_j):
        result = stress_test(due_east(battery_j), 3, true_wind_mps=5, true_wind_from_deg=bearing)
        assert result.delivered_share == 1
        return result.failure_by_cause["wind"]

    assert (failure(joules - 1), failure(joules + 1)) == (1, 0)


@pytest.mark.parametrize(("mean", "chance"), [(0, 0.116), (5, 0.679)])
def test_a_random_wind_drains_the_battery(mean, chance):
    wind = {"true_wind_mps": mean, "true_wind_from_deg": 90, "true_wind_std_mps": 3}
    result = stress_test(due_east(20_000), 10_000, **wind)
    assert_binomial(result.mission.wind_failure_count, 10_000, chance)


def test_the_speed_limit_is_on_the_air_speed():
    result = stress_test(hovering(0, max_speed_mps=10), FLIGHTS, true_wind_std_mps=5)
    assert_binomial(result.mission.mission_failure_count, FLIGHTS, stats.rayleigh.sf(2))


def test_a_design_for_a_tailwind_fails_in_still_air():
    solution = planned([[0, 0], [35, 0]], [[0, 0]], wind_mps=8)
    assert stress_test(solution, 2).mission_failure == 0
    assert stress_test(solution, 2, true_wind_mps=0).mission_failure == 1


def test_shadowing_correlates_by_place_and_not_between_nodes():
    def all_or_nothing(path, served):
        solution = planned(path, [[0, 0], [0, 0]][: max(served) + 1], served)
        counts = stress_test(solution, FLIGHTS, true_shadowing_db=3).mission
        return counts.mission_failure_count

    def either(correlation):  # of two scores is above 0
        return 0.75 - np.arcsin(correlation) / (2 * np.pi)

    there_and_back = [[0, 0], [10, 0], [30, 0], [10, 0]]
    assert_binomial(all_or_nothing(there_and_back, [0, 0, 0]), FLIGHTS, either(np.exp(-20 / 50)))
    assert_binomial(all_or_nothing([[5, 5]] * 41, [0] * 40), FLIGHTS, 0.5)
    assert_binomial(all_or_nothing([[5, 5]] * 3, [0, 1]), FLIGHTS, 0.75)


TURNS = np.arange(400)
PATHS = {
    "line": np.outer(TURNS, [0.2, 0]),
    "circles": 0.5 * np.column_stack([np.cos(0.4 * TURNS), np.sin(0.4 * TURNS)]),
    "walk": np.cumsum(0.2 * np.random.default_rng(0).standard_normal((400, 2)), axis=0),
    "rows": np.column_stack([0.1 * (TURNS % 50), 0.4 * (TURNS // 50)]),
    "to and fro": np.outer(TURNS % 2, [0.2, 0]),
}


@pytest.mark.parametrize("name", PATHS)
@pytest.mark.parametrize(("size", "error"), [(gaussian_field.NEIGHBOURS + 1, 1e-9), (400, 0.03)])
def test_the_field_has_the_exponential_correlation(name, size, error):
    points, number = PATHS[name][:size].astype(float), np.arange(size)
    order = gaussian_field.drawing_order(points, number, 0 * number)
    laws = gaussian_field._conditional_laws(points, 0 * number, order)
    root = gaussian_field._drawn_in_order(np.eye(size), number, order, *laws)
    exact = np.exp(-np.linalg.norm(points[:, None] - points, axis=-1))
    assert np.abs(root.T @ root - exact).max() < error
    assert np.abs(np.sum(root**2, axis=0) - 1).max() < error / 30


def test_another_channel_brings_its_own_constants():
    own = {"ground_channel": "urban", "los_a": 80, "blocked_loss_db": 1}
    solution = planned([[120, 0]] * 2, [[0, 0]], margin_db=9, **own)
    assert stress_test(solution, 500, true_ground_channel="urban").ground_outage == 0
    assert stress_test(solution, 500, true_blocked_loss_db=11).ground_outage == 1
    chance = 1 - clear_chance("dense_urban", 120)
    assert_ground_outage(solution, chance, true_ground_channel="dense_urban")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"los_a": 5}, 'los_a cannot be set with .*ground_channel = "free_space"'),
        ({"ground_channel": "urban", "los_loss_db": 25}, "blocked_loss_db is 20, below .*los_loss"),
        ({"ground_channel": "town"}, "ground_channel is 'town'; it must be .*urban"),
        ({"shadowing_db": -1}, "shadowing_db is -1"),
        ({"shadowing_distance_m": 0}, "shadowing_distance_m is 0"),
        ({"wind_from_deg": 400}, "wind_from_deg is 400"),
        ({"rician_k_db": float("nan")}, "rician_k_db is nan"),
        ({"rate_control": True}, "rate_control is"),
    ],
)
def test_a_bad_key_is_named(keys, words):
    with pytest.raises(InputError, match=f"^{words}"):
        Scenario(**keys)
    with pytest.raises(InputError, match=f"^true_{words}"):
        stress_test(hovering(0), 1, **{f"true_{key}": value for key, value in keys.items()})
