"""The Gymnasium environment, and its agents in a stress test."""

import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from ntnrobust import InputError, Scenario, fly, solve, stress_test
from ntnrobust.environment import as_policy
from ntnrobust.model.topology import Stream, topology_seed, uniform_positions
from tests.flight.plans import FOUR_NODES, weak

ID = "ntnrobust.environment:ntnrobust/Collect-v0"
WORLD = {
    "true_ground_channel": "suburban",
    "true_rician_k_db": 5,
    "true_shadowing_db": 4,
    "true_position_std_m": 10,
    "true_wind_std_mps": 3,
    "rain": "lognormal",
    "true_time_step_s": 0.5,
    "true_time_limit_s": 120,
}


def agent(observations):
    """It flies to the nearest node with data, and sways with all else that it sees."""
    nodes = observations[:, 10:].reshape(len(observations), -1, 4)
    distances = np.where(nodes[..., 2] > 0, np.linalg.norm(nodes[..., :2], axis=2), np.inf)
    nearest = nodes[np.arange(len(nodes)), distances.argmin(axis=1), :2]
    way = np.where(nodes[..., 2].any(axis=1)[:, None], nearest, observations[:, :2])
    heading = way / (np.linalg.norm(way, axis=1, keepdims=True) + 0.1)
    return heading * (0.7 + 0.02 * np.sin(observations).sum(axis=1, keepdims=True))


def episode(env, seed=None):
    """Its first observation, its rewards, and its last info."""
    first, rewards, info = env.reset(seed=seed)[0], [], {}
    observation = first
    while not info:
        observation, reward, ended, cut, info = env.step(agent(observation[None])[0])
        assert observation in env.observation_space and ended == bool(info) and not cut
        rewards.append(reward)
    return first, rewards, info


def fixed(**keys):
    return {"scenario": weak().scenario, "positions": FOUR_NODES} | WORLD | keys


def worlds_seed(env):
    return env.unwrapped._form.episodes.seed


@pytest.mark.parametrize("arguments", [{}, fixed(render_mode="rgb_array")])
def test_gymnasiums_checker_has_no_complaint(arguments):
    with warnings.catch_warnings(action="error"):
        check_env(gymnasium.make(ID, **arguments).unwrapped)


@pytest.mark.parametrize(("decision_s", "step"), [(1, 0.5), (2.5, 0.7), (0.1, 1)])
def test_an_agents_episodes_are_the_flights_of_a_stress_test_on_their_draws(decision_s, step):
    world = WORLD | {"true_time_step_s": step}
    env = gymnasium.make(ID, **fixed(decision_s=decision_s, **world))
    infos = [episode(env, seed)[2] for seed in [7] + [None] * 9]
    flown = fly(weak(), 10, worlds_seed(env), true_policy=as_policy(agent, decision_s), **world)
    for name in ("spent_energy", "spent_joules", "flight_time"):
        np.testing.assert_allclose([info[name] for info in infos], flown[name], rtol=1e-6)
    assert [not info["success"] for info in infos] == flown.failed.values.tolist()
    for cause in flown.cause.values:
        assert [i[f"failed_by_{cause}"] for i in infos] == list(flown.failed_by.sel(cause=cause))


def test_they_agree_too_for_a_measured_aircraft_with_no_satellite():
    aircraft = {
        "power_curve_w": [[0, 470], [12, 450]],
        "takeoff_landing_j": 9000,
        "power_std": 0.05,
    }
    radio = {"node_gain_db": [0, -6, 3, 0], "power_control": False, "min_snr_db": 18}
    mission = {"backhaul": "none", "duration_s": 240, "slots": 24, "data_mbit": 20}
    scenario = Scenario(**aircraft, **radio, **mission, battery_j=2e5)
    world = {"true_shadowing_db": 3, "true_node_gain_db": -2, "true_time_step_s": 1}
    env = gymnasium.make(ID, scenario=scenario, positions=FOUR_NODES, decision_s=4, **world)
    joules = [episode(env, seed)[2]["spent_joules"] for seed in [7] + [None] * 9]
    plan, policy = solve(scenario, FOUR_NODES), as_policy(agent, 4)
    flown = fly(plan, 10, worlds_seed(env), true_policy=policy, **world)
    np.testing.assert_allclose(joules, flown.spent_joules, rtol=1e-6)


