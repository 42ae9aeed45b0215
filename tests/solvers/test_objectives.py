"""A free duration, the shortest time and the most data."""

import numpy as np
import pytest

from ntnrobust import InputError, Scenario, Status, complete_design, solve, stress_test

NODES = [[100, 700], [650, 600], [700, 100]]
BASE = Scenario(slot_s=5, duration_s=200, data_mbit=60, node_max_power_w=0.05, battery_j=40_000)


def scan(scenario, counts):
    fixed = scenario.replace(free_duration=False, objective="energy")
    return {n: solve(fixed.replace(duration_s=5 * n), NODES, scheme="nonrobust") for n in counts}


def test_a_slot_length_gives_the_count():
    assert (BASE.slots, BASE.replace(duration_min=1).slots) == (40, 12)
    assert Scenario(**BASE.model_dump()) == BASE
    free = BASE.replace(duration_s=203, free_duration=True)
    assert (free.slots, free.duration_s) == (40, 200)
    with pytest.raises(InputError, match="whole number, as for 200 s"):
        BASE.replace(duration_s=203)
    with pytest.raises(InputError, match="slots and slot_s give the same"):
        BASE.replace(slots=40)


def test_a_free_duration_and_the_shortest_time_agree_with_a_scan():
    solved = {n: each for n, each in scan(BASE, range(5, 41, 1)).items() if each.solved}
    free = solve(BASE.replace(free_duration=True), NODES, scheme="nonrobust")
    assert free.energy <= 1.005 * min(each.energy for each in solved.values())
    assert free.duration_s == 5 * len(free.design.served_node) < 200
    quick = solve(BASE.replace(objective="time"), NODES, scheme="nonrobust")
    assert quick.duration_s == 5 * min(solved) < free.duration_s
    assert quick.energy <= 1.005 * solved[min(solved)].energy


def test_values_by_slot_stay_with_their_slots():
    lists = {"satellite_visible": np.arange(40) >= 4, "epsilon": np.linspace(0.01, 0.2, 40)}
    lists |= {"satellite_range_km": np.linspace(600, 900, 40), "rain_loss_db": np.arange(40) / 40}
    scenario = BASE.replace(**lists, free_duration=True, phase_std_deg=8)
    solution = solve(scenario, NODES, scheme="gaussian")
    slots = solution.problem.slots
    assert not solution.design.offloaded_bits[:4].any()
    assert solution.design.array_gain.shape == (slots,) != (40,)
    cut = {key: values[:slots] for key, values in lists.items()}
    fixed = scenario.replace(**cut, free_duration=False, duration_s=5 * slots)
    alike = type(solution)(fixed, solution.problem, Status.SOLVED, design=solution.design)
    tests = [stress_test(each, 300, rain="lognormal") for each in (solution, alike)]
    assert tests[0].outage_count.tolist() == tests[1].outage_count.tolist()
    assert stress_test(solution, 20, true_policy="feedback").mission_failure == 0


def test_the_most_data_is_the_edge_of_what_can_be_solved():
    scenario = BASE.replace(duration_s=80, data_mbit=[900, 600, 300], objective="data")
    most = solve(scenario, NODES, scheme="nonrobust")
    collected = np.bincount(most.design.served_node, most.design.offloaded_bits) / 1e6
    assert collected == pytest.approx(most.data_share * np.array([900, 600, 300]))
    more = scenario.replace(objective="energy", data_mbit=1.01 * collected)
    assert not solve(more, NODES, scheme="nonrobust", effort=3).solved
    assert stress_test(most, 2, true_phase_std_deg=0).mission_failure == 0
    light = [BASE.replace(objective=each) for each in ("data", "energy")]
    everything, cheapest = (solve(each, NODES, scheme="nonrobust") for each in light)
    assert (everything.data_share, everything.energy) == (1, cheapest.energy)


def test_the_most_data_in_a_free_duration_uses_up_the_battery():
    keys = {"hover_power_w": 400, "max_speed_mps": 15, "max_rate_mbps": 1, "backhaul": "none"}
    scenario = BASE.replace(**keys, battery_j=36_100, objective="data", free_duration=True)
    solution = solve(scenario, NODES)
    assert solution.duration_s == 90  # of which each node has a third, at 1 Mbit/s
    assert solution.data_share == pytest.approx(0.5, rel=0.003)


def test_a_narrow_window_of_durations_is_found_or_explained():
    keys = {"hover_power_w": 400, "max_speed_mps": 15, "min_snr_db": 20, "backhaul": "none"}
    scenario = BASE.replace(**keys, battery_j=1e6, free_duration=True, data_mbit=1)
    needed = solve(scenario, NODES).audit.energy.propulsion
    assert solve(scenario.replace(battery_j=needed), NODES).solved
    short = solve(scenario.replace(battery_j=0.97 * needed), NODES)
    assert "the most frugal flight found needs" in short.reason
    assert np.isnan([short.duration_s, short.data_share]).all()
    flat = solve(scenario.replace(battery_j=10_000), NODES)
    assert flat.status is Status.INFEASIBLE
    assert "battery_j lasts at most 25 s" in flat.reason


def test_a_users_solver_is_asked_once_for_each_count():
    counts = []

    def straight(problem, link, rng):
        counts.append(problem.slots)
        path = np.linspace(problem.start, problem.finish, problem.slots + 1)
        return complete_design(problem, link, path)

    scenario = BASE.replace(objective="time", data_mbit=1, backhaul="none")
    assert solve(scenario, NODES, solver=straight).duration_s == 25
    assert len(counts) == len(set(counts))


@pytest.mark.parametrize("rate_control", ["fixed", "adaptive"])
def test_a_mission_target_holds_with_every_kind_of_new_key(rate_control):
    keys = {"hover_power_w": 400, "max_speed_mps": 15, "power_std": 0.05, "battery_j": 60_000}
    keys |= {"backhaul": "none", "free_duration": True, "min_snr_db": 3, "snr_gap_db": 3}
    keys |= {"rician_k_db": 12, "mission_epsilon": 0.05, "rate_control": rate_control}
    solution = solve(BASE.replace(**keys, data_mbit=20), NODES)
    result = stress_test(solution, 20_000)
    assert 0.01 < result.mission_failure < 0.05
    assert np.isnan(result.outage)
    assert set(result.failure_by_cause) == {"ground", "wind"}
