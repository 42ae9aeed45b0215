"""Users' policies in the stress test: what they see, what they may do, and their mistakes."""

import numpy as np
import pytest
import xarray as xr

from ntnrobust import Action, InputError, Scenario, fly, solve, stress_test
from ntnrobust.flight import own_policy
from ntnrobust.stress import Conditions, stress_together
from tests.flight.plans import FOUR_NODES, weak

WORLD = {
    "true_ground_channel": "urban",
    "true_rician_k_db": 10,
    "true_shadowing_db": 4,
    "true_position_std_m": 10,
    "true_wind_std_mps": 3,
    "true_time_step_s": 1,
    "true_time_limit_s": 125,
}
SHORT = {"true_time_limit_s": 2}


def nearest_first(problem, design):
    """`greedy`, from the manual's words."""
    speed = problem.rotor.range_speed

    def act(seen):
        offsets = problem.node_position - seen.position[:, None]
        distances = np.where(seen.data_left > 0, np.linalg.norm(offsets, axis=2), np.inf)
        to_node = offsets[np.arange(len(offsets)), distances.argmin(axis=1)]
        offset = np.where(seen.data_left.any(1)[:, None], to_node, problem.finish - seen.position)
        return Action(offset * speed / np.linalg.norm(offset, axis=1, keepdims=True).clip(speed))

    return act


def always(*values, **named):
    return lambda problem, design: lambda seen: Action(*values, **named)


def wandering(problem, design):
    return lambda seen: Action(np.random.normal(0, 20, seen.position.shape))  # noqa: NPY002


def watched(policy, log):
    def watching(problem, design):
        act = policy(problem, design)
        return lambda seen: log.append(seen) or act(seen)

    return watching


def assert_alike(ours, theirs):
    for name, values in theirs.cube_values().items():
        np.testing.assert_allclose(ours.cube_values()[name], values, 1e-7, 1e-4, err_msg=name)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(own_policy, "block_of", lambda *_: 12)


def test_greedy_in_python_flies_as_the_built_in_one(small_blocks):
    ours, theirs = (
        stress_test(weak(), 60, 1, true_policy=each, **WORLD) for each in (nearest_first, "greedy")
    )
    assert 0 < theirs.mission_failure < 1
    assert_alike(ours, theirs)
    ours, theirs = (
        fly(weak(), 30, 1, true_policy=each, **WORLD) for each in (nearest_first, "greedy")
    )
    xr.testing.assert_allclose(ours, theirs, atol=1e-4)
    assert ours.policy == "nearest_first"


def test_it_sees_the_state_and_the_channels_that_then_carry_its_bits():
    log, problem = [], weak().problem
    policy = watched(always([3, -4], 2, 0.004, 0.02, 0.7), log)
    flown = fly(weak(), 4, true_policy=policy, **WORLD | {"true_time_limit_s": 20})
    assert [(seen.time, seen.time_left) for seen in log] == [(t, 20 - t) for t in range(20)]
    arrays = (name for name, values in vars(log[0]).items() if np.ndim(values))
    seen = {name: np.stack([vars(each)[name] for each in log], axis=1) for name in arrays}
    for name in ("position", "velocity", "battery_left", "data_left", "queued"):
        np.testing.assert_array_equal(seen[name], flown[name][:, :-1])
    bits = -flown.data_left[..., 2].diff("time")
    np.testing.assert_allclose(bits, 0.7 * 3e6 * np.log2(1 + 0.004 * seen["ground_snr"][..., 2]))
    capacity = 0.3 * 30e6 * np.log2(1 + 0.02 * seen["satellite_snr"])
    sent = np.minimum(capacity, seen["queued"] + 0.1 * bits)
    assert (sent == capacity).any()
    np.testing.assert_allclose(flown.forwarded.diff("time"), sent)
    air_speed = np.linalg.norm([3, -4] - seen["wind"], axis=-1)
    np.testing.assert_allclose(-flown.battery_left.diff("time"), problem.rotor.power(air_speed))


def test_it_is_told_nothing_of_the_truth():
    solution, given = weak(), []
    truth = solution.scenario.replace(battery_j=15_000, reference_gain_db=-63, wind_mps=5)

    def policy(problem, design):
        given.append(problem)
        return lambda seen: Action([0, 0])

    stress_test(solution, 2, true_policy=policy, true_scenario=truth, **WORLD | SHORT)
    assert given and all(problem == solution.problem for problem in given)


