import re

import numpy as np
import pytest

from ntnrobust import InputError, Scenario, remedies, solve

NODES = [[100, 900], [900, 100], [1400, 1150]]
WEAK = Scenario(slots=12, node_max_power_w=0.02, data_mbit=400)


def nearer(scenario, changes, key):
    """The changes, with this key 6 % nearer to what the scenario has."""
    less = np.sum(changes[key]) < np.sum(getattr(scenario, key))
    return changes | {key: np.multiply(changes[key], 1.06 if less else 0.94)}


def test_each_remedy_is_solved_and_near_the_least_that_is():
    assert not solve(WEAK, NODES).solved
    data, flight, power = remedies(WEAK, NODES)
    assert [*data, *power] == ["data_mbit", "node_max_power_w"]
    assert flight.keys() == {"duration_s", "slots", "battery_j"}
    assert flight["duration_s"] / flight["slots"] == pytest.approx(110 / 12, rel=1e-5)
    for changes in (data, flight, power):
        assert solve(WEAK.replace(**changes), NODES).solved
    for changes, key in ((data, "data_mbit"), (flight, "battery_j"), (power, "node_max_power_w")):
        assert not solve(WEAK.replace(**nearer(WEAK, changes, key)), NODES).solved, key
    shorter = {key: flight[key] * (1 - 1 / flight["slots"]) for key in ("duration_s", "slots")}
    shorter["slots"] = round(shorter["slots"])
    assert not solve(WEAK.replace(**shorter, battery_j=1e9), NODES).solved


@pytest.mark.parametrize(
    ("keys", "route", "changed"),
    [
        ({"battery_j": 5000}, "optimized", [{"battery_j"}]),
        ({}, "tour", [{"battery_j"}]),
        ({"slots": 2, "data_mbit": 5}, "optimized", [{"duration_s", "slots", "battery_j"}]),
    ],
)
def test_only_what_helps_is_offered(keys, route, changed):
    scenario = Scenario(**{"slots": 24, "data_mbit": 50, "max_speed_mps": 40} | keys)
    found = remedies(scenario, NODES, route=route)
    assert [set(each) for each in found] == changed
    assert solve(scenario.replace(**found[0]), NODES, route=route).solved


def test_lists_keep_their_lengths():
    scenario = Scenario(slots=6, data_mbit=[3000, 0, 900], satellite_range_km=[600] * 6)
    found = remedies(scenario, NODES)
    assert found[0]["data_mbit"][1] == 0
    assert found[1].keys() == {"duration_s", "battery_j"}
    assert all(solve(scenario.replace(**each), NODES).solved for each in found)


def test_a_solved_scenario_needs_none_and_bad_input_is_refused():
    assert remedies(Scenario(slots=12), NODES) == []
    with pytest.raises(InputError, match="scheme"):
        remedies(WEAK, NODES, scheme="bold")


@pytest.mark.parametrize("route", ["optimized", "tour"])
@pytest.mark.parametrize("duration", np.linspace(101, 300, 9))
def test_a_quoted_battery_is_not_refused_again(route, duration):
    scenario = Scenario(
        slots=24, duration_s=duration, battery_j=1000, max_speed_mps=60, data_mbit=1
    )
    reason = solve(scenario, NODES, route=route).reason
    quoted = float(re.search(r"needs at least ([\d,.]+) J", reason)[1].replace(",", ""))
    again = solve(scenario.replace(battery_j=quoted), NODES, route=route)
    assert str(again.status) != "infeasible"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "offered"),
    [
        (
            {"ground_channel": "urban", "ground_epsilon": 0.001, "node_max_power_w": 0.02},
            {"altitude_m", "ground_epsilon", "node_max_power_w", "data_mbit"},
        ),
        (
            {"wind_std_mps": 1, "wind_epsilon": 1e-3},
            {"wind_epsilon", "wind_std_mps", "max_speed_mps"},
        ),
        ({"rest_at_ends": True, "max_acceleration_mps2": 0.1}, {"max_acceleration_mps2"}),
    ],
)
def test_the_keys_of_the_world_are_offered_where_they_stand_in_the_way(keys, offered):
    scenario, nodes = (
        Scenario(slots=6, data_mbit=40, battery_j=1e5, max_speed_mps=8.5, **keys),
        [[600, 600]],
    )
    found = remedies(scenario, nodes, scheme="nonrobust")
    assert offered <= {key for each in found if len(each) == 1 for key in each}
    assert all(solve(scenario.replace(**each), nodes, scheme="nonrobust").solved for each in found)
