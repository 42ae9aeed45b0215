"""What Python costs: a user's policy against a built-in one, and many environments against one."""

from functools import partial
from statistics import median
from time import process_time

import gymnasium
import numpy as np

from benchmarks.flights import NODES, TOWN
from benchmarks.ratio import Ratio
from benchmarks.world import EVERYTHING
from ntnrobust import Action, Scenario, fly, solve, stress_test

FLIGHTS, ENVIRONMENTS, STEPS, ROUNDS = 2000, 256, 1000, 5
ID = "ntnrobust.environment:ntnrobust/Collect-v0"
WORLDS = {"the paper's values": (Scenario(), {}), "every source": (Scenario(**TOWN), EVERYTHING)}


def measure() -> list[Ratio]:
    return [
        ratio(name, *world) for ratio in (_policy, _environments) for name, world in WORLDS.items()
    ]


def _cpu_seconds(*actions):
    """Taking turns lets a change in the machine's load fall on all alike. Round 0 compiles."""

    def timed(action):
        began = process_time()
        action()
        return process_time() - began

    rounds = [[timed(each) for each in actions] for _ in range(ROUNDS + 1)]
    return map(median, zip(*rounds[1:], strict=True))


def _policy(name, scenario, truth):
    """It looks up greedy's velocities, so both fly the same flights and it computes nothing."""
    solution = solve(scenario, NODES)
    test = partial(stress_test, solution, FLIGHTS, **truth)
    flown = fly(solution, FLIGHTS, true_policy="greedy", **truth)
    velocities = np.ascontiguousarray(flown.velocity.values.swapaxes(0, 1)[1:])
    # A block does not know which flights it has, but their first channels tell.
    firsts = []

    def look(problem, design):
        def act(seen):
            firsts.extend(seen.ground_snr[:, 0] if seen.time == 0 else ())
            return Action(seen.velocity)

        return act

    fly(solution, FLIGHTS, true_policy=look, true_time_limit_s=1, **truth)

    def replay(problem, design):
        rows = None

        def act(seen):
            nonlocal rows
            if rows is None:
                first = firsts.index(seen.ground_snr[0, 0])
                rows = iter(velocities[:, first : first + len(seen.ended)])
            return Action(next(rows))

        return act

    tests = [partial(test, true_policy=policy) for policy in (replay, "greedy")]
    np.testing.assert_allclose(*(each().spent_energy for each in tests))
    own, built_in = _cpu_seconds(*tests)
    detail = f"{own:.2f} s and {built_in:.2f} s for {FLIGHTS:,} flights"
    return Ratio(f"A policy in Python against greedy, {name}", own / built_in, detail, at_most=3)


def _environments(name, scenario, truth):
    """With a new topology for each episode, and random actions. Resets count."""
    one = gymnasium.make(ID, scenario=scenario, **truth)
    many = gymnasium.make_vec(ID, ENVIRONMENTS, scenario=scenario, **truth)
    actions = np.random.default_rng(0).uniform(-1, 1, (STEPS, ENVIRONMENTS, 2)).astype(np.float32)

    def step_one():
        one.reset(seed=0)
        for action in actions[:, 0]:
            if one.step(action)[2]:
                one.reset()

    def step_many():
        many.reset(seed=0)
        for action in actions:
            many.step(action)

    alone, together = _cpu_seconds(step_one, step_many)
    slow, fast = STEPS / alone, STEPS * ENVIRONMENTS / together
    title = f"{ENVIRONMENTS} vector environments against one, {name}"
    return Ratio(title, fast / slow, f"{fast:,.0f} and {slow:,.0f} steps a second", at_least=50)