def test_changing_what_it_is_handed_changes_no_flight(small_blocks):
    def spoil(record):
        for values in vars(record).values():
            if isinstance(values, np.ndarray):
                values[...] = 1

    def vandal(problem, design):
        act = nearest_first(weak().problem, None)
        spoil(problem), spoil(design)
        return lambda seen: (act(seen), spoil(seen))[0]

    before = stress_test(weak(), 20, true_policy=nearest_first, **WORLD)
    assert_alike(stress_test(weak(), 20, true_policy=vandal, **WORLD), before)


@pytest.mark.parametrize(
    ("beyond", "limit"),
    [
        (([60, 80], 1, 5, 1e9, 0.5), ([18, 24], 1, 0.01, 10, 0.5)),
        (([3e200, -4e200], 1.0, np.inf, -1, 7), ([18, -24], 1, 0.01, 0, 1)),
        (([-np.inf, 5], 0, -np.inf, 1, -2), ([-30, 0], 0, 0, 1, 0)),
    ],
)
def test_an_action_is_cut_to_its_limits(beyond, limit):
    cut, exact = (fly(weak(), 1, true_policy=always(*each), **SHORT) for each in (beyond, limit))
    xr.testing.assert_allclose(cut, exact)
    np.testing.assert_allclose(cut.velocity[0, -1], limit[0], atol=1e-9)


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (Action([[0, 0], [np.nan, 0], [0, 0]]), "velocity with NaN"),
        (Action([0, 0], offload_share=np.nan), "offload_share with NaN"),
        (Action([0, 0], node_power=[1, 1, np.nan]), "node_power with NaN"),
        (Action([0, 0], node=np.nan), "node with NaN"),
        (Action(np.zeros(3)), r"velocity of shape \(3,\); it must have the shape \(3, 2\)"),
        (Action([0, 0], uav_power=np.ones((3, 1))), r"uav_power of shape \(3, 1\)"),
        (Action([[0, 0], [0]]), "velocity = .* real numbers"),
        (Action([1j, 0]), "velocity = .* real numbers"),
        (Action(None), "velocity = None"),
        *((Action([0, 0], [0, n, 0]), f"node {n}; .* from 0 to 3") for n in (4, -1, 0.5, np.inf)),
        (np.zeros((3, 2)), "array.* it must return an Action"),
    ],
)
def test_a_wrong_action_names_its_step_and_field(action, words):
    def late(problem, design):
        return lambda seen: action if seen.time > 0.5 else Action([1, 1])

    with pytest.raises(
        InputError, match=f'(?s)^policy "late" in step 3, at 0.6 s, returned {words}'
    ):
        fly(weak(), 3, true_policy=late)


def test_other_mistakes_name_the_policy():
    with pytest.raises(InputError, match=r"returned Action.*; it must return a function"):
        fly(weak(), true_policy=lambda problem, design: Action([0, 0]))
    with pytest.raises(InputError, match=r"raised at test_own_policy.py, line \d+: AttributeError"):
        fly(weak(), true_policy=lambda problem, design: lambda seen: seen.true_position)
    with pytest.raises(InputError, match="policy is 'mine'; it must be one of \"plan\""):
        Scenario(policy="mine")


def test_the_action_of_a_flight_that_is_over_is_ignored():
    def careless(problem, design):
        act = nearest_first(problem, design)

        def spoilt(seen):
            over.append(seen.ended.any())
            velocity = np.where(seen.ended[:, None], np.nan, act(seen).velocity)
            best = (seen.ground_snr * (seen.data_left > 0)).argmax(axis=1)
            return Action(velocity, np.where(seen.ended, 99, best))

        return spoilt

    over = []
    ours, theirs = (stress_test(weak(), 20, true_policy=p, **WORLD) for p in (careless, "greedy"))
    assert any(over)
    assert_alike(ours, theirs)


def test_a_random_policy_follows_the_seed_and_not_its_company(small_blocks):
    def joules(seed):
        return fly(weak(), 48, seed, true_policy=wandering, **SHORT).spent_joules.values

    assert np.array_equal(joules(1), joules(1)) and len({*joules(1), *joules(2)}) == 96
    own, other = (Conditions(true_policy=each, **SHORT) for each in (wandering, "greedy"))
    together = stress_together([weak()] * 2, 48, 1, [other, own])[1]
    assert together.spent_joules == pytest.approx(joules(1).mean(), rel=1e-12)


def test_a_scenario_may_hold_the_function():
    scenario = weak().scenario.replace(policy=nearest_first)
    ours = stress_test(solve(scenario, FOUR_NODES), 3, **WORLD)
    assert_alike(ours, stress_test(weak(), 3, true_policy="greedy", **WORLD))
