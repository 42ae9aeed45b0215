"""`feedback` succeeds at about its plan's energy, and gets home when it cannot."""

import numpy as np
import pytest

from ntnrobust import Scenario, fly, solve, stress_test
from tests.flight.plans import FOUR_NODES, in_world, weak


@pytest.mark.parametrize(
    ("world", "most"), [("open country", 1.01), ("suburb", 1.01), ("town", 1.15)]
)
def test_it_succeeds_where_the_plan_fails(world, most):
    solution = in_world(world, slots=140)
    result = stress_test(solution, 1000, true_policy="feedback")
    assert result.mission_failure <= 0.002
    assert result.spent_energy <= most * solution.energy
    assert stress_test(solution, 50, true_policy="plan").mission_failure > 0.9


def test_it_follows_the_plan_where_nothing_goes_wrong():
    solution = in_world("open country", slots=140)
    flown = fly(solution, 1, true_policy="feedback", true_shadowing_db=0, true_rician_k_db=60)
    at_waypoints = flown.position.isel(flight=0, time=slice(0, None, 5)).values
    assert np.hypot(*(at_waypoints - solution.design.position[: len(at_waypoints)]).T).max() < 1
    assert flown.flight_time == pytest.approx(140, abs=1)


def test_it_closes_in_on_a_slow_node_and_makes_up_the_time():
    flown = fly(in_world("town", slots=140), 100, true_policy="feedback")
    planned = flown.planned_position.rename(planned_time="time").interp(time=flown.time)
    off_path = np.sqrt(((flown.position - planned) ** 2).sum("xy")).max("time")
    assert (off_path > 50).mean() > 0.2
    assert not flown.failed.any() and flown.flight_time.where(off_path > 50).median() < 141


@pytest.mark.parametrize("acceleration", [None, 1])
@pytest.mark.parametrize("wind", [0, 8])
def test_it_gets_home_in_time_when_it_cannot_finish(acceleration, wind):
    solution = weak(battery_j=60_000, max_acceleration_mps2=acceleration)
    world = {"true_path_loss_exponent": 3, "true_wind_mps": wind, "true_wind_std_mps": 2}
    result = stress_test(solution, 200, true_policy="feedback", **world)
    causes = result.failure_by_cause
    assert (causes["ground"], causes["battery"], causes["late"]) == (1, 0, 0)


@pytest.mark.parametrize("acceleration", [None, 1])
def test_it_gets_home_before_its_battery_is_flat(acceleration):
    solution = weak(battery_j=22_000, max_acceleration_mps2=acceleration)
    world = {"true_path_loss_exponent": 3, "true_wind_std_mps": 4, "true_time_limit_s": 1000}
    flown = fly(solution, 60, true_policy="feedback", **world)
    assert flown.failed_by.sel(cause="battery").all()
    last = flown.position.isel(time=flown.battery_left.count("time") - 1)
    assert np.hypot(*(last - solution.problem.finish).T).max() < 5


def test_it_forwards_all_before_the_satellite_sets():
    keys = {"data_mbit": 60, "rician_k_db": 10, "shadowing_db": 3, "time_limit_s": 125}
    visible = (np.arange(110) < 70) & (np.arange(110) // 10 != 2)
    solution = solve(Scenario(satellite_visible=visible, **keys), FOUR_NODES)
    flown = fly(solution, 100, true_policy="feedback")
    assert not flown.failed.any()
    sent = flown.forwarded.diff("time")
    assert sent.sel(time=slice(20.1, 30)).max() == sent.sel(time=slice(70.1, None)).max() == 0
