"""The two forms of the environment, in Gymnasium's terms."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from gymnasium.utils import EzPickle
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ntnrobust.environment.agents import as_shares
from ntnrobust.environment.episodes import Episodes
from ntnrobust.environment.features import OF_A_NODE, OF_THE_UAV, Features
from ntnrobust.environment.setting import Positions
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rules import Choice, Count, Unset, checked

_METADATA: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 10}
MAX_ENVIRONMENTS = 100_000

Info = dict[str, Any]


class _Form:
    """What both forms do with their episodes."""

    def __init__(self, episodes: Episodes, render_mode: str | None) -> None:
        self.episodes = episodes
        self.render_mode = checked("render_mode", render_mode, Unset(Choice(("rgb_array",))))
        size = OF_THE_UAV + OF_A_NODE * episodes.problem.nodes
        self.spaces = Box(-1, 1, (size,), np.float32), Box(-1, 1, (2,), np.float32)
        self._paths: list[list[complex]] = [[] for _ in episodes.node_position]

    def reset(self, rng: np.random.Generator, is_seeded: bool, options: Info | None) -> Features:
        if options:
            raise InputError(f"options is {shown(options)}; this environment's reset takes none")
        if is_seeded or self.episodes.seed is None:
            self.episodes.start_draws(int(rng.integers(2**63)))
        observations = self.episodes.reset()
        self._note_positions()
        return observations

    def step(self, shares: np.ndarray) -> tuple[Features, np.ndarray, np.ndarray]:
        self._check_begun()
        observations, rewards = self.episodes.step(shares)
        self._note_positions()
        return observations, rewards, self.episodes.seats.states["ended"].copy()

    def pictures(self) -> Any:
        if not self.render_mode:
            return None
        from ntnrobust.environment.picture import picture  # Matplotlib is slow to import

        self._check_begun()
        return tuple(picture(self.episodes, *each) for each in enumerate(self._paths))

    def _check_begun(self) -> None:
        if self.episodes.seed is None:
            raise ResetNeeded("no episode has begun; call reset first")

    def _note_positions(self) -> None:
        if self.render_mode:
            for path, state in zip(self._paths, self.episodes.seats.states, strict=True):
                path[:] = [*(path if state["step"] else ()), complex(state["position"])]


class CollectEnv(gymnasium.Env[Features, Any], EzPickle):
    """One flight in time after another, with an agent that chooses the velocity.

    Its id is ``"ntnrobust.environment:ntnrobust/Collect-v0"``. An action is the velocity over the
    ground, east and north, as a share of the top speed. The radio is that of an `Action` with only
    a velocity. An episode is ``terminated`` when its flight ends, also at the time limit. Its last
    ``info`` has ``success``, ``spent_energy``, ``spent_joules``, ``flight_time``, and
    ``failed_by_CAUSE`` for each cause. The manual lists the observations.

    Parameters
    ----------
    scenario : Scenario, optional
        By default, the paper's values.
    positions : array_like of shape (nodes, 2) or callable, optional
        Fixed nodes, or ``f(rng, nodes, area_m)`` to draw each episode's. By default they are drawn
        uniformly.
    render_mode : {None, "rgb_array"}
        With the latter, `render` draws the episode so far.
    **arguments
        ``nodes`` and ``area_m`` for drawn topologies, by default 10 in (1000, 1000).
        ``decision_s``, by default 1: an action lasts until a step starts in the next such interval.
        ``reward``, a function like `default_reward`. ``scheme``, as in `solve`, for the beam.
        ``weather`` and the true conditions, as in `stress_test`.

    Raises
    ------
    InputError
        If an argument is unknown or out of range, or an action has NaN or the wrong shape.

    Examples
    --------
    >>> import gymnasium
    >>> env = gymnasium.make("ntnrobust.environment:ntnrobust/Collect-v0", nodes=3)
    >>> observation, info = env.reset(seed=1)
    >>> observation, reward, terminated, truncated, info = env.step([0.5, 0])
    >>> observation.shape, terminated
    ((22,), False)
    """

    metadata = _METADATA

    def __init__(
        self,
        scenario: Any = None,
        positions: Positions = None,
        *,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        EzPickle.__init__(self, scenario, positions, render_mode=render_mode, **arguments)
        self.metadata = dict(_METADATA)  # Gymnasium's own vector forms write into it
        self._form = form = _Form(Episodes(1, scenario, positions, **arguments), render_mode)
        self.render_mode, (self.observation_space, self.action_space) = (
            form.render_mode,
            form.spaces,
        )
        self._is_over = False

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Features, Info]:
        """Begin the next episode. With a seed, begin that seed's first."""
        super().reset(seed=seed)
        self._is_over = False
        return self._form.reset(self.np_random, seed is not None, options)[0], {}

    def step(self, action: Any) -> tuple[Features, float, bool, bool, Info]:
        """Hold this velocity until the next decision."""
        if self._is_over:
            raise ResetNeeded("the episode is over; call reset")
        observations, rewards, ended = self._form.step(as_shares(action, 2)[None])
        self._is_over = bool(ended[0])
        outcome = self._form.episodes.outcome() if self._is_over else {}
        info = {name: values.item() for name, values in outcome.items()}
        return observations[0], float(rewards[0]), self._is_over, False, info

    def render(self) -> Any:
        """Draw the episode so far, as an array of red, green and blue."""
        return (self._form.pictures() or [None])[0]


class CollectVectorEnv(VectorEnv[Features, Any, np.ndarray], EzPickle):
    """Many episodes of `CollectEnv` in one compiled step. ``gymnasium.make_vec`` gives this form.

    An episode that has ended begins anew in the next step, which ignores its action.

    Parameters
    ----------
    num_envs : int
        How many.
    render_mode, **arguments
        Those of `CollectEnv`.

    Raises
    ------
    InputError
        As `CollectEnv` does.
    """

    metadata = _METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self, num_envs: int = 1, *, render_mode: str | None = None, **arguments: Any
    ) -> None:
        EzPickle.__init__(self, num_envs, render_mode=render_mode, **arguments)
        self.num_envs = count = checked("num_envs", num_envs, Count(1, MAX_ENVIRONMENTS))
        self._form = form = _Form(Episodes(count, **arguments), render_mode)
        self.render_mode = form.render_mode
        self.single_observation_space, self.single_action_space = form.spaces
        self.observation_space, self.action_space = (batch_space(s, count) for s in form.spaces)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Features, Info]:
        """Begin new episodes everywhere. With a seed, begin that seed's first ones."""
        super().reset(seed=seed)
        return self._form.reset(self.np_random, seed is not None, options), {}

    def step(self, actions: Any) -> tuple[Features, np.ndarray, np.ndarray, np.ndarray, Info]:
        """Hold these velocities until the next decision."""
        observations, rewards, ended = self._form.step(as_shares(actions, self.num_envs, 2))
        info = self._form.episodes.outcome() if np.count_nonzero(ended) else {}
        info |= {f"_{name}": ended.copy() for name in info}
        return observations, rewards, ended, np.zeros_like(ended), info

    def render(self) -> Any:
        """Draw each episode so far."""
        return self._form.pictures()
