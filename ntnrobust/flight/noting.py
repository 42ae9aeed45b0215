"""Flies the first flights of a stress test, and keeps their states on the way."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ntnrobust.flight.kernels.records import NO_NODE, STATE, Records
from ntnrobust.flight.own_policy import OwnFlights, is_own
from ntnrobust.flight.simulator import Flown, Simulator, block_of
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError
from ntnrobust.model.problem import Problem
from ntnrobust.sources.sampling import Draws
from ntnrobust.sources.truth import Truth
from ntnrobust.sources.world import Timeline

MAX_BYTES = 2 * 10**9
_FINEST = 4096  # the most moments that a few are picked from


@dataclass(frozen=True, eq=False)
class NotedFlights:
    """`states` and `data_left` are by flight and moment, the latter with NaN after the end."""

    states: Records
    data_left: Floats
    last: Records
    energies: tuple[Floats, Floats]  # of each flight: weighted, and in joules

    def series(self, field: str) -> np.ndarray:
        """A field of the states, with a last axis of east and north if it is a vector."""
        values, is_over = self.states[field], np.isnan(self.data_left[..., 0])
        if values.dtype.kind == "c":
            return np.where(is_over[..., None], np.nan, np.stack([values.real, values.imag], -1))
        values = values.clip(min=0) if field == "battery_left" else values  # the audit's tolerance
        return np.where(is_over, NO_NODE if values.dtype.kind == "i" else np.nan, values)


def noted_flights(
    timeline: Timeline,
    truth: Truth,
    assumed: Problem,
    seed: np.random.SeedSequence,
    flights: int,
    moments: int | None = None,
) -> NotedFlights:
    """At the start and after each step, or at so many `moments` that span the longest flight."""
    if is_own(truth):
        return _in_one_pass(OwnFlights(timeline, truth, assumed, seed, flights), flights, moments)

    def flown(moments: int, stride: int) -> tuple[Simulator, list[Flown]]:
        draws = Draws(seed, flights, block_of(timeline, truth))
        simulator = Simulator(timeline, truth, draws)
        return simulator, [simulator.fly(size, moments, stride) for size in draws.blocks()]

    simulator, blocks = flown(0, 1)
    steps = max(int(block.states["step"].max()) for block in blocks)
    moments = moments or steps + 1
    _check_size(simulator, flights, steps, moments)
    return _joined(simulator, flown(moments, ceil(steps / (moments - 1)))[1])


def _in_one_pass(own: OwnFlights, flights: int, moments: int | None) -> NotedFlights:
    """A user's policy may not fly the same way twice, so it gets room for the longest flight."""
    steps = len(own.simulator.timeline.times)
    stride = ceil(steps / _FINEST) if moments else 1
    capacity = ceil(steps / stride) + 1
    _check_size(own.simulator, flights, steps, capacity)
    noted = _joined(own.simulator, list(own.blocks(capacity, stride)))
    ends = -(-noted.last["step"][:, None] // stride)
    moments = moments or int(ends.max()) + 1
    every = ceil(ends.max() / (moments - 1))
    wanted = every * np.arange(moments)
    kept = np.arange(flights)[:, None], np.minimum(wanted, ends)
    data_left = np.where((wanted < ends + every)[..., None], noted.data_left[kept], np.nan)
    return replace(noted, states=noted.states[kept], data_left=data_left)


def _check_size(simulator: Simulator, flights: int, steps: int, moments: int) -> None:
    size = flights * moments * (STATE.itemsize + 8 * simulator.problem.nodes)
    if size > MAX_BYTES:
        raise InputError(
            f"{flights:,} flights of {steps:,} steps would take {size / 1e9:,.1f} GB; "
            "ask for fewer flights, or lengthen true_time_step_s"
        )


def _joined(simulator: Simulator, blocks: list[Flown]) -> NotedFlights:
    states = np.concatenate([block.trace.states for block in blocks])
    data_left = np.concatenate([block.trace.data_left for block in blocks])
    last = np.concatenate([block.states for block in blocks])
    return NotedFlights(states, data_left, last, simulator.energies(last))
