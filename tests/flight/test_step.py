"""The simulator against check values, and against an independent simulation in NumPy."""

import numpy as np
import pytest

from benchmarks.plain_flights import Setting, greedy, replaying, simulate
from ntnrobust import Scenario, fly, solve, stress_test
from tests.flight.plans import FOUR_NODES, cut, in_world, weak
from tests.sources.flights import hovering, planned, rotor_watts

URBAN = {"true_ground_channel": "urban", "true_rician_k_db": 10, "true_shadowing_db": 4}


def test_greedy_with_nothing_random():
    result = stress_test(weak(), 3, true_policy="greedy", true_phase_std_deg=0)
    assert (result.mission_failure, result.delivered_share) == (0, 1)
    assert result.flight_time == pytest.approx(103.6)
    assert result.spent_energy == pytest.approx(32.914, abs=5e-4)
    assert result.spent_joules == pytest.approx(16_889.3, abs=0.05)
    assert result.flown.energy.std == result.flown.time.std == 0


@pytest.mark.parametrize(
    ("battery", "world", "cause", "failure", "means"),
    [
        (
            20e3,
            {"true_rician_k_db": 10, "true_shadowing_db": 3},
            "late",
            0.061,
            (104.78, 34.47, 17121),
        ),
        (22e3, URBAN | {"true_time_limit_s": 150}, "battery", 0.045, (122.3, 40.02, 20060)),
        (
            20e3,
            {"true_wind_mps": 4, "true_wind_std_mps": 3},
            "battery",
            0.023,
            (103.71, 33.24, 17113),
        ),
    ],
)
def test_greedy_against_check_values(battery, world, cause, failure, means):
    result = stress_test(weak(battery_j=battery), 4000, true_policy="greedy", **world)
    assert result.mission_failure == pytest.approx(failure, abs=3.5 * np.sqrt(failure / 3300))
    assert result.failure_by_cause[cause] == result.mission_failure
    found = result.flight_time, result.spent_energy, result.spent_joules
    assert found == pytest.approx(means, rel=0.004)


@pytest.mark.parametrize("policy", ["feedback", "greedy", "plan"])
def test_the_same_actions_give_the_same_flight(policy):
    solution = weak(max_acceleration_mps2=2, rate_control="adaptive", battery_j=30_000)
    world = {"true_wind_mps": 6, "true_phase_std_deg": 0, "true_path_loss_exponent": 2.03}
    ours = fly(solution, 1, true_policy=policy, true_time_limit_s=150, **world)
    setting = Setting(FOUR_NODES, 170e6, 0.01, 30_000, wind=(6, 0), exponent=2.03)
    theirs = simulate(setting, replaying(ours), 1, steps=ours.sizes["time"] - 1)
    last = ours.isel(time=-1)
    assert theirs["failed"] == ours.failed
    np.testing.assert_allclose(last.position, theirs["position"], atol=1e-6)
    np.testing.assert_allclose(last.data_left, theirs["left"], atol=200)
    for name, other in (("spent_energy", "energy"), ("spent_joules", "joules")):
        np.testing.assert_allclose(ours[name], theirs[other], rtol=1e-6)


def by_the_clock(solution, control="adaptive"):
    """The policy `plan`, for slots that are a whole number of steps."""
    design, length = solution.design, solution.problem.slot_time
    velocity, share = np.diff(design.position, axis=0) / length, design.offload_share

    def act(setting, seen):
        slot = seen.step // round(length / setting.step)
        action = {"velocity": velocity[slot] + 0 * seen.position, "share": share[slot]}
        action |= {"node": design.served_node[slot], "node_power": design.node_power[slot]}
        if control == "fixed":
            action["rate"] = design.offloaded_bits[slot] / (share[slot] * length)
        return action | {"uav_power": design.uav_power[slot]}

    return act


def agree(result, theirs):
    """Within four standard errors of the other's figures."""
    ours = result.failure_by_cause | {"failed": result.mission_failure, "time": result.flight_time}
    ours |= {"energy": result.spent_energy, "joules": result.spent_joules}
    for name, value in ours.items():
        error = (np.std(theirs[name]) + 0.03) * np.sqrt(
            1 / len(theirs[name]) + 1 / result.sample_count
        )
        assert value == pytest.approx(np.mean(theirs[name]), abs=4 * error), name
    assert result.flown.energy.std == pytest.approx(np.std(theirs["energy"]), rel=0.12)


def test_greedy_with_every_source_far_from_the_papers_values():
    scenario = Scenario(node_max_power_w=0.05, data_mbit=40, battery_j=14_500, phase_std_deg=8)
    world = {"true_ground_channel": "suburban", "true_rician_k_db": 0, "true_shadowing_db": 8}
    world |= {"true_position_std_m": 60, "true_path_loss_exponent": 2.4, "true_phase_std_deg": 50}
    world |= {"true_wind_mps": 5, "true_wind_std_mps": 4, "true_fading_coherence_s": 7}
    solution = solve(scenario, FOUR_NODES)
    result = stress_test(solution, 3000, true_policy="greedy", true_time_limit_s=70, **world)
    setting = Setting(FOUR_NODES, 40e6, 0.05, 14_500, 70, 0.2, np.inf, "suburban", 2.4, 0, 8, 60)
    setting.wind, setting.wind_std, setting.phase_std_deg, setting.fading_coherence = (
        (5, 0),
        4,
        50,
        7,
    )
    assert 0.2 < result.mission_failure < 0.8
    agree(result, simulate(setting, greedy, 1000))


