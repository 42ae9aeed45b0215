"""Propulsion in wind, the chance that wind ends a flight, and the start from rest."""

import numpy as np
import pytest
from scipy.stats import rice

from ntnrobust import Scenario
from ntnrobust.model.audit import faults_of, path_margins
from ntnrobust.model.problem import build_problem, peak_acceleration, with_wind_reserve
from ntnrobust.model.wind import steady_speed_quantile

DUE_EAST = np.linspace([0, 0], [1800, 0], 11)
TURN = np.linspace(0, 2 * np.pi, 11)
CIRCLE = 250 * np.column_stack([np.sin(TURN), 1 - np.cos(TURN)])


def problem_of(path, **keys):
    flight = {"duration_s": 100, "slots": 10, "start_m": path[0], "finish_m": path[-1]}
    return build_problem(Scenario(**flight | keys), [[0, 0]])


@pytest.mark.parametrize(
    ("keys", "energy", "chance"),
    [
        ({}, 15_897, 0),
        ({"wind_mps": 5, "wind_from_deg": 90}, 21_664, 1),
        ({"wind_mps": 5, "wind_from_deg": 0}, 16_503, 0),
        ({"wind_mps": 5}, 13_033, 0),
        ({"wind_std_mps": 3}, 15_897, 0.116),
        ({"wind_std_mps": 3, "wind_mps": 5, "wind_from_deg": 90}, 21_664, 0.679),
    ],
)
def test_the_check_values(keys, energy, chance):
    problem = problem_of(DUE_EAST, **keys)
    assert problem.propulsion(DUE_EAST) == pytest.approx(energy, abs=0.5)
    assert problem.wind_failure(DUE_EAST) == pytest.approx(chance, abs=5e-4)
    assert problem.speeds(DUE_EAST) == pytest.approx(18)


@pytest.mark.parametrize("chance", [0.5, 0.01, 1e-9])
@pytest.mark.parametrize("std", [0.5, 3])
def test_a_steady_flight_has_the_rice_law(chance, std):
    speed = rice.isf(chance, 18 / std, scale=std)
    assert steady_speed_quantile(18, std, chance) == pytest.approx(speed, rel=1e-5)
    ample = problem_of(DUE_EAST, wind_std_mps=std, battery_j=1e9, max_speed_mps=100)
    for limit in ({"max_speed_mps": speed}, {"battery_j": 100 * float(ample.rotor.power(speed))}):
        keys = {"wind_std_mps": std, "battery_j": 1e9, "max_speed_mps": 100} | limit
        assert problem_of(DUE_EAST, **keys).wind_failure(DUE_EAST) == pytest.approx(
            chance, rel=0.015
        )


def test_a_hover_fails_in_calm_air_and_in_a_gale_but_not_between():
    hover, std = np.zeros((11, 2)), 8
    problem = problem_of(hover, wind_std_mps=std, battery_j=15_000)
    speeds = np.linspace(0, 30, 30_001)
    lasts = speeds[100 * problem.rotor.power(speeds) <= 15_000]
    calm, gale = np.exp(-0.5 * (lasts[[0, -1]] / std) ** 2)
    assert problem.wind_failure(hover) == pytest.approx(1 - calm + gale, rel=2e-3)


def test_both_limits_together_against_a_simulation():
    keys = {"wind_mps": 4, "wind_from_deg": 30, "wind_std_mps": 3, "max_speed_mps": 25}
    problem = problem_of(CIRCLE, battery_j=18_500, **keys)
    winds = problem.wind.mean + 3 * np.random.default_rng(0).normal(size=(100_000, 1, 2))
    speeds = np.linalg.norm(np.diff(CIRCLE, axis=0) / 10 - winds, axis=2)
    fast, drained = speeds.max(axis=1) > 25, 10 * problem.rotor.power(speeds).sum(axis=1) > 18_500
    assert problem.wind_failure(CIRCLE) == pytest.approx(np.mean(fast | drained), rel=0.05)
    assert problem.wind_risk(CIRCLE).chance(battery=18_500) == pytest.approx(
        drained.mean(), rel=0.05
    )


def test_the_audit_checks_the_target_and_the_reserve_agrees_with_it():
    for target, passes in ((0.117, True), (0.116, False)):
        problem = problem_of(DUE_EAST, wind_std_mps=3, wind_epsilon=target)
        assert faults_of(path_margins(problem, DUE_EAST)).startswith("wind (wind_eps") != passes
    held = with_wind_reserve(problem_of(DUE_EAST, wind_std_mps=3, wind_epsilon=0.1188), DUE_EAST)
    assert held.battery == pytest.approx(15_897, rel=1e-3)
    assert held.max_speed == pytest.approx(30 - (rice.isf(0.1164, 6, scale=3) - 18), rel=1e-3)


def test_the_speed_limit_is_on_the_air_speed():
    for origin, slack in ((270, 1 - 13 / 15), (90, 15 / 23 - 1)):
        problem = problem_of(DUE_EAST, wind_mps=5, wind_from_deg=origin, max_speed_mps=15)
        assert path_margins(problem, DUE_EAST)["speed"] == pytest.approx(slack)


@pytest.mark.parametrize("order", [1, -1])
def test_rest_counts_at_both_ends(order):
    path = np.array([[0.0, 0], [1, 0], [3, 0], [6, 0]])[::order]
    assert peak_acceleration(path, 0.5) == 4
    assert peak_acceleration(path, 0.5, rest_at_ends=True) == 24  # 3 m is ½·24·0.5²
    problem = problem_of(path, slots=3, duration_s=1.5, max_acceleration_mps2=12, rest_at_ends=True)
    assert path_margins(problem, path)["acceleration"] == pytest.approx(-0.5)
