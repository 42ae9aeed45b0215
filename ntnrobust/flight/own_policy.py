"""Flies a user's policy, a block of flights at a time, and checks each of its actions."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any

import numpy as np

from ntnrobust.flight.kernels.relay import AUTOMATIC, Seats
from ntnrobust.flight.simulator import Flown, Simulator, block_of, new_trace
from ntnrobust.flight.stepping import Stepper
from ntnrobust.methods.method import method_of
from ntnrobust.methods.table import Kind
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import shown
from ntnrobust.model.policy import Action, ActionError, as_numbers
from ntnrobust.model.problem import Problem
from ntnrobust.sources.sampling import Draws
from ntnrobust.sources.truth import Truth
from ntnrobust.sources.world import Timeline

_STREAM = 1001  # of the policy's own random numbers; no source has it
_LARGER = 2  # than the built-in policies' blocks, since each step of a block costs a call of Python


def is_own(truth: Truth) -> bool:
    return callable(truth["true_policy"])


class OwnFlights:
    """It has its own draws, since a policy may depend on how the flights are cut into blocks.

    The policy is given the `assumed` problem, which tells it nothing of the true conditions.
    """

    def __init__(
        self,
        timeline: Timeline,
        truth: Truth,
        assumed: Problem,
        seed: np.random.SeedSequence,
        flights: int,
    ) -> None:
        self._draws = Draws(seed, flights, _LARGER * block_of(timeline, truth))
        self.simulator = Simulator(timeline, truth, self._draws)
        self._method = method_of(Kind.POLICY, truth["true_policy"])
        self._known, self._seed = (assumed, timeline.plan.design), seed

    def blocks(self, moments: int = 0, stride: int = 1) -> Iterator[Flown]:
        """`moments` and `stride` are those of `Simulator.fly`."""
        method, simulator = self._method, self.simulator
        for block, flights in enumerate(self._draws.blocks()):
            stepper, step = Stepper(simulator, flights), simulator.constants.time_step
            first, numbers = simulator.first_states(flights), np.arange(flights)
            stepper.start(numbers, first, numbers)
            trace = new_trace(*first, moments, stride)
            move = stepper.mover(simulator.world(), numbers, step, trace)
            key = *self._seed.spawn_key, _STREAM, block
            seeds = np.random.SeedSequence(self._seed.entropy, spawn_key=key).spawn(2)
            act = method(*deepcopy(self._known), seed=seeds[0])
            if not callable(act):
                raise method.fault(
                    f"returned {shown(act)}; it must return a function, act(seen), for each step"
                )
            with method.running(seeds[1]):  # once, since that takes longer than many steps
                fault = _steer(act, stepper, move, step)
            if fault:
                raise method.fault(fault)
            yield Flown(stepper.seats.states, trace)


def _steer(act: Callable[..., Any], stepper: Stepper, move: Callable[[], int], step: float) -> str:
    """Flies to the end, or says what was wrong with an action."""
    number = 0
    while move():
        try:
            _take(act(stepper.observation(number * step)), stepper.seats)
        except ActionError as error:
            return f"in step {number:,}, at {number * step:g} s, returned {error}"
        number += 1
    return ""


def _take(action: Any, seats: Seats) -> None:
    if not isinstance(action, Action):
        raise ActionError(f"{shown(action)}; it must return an Action(velocity)")
    seats.velocity[:] = _numbers("velocity", action.velocity, seats, 2)
    for column, (name, automatic) in enumerate(AUTOMATIC.items()):
        given = getattr(action, name)
        seats.radio[:, column] = automatic if given is None else _numbers(name, given, seats)
    if action.node is not None:
        node, count = seats.radio[:, 0][~seats.states["ended"]], seats.data_left.shape[1]
        if len(unknown := node[(node < 0) | (node >= count) | (node != node.round())]):
            raise ActionError(f"node {unknown[0]:g}; it must be a node from 0 to {count - 1}")


def _numbers(name: str, given: Any, seats: Seats, *shape: int) -> Floats:
    """One value of this shape for all flights, or one for each. Those that are over may be NaN."""
    values = as_numbers(given)
    if values.dtype.kind not in ("iuf" if name == "node" else "biuf"):
        raise ActionError(f"{name} = {shown(given)}; it must be an array of real numbers")
    each = len(seats.states), *shape
    if values.shape not in (shape, each):
        one = f"the shape {shape}" if shape else "one number"
        raise ActionError(
            f"{name} of shape {values.shape}; it must have the shape {each}, "
            f"or {one} for all flights"
        )
    unknown = np.isnan(values)
    if np.count_nonzero(unknown) and np.broadcast_to(unknown, each)[~seats.states["ended"]].any():
        raise ActionError(f"{name} with NaN")
    return values