def test_a_drawn_topology_is_flown_as_that_topology_is():
    def noting(rng, nodes, area_m):
        drawn.append(rng.uniform(0, area_m[0], (nodes, 2)))
        return drawn[-1]

    drawn, scenario = [], Scenario(slots=12, data_mbit=60)
    env = gymnasium.make(ID, scenario=scenario, positions=noting, nodes=3, **WORLD)
    second = [episode(env, seed)[2] for seed in (1, None)][1]
    flown = fly(
        solve(scenario, drawn[1]), 2, worlds_seed(env), true_policy=as_policy(agent), **WORLD
    )
    assert second["spent_energy"] == pytest.approx(flown.spent_energy[1].item(), rel=1e-6)


def test_vector_episodes_are_the_single_ones_and_agree_with_an_independent_test():
    count, envs = 24, gymnasium.make_vec(ID, 24, **fixed())
    (observations, _), numbers, begun = envs.reset(seed=3), np.arange(count), count
    returns, outcomes, was_over = np.zeros(1000), {}, np.zeros(count, bool)
    while not all(number in outcomes for number in range(200)):
        actions = np.where(was_over[:, None], np.nan, agent(observations))
        observations, rewards, ended, _, info = envs.step(actions)
        assert not (rewards[was_over].any() or ended[was_over].any())
        numbers[was_over], begun = begun + np.arange(was_over.sum()), begun + was_over.sum()
        returns[numbers] += rewards
        for seat in np.flatnonzero(info.get("_success", [])):
            outcomes[numbers[seat]] = info["spent_energy"][seat], info["success"][seat]
        was_over = ended
    env = gymnasium.make(ID, **fixed())
    env.reset(seed=3)
    for _ in range(59):
        env.reset()
    for number in range(60, 63):
        _, rewards, info = episode(env)
        expected = *outcomes[number], returns[number]
        assert (info["spent_energy"], info["success"], sum(rewards)) == pytest.approx(expected)
    energy, success = np.transpose([outcomes[number] for number in range(200)])
    test = stress_test(weak(), 400, 3, true_policy=as_policy(agent), **WORLD)
    assert 0.05 < test.mission_failure < 0.95
    for values, mean in ((energy, test.spent_energy), (1 - success, test.mission_failure)):
        assert abs(values.mean() - mean) < 3.3 * values.std() * np.sqrt(1 / 200 + 1 / 400)


def test_seeds_repeat_and_never_give_a_tests_draws():
    envs = gymnasium.make_vec(ID, 20, nodes=4, true_wind_std_mps=3)
    first, later, again, other = (envs.reset(seed=seed)[0] for seed in (5, None, 5, 6))
    assert np.array_equal(first, again)
    for columns in (slice(4, 5), slice(10, 11)):  # the wind, and a node's place
        assert len(np.unique(np.vstack([first, later, other])[:, columns])) == 60
    entropy, winds = worlds_seed(envs).entropy, []

    def look(observations):
        winds.extend(observations[:, 4])
        return np.zeros((len(observations), 2))

    for seed in (
        6,
        entropy,
        topology_seed(6, 0, Stream.STRESS),
        topology_seed(entropy, 0, Stream.STRESS),
    ):
        fly(weak(), 20, seed, true_policy=as_policy(look), true_wind_std_mps=3, true_time_limit_s=1)
    assert len(winds) == 80 and not np.isin(other[:, 4], winds).any()
    studied = uniform_positions(entropy, 0, 4, (1000, 1000))
    assert not np.isin(studied, envs._form.episodes.node_position).any()


