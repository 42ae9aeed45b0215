"""Training episodes side by side, each a flight of the simulator in a world of its own."""

import sys
from collections.abc import Callable
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from ntnrobust.environment.agents import DECISION
from ntnrobust.environment.features import Features, features
from ntnrobust.environment.reward import Progress, Reward, default_reward
from ntnrobust.environment.setting import Positions, case_of, topologies_of
from ntnrobust.flight.kernels.records import Records
from ntnrobust.flight.simulator import Simulator
from ntnrobust.flight.stepping import Stepper
from ntnrobust.link.links import Scheme
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.causes import FLIGHT_CAUSES
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rain import RainYear
from ntnrobust.model.rules import checked
from ntnrobust.model.topology import Stream, topology_seed
from ntnrobust.sources.sampling import Draws
from ntnrobust.stress.in_time import has_failed

_FEWEST_WORLDS = 8  # that are drawn at a time


class _Worlds(NamedTuple):
    """A block of them. `numbers` has the row that each seat flies in, or −1."""

    node_position: Floats  # as listed
    first_states: tuple[Records, Records]
    numbers: Ints
    move: Callable[[], int]


class Episodes:
    """Its arguments are `CollectEnv`'s. After a `reset`, the nth episode meets the nth world."""

    def __init__(
        self,
        count: int,
        /,
        scenario: Any = None,
        positions: Positions = None,
        *,
        nodes: int | None = None,
        area_m: Any = None,
        scheme: Scheme = "robust",
        decision_s: float = 1.0,
        reward: Reward = default_reward,
        weather: RainYear | None = None,
        **conditions: Any,
    ) -> None:
        if not callable(reward):
            raise InputError(f"reward is {shown(reward)}; it must be a function, f(before, after)")
        nodes, self._topology = topologies_of(positions, nodes, area_m)
        self._case = case_of(scenario, nodes, scheme, weather, conditions)
        self._decision_s, self._reward = checked("decision_s", decision_s, DECISION), reward
        self.problem = problem = self._case.assumed
        self.node_position, self._block = np.zeros((count, nodes, 2)), max(count, _FEWEST_WORLDS)
        sending = problem.node_max_power.max()
        sending += problem.uav_weight * problem.uav_max_power * problem.forwards
        self._energy_scale = problem.propulsion_weight * problem.battery
        self._energy_scale += sending * self._case.timeline.clock.limit
        self.seed: np.random.SeedSequence | None = None  # of the worlds

    def start_draws(self, entropy: int) -> None:
        """No stress test draws from these streams, whatever its seed or its study's."""
        self.seed = topology_seed(entropy, 0, Stream.TRAINING)
        self._rng = np.random.default_rng(topology_seed(entropy, 0, Stream.TRAINING_POSITIONS))
        draws = Draws(self.seed, sys.maxsize, self._block)
        self._simulator = Simulator(self._case.timeline, self._case.truth, draws)
        self._stepper = Stepper(self._simulator, len(self.node_position))
        self.seats, self._blocks = self._stepper.seats, draws.blocks()
        self._worlds: list[_Worlds] = []
        self._unused = 0  # in the last of them

    def reset(self) -> Features:
        self._begin(np.arange(len(self.node_position)))
        return self._moved()

    def step(self, shares: Floats) -> tuple[Features, Floats]:
        """An episode that is over begins anew instead, with no reward."""
        before, is_over = self.progress, self.seats.states["ended"].copy()
        if np.count_nonzero(np.isnan(shares)) and np.isnan(shares[~is_over]).any():
            raise InputError("the action has NaN; it must be a velocity east and north")
        self.seats.velocity[:] = self.problem.max_speed * shares
        if np.count_nonzero(is_over):
            self._begin(np.flatnonzero(is_over))
        observations = self._moved()
        given = self._reward(before, self.progress)
        rewards = np.asarray(given, float)
        if rewards.shape != is_over.shape or not (np.isfinite(rewards) | is_over).all():
            raise InputError(
                f"reward returned {shown(given)}; it must be finite, of the shape {is_over.shape}"
            )
        return observations, np.where(is_over, 0.0, rewards)

    def outcome(self) -> dict[str, np.ndarray]:
        """Of each episode, if it is over."""
        now, states = self.progress, self.seats.states
        return {
            "success": now.success.copy(),
            "spent_energy": now.spent_energy.copy(),
            "spent_joules": now.spent_joules.copy(),
            "flight_time": now.time.copy(),
            **{f"failed_by_{cause}": states[cause].copy() for cause in FLIGHT_CAUSES},
        }

    def _begin(self, seats: Ints) -> None:
        for worlds in self._worlds:
            worlds.numbers[seats] = -1
        while len(seats):
            if not self._unused:
                self._draw_worlds()
            now, seats, worlds = seats[: self._unused], seats[self._unused :], self._worlds[-1]
            worlds.numbers[now] = rows = self._block - self._unused + np.arange(len(now))
            self._stepper.start(now, worlds.first_states, rows)
            self.node_position[now] = worlds.node_position[rows]
            self._unused -= len(now)
        self._worlds = [each for each in self._worlds if each.numbers.max() >= 0]

    def _draw_worlds(self) -> None:
        self._unused = next(self._blocks)
        listed = np.array([self._topology(self._rng) for _ in range(self._unused)])
        world = deepcopy(self._simulator.world())  # it outlives its block of the draws
        world = world._replace(node_position=listed + world.node_position)
        numbers = np.full(len(self.node_position), -1)
        move = self._stepper.mover(world, numbers, self._decision_s)
        first_states = self._simulator.first_states(self._unused)
        self._worlds.append(_Worlds(listed, first_states, numbers, move))

    def _moved(self) -> Features:
        for worlds in self._worlds:
            worlds.move()
        states, constants = self.seats.states, self._simulator.constants
        time = states["time"].copy()
        seen, (weighted, joules) = self._stepper.observation(time), self._simulator.energies(states)
        failure = has_failed(states) if np.count_nonzero(seen.ended) else seen.ended
        self.progress = Progress(
            time,
            1 - seen.data_left.sum(axis=1) / constants.data,
            np.abs(states["position"] - constants.finish),
            weighted,
            joules,
            weighted / self._energy_scale,
            seen.ended & ~failure,
            failure,
        )
        return features(seen, self.problem, self.node_position)
