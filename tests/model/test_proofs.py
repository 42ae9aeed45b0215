"""Each proof of infeasibility gives the limit and the numbers, and stops where its bound does."""

import numpy as np
import pytest

from benchmarks.cases import PAPER_NODES
from ntnrobust import Scenario, solve
from ntnrobust.model.bounds import figures, prove_infeasible
from ntnrobust.model.problem import build_problem

ON_THE_WAY = np.linspace([0, 500], [500, 0], 12)[1:-1]


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"duration_s": 160}, "160 s aloft needs at least 20,162 J; battery_j is 20,000"),
        ({"max_speed_mps": 6}, "is 708 m; max_speed_mps of 6 covers 660 m in 110 s"),
        ({"finish_m": [2500, 500]}, "2,500 m, in 110 s needs at least 23,394 J; battery_j"),
        ({"rain_loss_db": 8.6}, "results are 170 Mbit; at uav_max_power_w of 10 the satellite"),
        ({"rain_loss_db": 8.6}, "carries at most 150 Mbit in 110 s"),
        ({"max_cpu_ghz": 1.5}, "processor of at least 1.55 GHz; max_cpu_ghz is 1.50"),
        ({"data_mbit": 300}, "both links together need at least 120 s (86.0 s to collect and"),
        ({"slots": 9}, "10 nodes need a slot each; slots is 9"),
        ({"slots": 10, "data_mbit": [400] + 9 * [10]}, "need at least 11 slots; there are 10"),
        ({"satellite_visible": False}, "below the elevation mask in 110 of 110 slots"),
    ],
)
def test_the_reason(keys, reason):
    solution = solve(Scenario(**keys), ON_THE_WAY)
    assert str(solution.status) == "infeasible"
    assert reason in solution.reason
    assert solution.design is None and np.isnan(solution.energy)


def test_a_node_out_of_reach_is_named():
    scenario = Scenario(data_mbit=[1, 500], node_max_power_w=1e-3, battery_j=1e5)
    assert "node 1 has 500 Mbit; within node_max" in solve(scenario, [[0, 0], [1200, 1200]]).reason


def test_the_guarantee_can_be_what_makes_a_flight_infeasible():
    scenario = Scenario(phase_std_deg=40)
    assert str(solve(scenario, PAPER_NODES, scheme="robust").status) == "infeasible"
    assert solve(scenario, PAPER_NODES, scheme="nonrobust").solved


@pytest.mark.parametrize(("key", "edge"), [("battery_j", 13_860.8), ("max_speed_mps", 6.42824)])
def test_a_bound_is_sharp(key, edge):
    below, above = (Scenario(data_mbit=10, **{key: edge * factor}) for factor in (0.9999, 1.0001))
    assert prove_infeasible(build_problem(below, ON_THE_WAY), 8.0)
    assert solve(above, ON_THE_WAY).solved


def test_without_proof_or_design_nothing_is_claimed():
    # Each node is within reach alone, but the UAV cannot get near both.
    scenario = Scenario(start_m=[0, 0], finish_m=[0, 0], node_max_power_w=1e-3, data_mbit=100)
    solution = solve(scenario, [[-1000, 0], [1000, 0]])
    assert str(solution.status) == "not_found"
    assert "no bound proves" in solution.reason


def test_close_figures_get_the_digits_that_tell_them_apart():
    assert figures(20_000.04, 20_000) == ("20,000.04", "20,000.00")


EAST = {"start_m": [0, 0], "finish_m": [2200, 0], "slots": 11, "data_mbit": 1, "battery_j": 1e6}
GUSTY = {"wind_std_mps": 3, "wind_epsilon": 0.01}


@pytest.mark.parametrize(
    ("keys", "key", "edge", "reason"),
    [
        ({"wind_mps": 8}, "max_speed_mps", 12, "1,320 m through the air at wind_mps of 8"),
        ({"wind_mps": 8, "wind_from_deg": 90}, "max_speed_mps", 28, "3,080 m through the air"),
        ({"wind_mps": 8}, "battery_j", 14_015, "through the air"),
        (GUSTY, "max_speed_mps", 27.17, "to meet wind_epsilon of 0.01 at wind_std_mps of 3"),
        (GUSTY | {"max_speed_mps": 50}, "battery_j", 31_950, "the flight needs at least"),
        ({"rest_at_ends": True, "max_speed_mps": 50}, "max_acceleration_mps2", 2200 / 3025, "rest"),
    ],
)
def test_a_bound_in_wind_or_from_rest_is_sharp(keys, key, edge, reason):
    below, above = (Scenario(**EAST | keys | {key: edge * factor}) for factor in (0.995, 1.005))
    assert reason in prove_infeasible(build_problem(below, [[1000, 0]]), 8.0)
    assert solve(above, [[1000, 0]]).solved


@pytest.mark.parametrize("slots", [10, 11, 40])
def test_no_flight_from_rest_to_rest_is_longer_than_a_t_squared_over_4(slots):
    keys = {"duration_s": 20, "slots": slots, "max_acceleration_mps2": 1, "rest_at_ends": True}
    near, far = (
        solve(Scenario(**keys, start_m=[0, 0], finish_m=[x, 0], data_mbit=1), [[50, 0]])
        for x in (99, 101)
    )
    assert near.solved and str(far.status) == "infeasible" and "at most 100 m" in far.reason


def test_a_tailwind_brings_a_node_within_reach():
    # Only a node right below can send this much, and the UAV gets there by the wind.
    keys = EAST | {"max_speed_mps": 1, "wind_mps": 20, "node_max_power_w": 1e-3, "data_mbit": 60}
    assert solve(Scenario(**keys), [[1000, 0]]).solved


def test_the_reason_names_the_margin_of_the_ground_link():
    scenario = Scenario(rician_k_db=10, ground_epsilon=0.01, node_max_power_w=0.01)
    reason = solve(scenario, ON_THE_WAY).reason
    assert "at ground_epsilon of 0.01, even right above a node the link loses 6.2 dB" in reason
