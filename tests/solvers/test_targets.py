"""Designs for the ground link's and the wind's targets meet them in the stress test."""

import numpy as np
import pytest

from benchmarks.wide_cases import wide_case
from ntnrobust import Scenario, solve, stress_test

NODES = [[100, 900], [900, 100], [800, 750]]
SMALL = Scenario(slots=16, data_mbit=60, propulsion_weight=1e-6)


def assert_share_of_target(measured, target, flights, least):
    noise = 3.5 * np.sqrt(target / flights)
    assert least * target <= measured <= target + noise


@pytest.mark.parametrize(
    "keys",
    [
        {"ground_channel": "suburban", "rician_k_db": 15, "shadowing_db": 2},
        {"ground_channel": "high_rise", "rician_k_db": 3, "position_std_m": 30, "altitude_m": 300},
        {"path_loss_exponent": 2.3, "shadowing_db": 8},
    ],
)
def test_the_ground_outage_is_just_within_its_target(keys):
    scenario = SMALL.replace(ground_epsilon=0.05, node_max_power_w=100, **keys)
    outage = stress_test(solve(scenario, NODES), 10_000).ground_outage
    assert_share_of_target(outage, 0.05, 10_000, least=0.85)


@pytest.mark.slow
@pytest.mark.parametrize("world", ["guarded", "misplaced"])
@pytest.mark.parametrize("seed", range(6000, 6004))
def test_also_far_from_the_papers_values(seed, world):
    case = wide_case(seed, most_nodes=8, most_slots=30, world=world)
    target = case.scenario.ground_epsilon
    flights = round(1000 / target)
    outage = stress_test(solve(case.scenario, case.positions), flights).ground_outage
    assert_share_of_target(outage, target, flights, least=0.85)


@pytest.mark.parametrize(
    ("keys", "route"),
    [
        ({"battery_j": 1e6}, "optimized"),
        ({"max_speed_mps": 60}, "optimized"),
        ({"max_speed_mps": 26, "wind_mps": 5, "wind_from_deg": 20}, "optimized"),
        ({"battery_j": 1e6, "duration_s": 150, "wind_mps": 4}, "tour"),
    ],
    ids=["speed", "battery", "both", "tour"],
)
def test_wind_failures_are_just_within_their_target_where_a_limit_binds(keys, route):
    careless = SMALL.replace(wind_std_mps=2.5, **keys)
    assert stress_test(solve(careless, NODES, route=route), 500).failure_by_cause["wind"] > 0.1
    solution = solve(careless.replace(wind_epsilon=0.05), NODES, route=route)
    failures = stress_test(solution, 10_000).failure_by_cause["wind"]
    assert_share_of_target(failures, 0.05, 10_000, least=0.7)