@pytest.mark.parametrize(("control", "margin_db"), [("adaptive", 2.5), ("fixed", 17)])
def test_the_plan_meets_the_channel_between_its_waypoints(control, margin_db):
    path = np.array([[0, 500], [100, 400], [250, 250], [400, 100], [500, 0]])
    nodes, served = np.array([[50, 400], [420, 120]]), np.array([0, 0, 1, 1])
    solution = planned(path, nodes, served, margin_db, 20, duration_s=40, uav_max_power_w=10)
    solution.design.uav_power[:] *= 3
    world = {"true_rician_k_db": 10, "true_shadowing_db": 4, "true_rate_control": control}
    result = stress_test(solution, 3000, true_policy="plan", **world)
    setting = Setting(nodes, 40e6, 1, 1e9, 40, k_db=10, shadowing_db=4)
    theirs = simulate(setting, by_the_clock(solution, control), 2000)
    assert 0.02 < result.mission_failure < 0.5
    assert result.mission_failure == pytest.approx(theirs["failed"].mean(), abs=0.03)
    assert 1 - result.delivered_share == pytest.approx(theirs["left"].mean() / 40e6, rel=0.3)


def test_a_design_of_ten_slots_fails_between_its_waypoints():
    keys = {"ground_channel": "urban", "shadowing_db": 3, "rate_control": "adaptive"}
    scenario = Scenario(slots=10, data_mbit=60, phase_std_deg=8, epsilon=1e-6, **keys)
    nodes = [[60, 166], [561, 408], [66, 303], [335, 112]]
    solution = solve(scenario.replace(mission_epsilon=0.01), nodes)
    assert stress_test(solution).mission_failure < 0.015
    setting = Setting(np.array(nodes), 60e6, 1, channel="urban", shadowing_db=3, phase_std_deg=8)
    theirs = simulate(setting, by_the_clock(solution), 600)
    result = stress_test(solution, 2000, true_policy="plan")
    assert result.mission_failure > 0.1
    agree(result, theirs)


@pytest.mark.parametrize("control", ["fixed", "adaptive"])
@pytest.mark.parametrize("step", [0.07, 0.2, 3])
def test_a_hovering_plan_spends_what_it_says_at_any_step(control, step):
    nodes, served = [[30, 0], [0, 90]], [0, 1, 1, 0, 1, 0, 0]
    solution = planned([[0, 0]] * 8, nodes, served, duration_s=9.1, battery_j=9.1 * 168.49)
    world = {"true_rate_control": control, "true_time_step_s": step, "true_time_limit_s": 12}
    result, design = stress_test(solution, 2, true_policy="plan", **world), solution.design
    radio = 0.65 * design.node_power.sum(), 0.65 * design.uav_power.sum()
    compute = 7 * 1e-27 * 2e8**3 / 0.65**2
    assert (result.mission_failure, result.flight_time) == (0, pytest.approx(9.1))
    expected = radio[0] + 0.1 * (compute + radio[1]) + 9.1 * 0.16849
    assert result.spent_energy == pytest.approx(expected, rel=1e-5)


def test_each_cause_of_failure():
    def causes(solution, **world):
        result = stress_test(solution, 1, true_policy="plan", **world)
        assert result.mission_failure == 1
        return [cause for cause, share in result.failure_by_cause.items() if share], result

    assert causes(hovering(50, 4, margin_db=-1))[0] == ["ground"]
    # A fixed rate sends in vain, and what the link does not carry waits.
    named, result = causes(hovering(50, 4), true_phase_std_deg=20)
    assert (named, result.delivered_share) == (["satellite"], 0)
    named, result = causes(hovering(50, 4, margin_db=-1, battery_j=500))
    assert (named, result.flight_time) == (["battery"], pytest.approx(500 / 168.49))
    # A headwind slows the UAV to 30 m/s through the air.
    flight = planned([[0, 0], [25, 0], [50, 0]], [[25, 0]], margin_db=3)
    named, result = causes(flight, true_wind_mps=15, true_wind_from_deg=90)
    assert named == ["late"]
    assert result.spent_joules == pytest.approx(2 * rotor_watts(30), abs=1.5)
    windy = {"true_wind_mps": 15, "true_wind_from_deg": 90, "true_time_limit_s": 9}
    assert stress_test(flight, 1, true_policy="plan", **windy).mission_failure == 0


@pytest.mark.parametrize("policy", ["plan", "feedback", "greedy"])
def test_eight_times_the_slots_give_the_same_figures(policy):
    solution = in_world("town", ground_epsilon=0.1)
    whole, parts = (stress_test(s, 200, true_policy=policy) for s in (solution, cut(solution, 8)))
    assert parts.mission_failure == pytest.approx(whole.mission_failure, abs=0.011)
    for name in ("spent_energy", "spent_joules", "flight_time", "delivered_share"):
        assert getattr(parts, name) == pytest.approx(getattr(whole, name), rel=1e-3), name


@pytest.mark.parametrize("world", ["open country", "town"])
@pytest.mark.parametrize("policy", ["plan", "feedback", "greedy"])
def test_half_the_step_changes_little(policy, world):
    usual, fine = (
        stress_test(in_world(world), 200, true_policy=policy, true_time_step_s=step)
        for step in (0.2, 0.1)
    )
    for name in ("spent_energy", "spent_joules", "flight_time"):
        assert getattr(fine, name) == pytest.approx(getattr(usual, name), rel=0.01), name
