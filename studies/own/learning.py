"""A small agent, learned with NumPy alone. `learning.toml` beside this file judges it.

Run this file to learn `weights.txt` again, which takes a minute or two.
"""

import tomllib
from functools import partial
from pathlib import Path

import numpy as np

import ntnrobust
from ntnrobust.environment import as_policy

WEIGHTS = Path(__file__).with_name("weights.txt")


def agent(weights, observations):
    """Scores each node with data left, and flies towards a blend of the best and the finish."""
    nodes = observations[:, 10:].reshape(len(observations), -1, 4)
    finish, offsets, left = observations[:, None, :2], nodes[..., :2], nodes[..., 2]
    distance, way_on = np.linalg.norm([offsets, offsets - finish], axis=-1)
    traits = np.stack([distance, way_on, left, nodes[..., 3]], axis=-1)
    scores = np.where(left > 0, 10 * traits @ weights[:4], -np.inf)
    home = 10 * (
        weights[4] + weights[5] * observations[:, 6:7] + weights[6] * left.mean(1)[:, None]
    )
    scores = np.hstack([scores, home])
    shares = np.exp(scores - scores.max(axis=1, keepdims=True))
    targets = np.hstack([offsets, finish])
    headings = targets / (np.linalg.norm(targets, axis=-1, keepdims=True) + 0.05)
    speed = 1 / (1 + np.exp(-weights[7] - weights[8] * left.mean(1)))
    return np.einsum("fk,fkx,f->fx", shares, headings, speed / shares.sum(axis=1))


def learned(problem, design):
    return as_policy(partial(agent, np.loadtxt(WEIGHTS)))(problem, design)


def mean_return(envs, weights, seed):
    """Of one episode in each environment."""
    (observations, _), total, flying = envs.reset(seed=seed), 0.0, np.ones(envs.num_envs, bool)
    while flying.any():
        observations, rewards, ended, _, _ = envs.step(agent(weights, observations))
        total, flying = total + rewards[flying].sum(), flying & ~ended
    return total / envs.num_envs


def learn(envs, generations=40, candidates=24, seed=0):
    """The cross-entropy method. The candidates of a generation meet the same worlds."""
    rng, mean, spread = np.random.default_rng(seed), np.zeros(9), np.ones(9)
    for generation in range(generations):
        tried, worlds = rng.normal(mean, spread, (candidates, 9)), int(rng.integers(2**32))
        returns = np.array([mean_return(envs, weights, worlds) for weights in tried])
        best = tried[np.argsort(-returns)[: candidates // 4]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.3 * (1 - generation / generations)
        print(f"generation {generation}: mean return {returns.mean():.3f}")
    return mean


if __name__ == "__main__":
    import gymnasium

    study = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    envs = gymnasium.make_vec(
        "ntnrobust.environment:ntnrobust/Collect-v0",
        num_envs=32,
        scenario=ntnrobust.Scenario(**study["scenario"]),
        nodes=study["topologies"]["nodes"],
    )
    np.savetxt(WEIGHTS, learn(envs), fmt="%.4f")