def test_the_observations_and_the_reward_are_as_documented():
    scenario = Scenario(data_mbit=[400, 200], wind_mps=3, phase_std_deg=0, time_limit_s=4)
    env = gymnasium.make(ID, scenario=scenario, positions=[[400, 500], [0, 500]], decision_s=2)
    seen = env.reset(seed=0)[0]
    finish = np.array([500, -500]) / np.sqrt(2 * 500**2 + 300**2)
    np.testing.assert_allclose(seen[:9], [*finish, 0, 0, 0.1, 0, 1, 1, 0], atol=1e-6)
    nodes = [0.8, 0, 1, (75 - 10 * np.log10(400**2 + 100**2)) / 60, 0, 0, 0.5, 35 / 60]
    np.testing.assert_allclose(seen[10:], nodes, atol=1e-6)
    seen, first, *_ = env.step([0.5, 0])
    battery = 1 - 2 * weak().problem.rotor.power(12) / 20_000
    np.testing.assert_allclose(seen[[2, 3, 6, 7]], [0.5, 0, 0.5, battery], atol=1e-6)
    seen, second, ended, _, info = env.step([0.5, 0])
    collected, energy = 1 - 40 * seen[12::4].sum() / 60, info["spent_energy"] / (20 + 4 * (1 + 1))
    assert ended and info["failed_by_late"] and 0 < collected < 1
    assert first + second == pytest.approx(collected - energy - np.hypot(0.44, 0.5), abs=1e-6)
    _, rewards, info = episode(gymnasium.make(ID, positions=FOUR_NODES))
    assert info["success"] and sum(rewards) == pytest.approx(2 - info["spent_energy"] / 240)


def test_the_reward_can_be_replaced():
    env = gymnasium.make(ID, **fixed(reward=lambda old, new: old.spent_joules - new.spent_joules))
    _, rewards, info = episode(env, 0)
    assert -sum(rewards) == pytest.approx(info["spent_joules"])


def test_the_picture_follows_the_flight():
    envs = gymnasium.make_vec(ID, 2, **fixed(render_mode="rgb_array"))
    envs.reset(seed=0)
    start = envs.render()
    envs.step([[1, 0], [0, 1]])
    moved = envs.render()
    assert start[0].shape == (480, 480, 3) and np.array_equal(*start)
    assert not np.array_equal(*moved)
    envs.reset()
    assert np.array_equal(envs.render()[0], start[0])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"scenario": {"slots": 3}}, "must be a Scenario"),
        ({"positions": FOUR_NODES, "nodes": 4}, "for drawn topologies"),
        ({"scenario": Scenario(data_mbit=[1, 2])}, "2 entries for 10 nodes"),
        ({"scenario": Scenario(objective="data")}, "an episode has none"),
        ({"decision_s": 0}, "decision_s is 0"),
        ({"decison_s": 1}, "did you mean decision_s"),
        ({"true_policy": "plan"}, "the agent steers"),
        ({"reward": 1}, "reward is 1"),
        ({"reward": lambda old, new: new.time * np.nan}, "reward returned"),
        ({"positions": lambda rng, nodes, area_m: [[0, 0]]}, "returned 1 nodes"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        episode(gymnasium.make(ID, **arguments))


def test_bad_steps():
    env = pickle.loads(pickle.dumps(gymnasium.make(ID, true_time_limit_s=1).unwrapped))
    with pytest.raises(ResetNeeded):
        env.step([0, 0])
    env.reset()
    for action, words in (
        ([0, np.nan], "has NaN"),
        ([0, 0, 0], r"shape \(3,\)"),
        (None, "action None"),
    ):
        with pytest.raises(InputError, match=words):
            env.step(action)
    assert env.step([0, 0])[2]
    with pytest.raises(ResetNeeded):
        env.step([0, 0])
    with pytest.raises(InputError, match=r'"<lambda>" in step 0, .* shape \(5, 26\).* velocity'):
        fly(weak(), true_policy=as_policy(lambda observations: observations))


@pytest.mark.slow
def test_an_agent_flies_without_gymnasium():
    script = (
        "import sys; sys.modules['gymnasium'] = None\n"
        "import ntnrobust.environment as e; e.as_policy(len); print('flies'); e.CollectEnv"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.stdout == "flies\n" and "pip install gymnasium" in ended.stderr
