"""Turns an agent of the environment into a policy for stress tests and studies."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.environment.features import features
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Design
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.policy import Action, ActionError, Observation, as_numbers
from ntnrobust.model.problem import Problem
from ntnrobust.model.rules import Number, checked
from ntnrobust.sources.clock import ROUNDING

DECISION = Number(1e-9, 1e9)

Act = Callable[[Observation], Action]


def as_policy(agent: Callable[..., ArrayLike], decision_s: float = 1.0) -> Callable[..., Act]:
    """Make the policy that flies as an agent does in `CollectEnv`.

    Parameters
    ----------
    agent : callable
        From the environment's observations, with a row for each flight, to an array of its actions.
        It also gets the policy's ``options``, as keyword arguments.
    decision_s : float, optional
        The environment's: how long an action is held.

    Returns
    -------
    callable
        A policy, for ``true_policy`` or for ``use`` in a study's ``[policies.NAME]``.

    Raises
    ------
    InputError
        If `agent` is no function, or `decision_s` is out of range.

    Examples
    --------
    The first two observations point to the finish:

    >>> import ntnrobust
    >>> homing = as_policy(lambda observations: 4 * observations[:, :2])
    >>> solution = ntnrobust.solve(ntnrobust.Scenario(data_mbit=60), [[200, 300], [700, 100]])
    >>> ntnrobust.stress_test(solution, 10, true_policy=homing).mission_failure
    0.0
    """
    if not callable(agent):
        raise InputError(
            f"agent is {shown(agent)}; it must be a function from observations to actions"
        )
    # A study looks into a partial, so the agent's code and weights enter the policy's digest.
    policy: Any = partial(_flown_by, agent, checked("decision_s", decision_s, DECISION))
    policy.__name__ = getattr(agent, "__name__", "agent")
    return policy


def _flown_by(
    agent: Callable[..., ArrayLike],
    decision_s: float,
    problem: Problem,
    design: Design,
    /,
    **options: Any,
) -> Act:
    turn, action = -1, Action(np.zeros(2))

    def act(seen: Observation) -> Action:
        nonlocal turn, action
        if (now := int(seen.time / decision_s + ROUNDING)) > turn:
            shares = agent(features(seen, problem, problem.node_position), **options)
            turn, action = now, Action(problem.max_speed * as_shares(shares, len(seen.ended), 2))
        return action

    return act


def as_shares(actions: Any, *shape: int) -> Floats:
    """An agent's answer. One action for a whole batch is refused, as it is likely a mistake."""
    shares = as_numbers(actions)
    if shares.dtype.kind not in "iuf" or shares.shape != shape:
        found = (
            f"an action of shape {shares.shape}" if shares.ndim else f"the action {shown(actions)}"
        )
        raise ActionError(
            f"{found}; it must be numbers of the shape {shape}: "
            "the velocity east and north, as a share of the top speed"
        )
    return shares.astype(float)
