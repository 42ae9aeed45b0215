"""A measured power curve, take-off and landing, and the scatter between flights."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import norm

from ntnrobust import InputError, Scenario, solve, stress_test
from ntnrobust.model.problem import build_problem
from ntnrobust.model.propulsion import power_at, slopes_at

CURVES = {
    "dip": [[0, 470], [4, 455], [8, 440], [12, 470], [15, 560]],
    "hump": [[0, 470], [2, 490], [7, 430], [9, 500], [14, 505]],
    "still falling": [[0, 300], [10, 240]],
    "flat": [[0, 200], [10, 200]],
}
NODES = [[200, 300], [500, 300]]
each_curve = pytest.mark.parametrize("points", CURVES.values(), ids=CURVES)


def curve_of(points, **keys):
    return build_problem(Scenario(power_curve_w=points, **keys), NODES).rotor


@each_curve
def test_a_curve_meets_its_points_and_stays_between_them(points):
    curve, (speeds, watts) = curve_of(points), np.transpose(points)
    assert curve.power(speeds) == pytest.approx(watts)
    for first in range(len(points) - 1):
        between = curve.power(np.linspace(*speeds[first : first + 2], 200))
        assert np.ptp(between) <= abs(watts[first + 1] - watts[first]) + 1e-9


@each_curve
def test_the_kernels_form_has_the_same_values_and_slopes(points):
    curve, time = curve_of(points), 2.5
    table = curve.curve(time)
    for speed in (0.3, 3.1, 7.7, 9.9):
        low, here, high = time * curve.power(speed + np.array([-1e-3, 0, 1e-3]))
        step, length = 1e-3 * time, speed * time
        assert power_at(table, length) == pytest.approx(here)
        expected = (high - low) / (2 * step) / length, (high - 2 * here + low) / step**2
        assert slopes_at(table, length) == pytest.approx(expected, rel=1e-4, abs=1e-6)


@each_curve
@pytest.mark.parametrize("limit", [3, 10])
def test_the_least_power_is_that_of_the_best_mix_of_speeds(points, limit):
    curve, speeds = curve_of(points, max_speed_mps=limit), np.linspace(0, limit, 997)
    for mean in np.linspace(0, limit, 5):
        best = linprog(curve.power(speeds), [-speeds], [-mean], [np.ones(997)], [1]).fun
        assert best * (1 - 1e-4) <= curve.least_power(mean, limit) <= best * (1 + 1e-12)


def test_a_curve_is_never_extrapolated():
    scenario = Scenario(power_curve_w=CURVES["dip"])
    assert scenario.max_speed_mps == 15
    assert scenario.replace(power_curve_w=CURVES["flat"]).max_speed_mps == 10
    assert Scenario(**scenario.model_dump()) == scenario
    with pytest.raises(InputError, match="max_speed_mps is 16, but power_curve_w ends at 15"):
        scenario.replace(max_speed_mps=16)
    paper = solve(Scenario(slots=12, data_mbit=20), NODES, scheme="nonrobust")
    fastest = paper.problem.speeds(paper.design.position).max()
    for last, failure in ((1.01 * fastest, 0), (0.99 * fastest, 1)):
        result = stress_test(paper, 2, true_power_curve_w=[[0, 100], [last, 100]])
        assert result.failure_by_cause["wind"] == failure


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"hover_power_w": 400}, "needs max_speed_mps"),
        ({"hover_power_w": 400, "power_curve_w": CURVES["dip"]}, "give the same quantity"),
        ({"blade_power_w": 79.86, "power_curve_w": CURVES["dip"]}, "give the same quantity"),
        ({"power_curve_w": [[2, 400], [5, 400]]}, "rise from 0"),
        ({"power_curve_w": [[0, 400], [5, 400], [5, 410]]}, "rise from 0"),
        ({"power_curve_w": [[0, 400]]}, "2 to 100 pairs"),
        ({"power_curve_w": [[0, 400], [5, -1]]}, "entry 2 is -1"),
        ({"power_curve_w": "[[0, 400], "}, "pairs"),
        ({"power_std": 5}, "from 0 to 0.25"),
    ],
)
def test_a_contradiction_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        Scenario(**keys)


AIRCRAFT = Scenario(
    hover_power_w=500,
    max_speed_mps=15,
    takeoff_landing_j=20_000,
    slots=12,
    duration_s=100,
    data_mbit=20,
    backhaul="none",
)


@pytest.mark.parametrize("policy", [None, "plan"])
def test_take_off_comes_off_the_battery_and_scatters_with_the_rest(policy):
    assert "with takeoff_landing_j" in solve(AIRCRAFT.replace(battery_j=69_999), NODES).reason
    solution = solve(AIRCRAFT.replace(battery_j=73_500, power_std=0.05), NODES)
    assert solution.audit.energy.propulsion == pytest.approx(70_000)
    result = stress_test(solution, 4000, true_policy=policy, true_rate_control="adaptive")
    cause = "battery" if policy else "wind"
    assert result.failure_by_cause[cause] == pytest.approx(norm.sf(1), abs=0.025)


def test_a_target_needs_the_scatters_quantile_of_battery():
    needed = 70_000 * (1 + 0.05 * norm.isf(0.01))
    scenario = AIRCRAFT.replace(power_std=0.05, wind_epsilon=0.01)
    assert "power_std of 0.05" in solve(scenario.replace(battery_j=0.999 * needed), NODES).reason
    assert solve(scenario.replace(battery_j=1.001 * needed), NODES).solved


@pytest.mark.parametrize("power_std", [1e-5, 0.04])
def test_the_chance_in_wind_and_scatter_agrees_with_drawn_flights(power_std):
    keys = {"wind_mps": 2, "wind_std_mps": 1.5, "power_std": power_std, "takeoff_landing_j": 5000}
    scenario = Scenario(power_curve_w=CURVES["dip"], battery_j=56_000, slots=10, **keys)
    problem, random = build_problem(scenario, NODES), np.random.default_rng(1)
    path = np.linspace([0, 0], [900, 700], 11)
    winds = problem.wind.mean + 1.5 * random.standard_normal((400_000, 2))
    speeds = np.linalg.norm(path[-1] / 110 - winds, axis=1)
    factors = 1 + power_std * random.standard_normal(len(winds))
    fails = (speeds > 15) | (factors * (5000 + 110 * problem.rotor.power(speeds)) > 56_000)
    assert 0.02 < problem.wind_failure(path) == pytest.approx(fails.mean(), rel=0.03)
