"""Flies the first flights of a stress test, and keeps their states on the way."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from ntnrobust.flight.kernels.records import NO_NODE, STATE, Records
from ntnrobust.flight.simulator import Flown, Simulator, block_of
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError
from ntnrobust.sources.sampling import Draws
from ntnrobust.sources.truth import Truth
from ntnrobust.sources.world import Timeline

MAX_BYTES = 2 * 10**9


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
    seed: np.random.SeedSequence,
    flights: int,
    moments: int | None = None,
) -> NotedFlights:
    """At the start and after each step, or at so many `moments` that span the longest flight."""

    def flown(moments: int, stride: int) -> tuple[Simulator, list[Flown]]:
        draws = Draws(seed, flights, block_of(timeline, truth))
        simulator = Simulator(timeline, truth, draws)
        return simulator, [simulator.fly(size, moments, stride) for size in draws.blocks()]

    simulator, blocks = flown(0, 1)
    last = np.concatenate([block.states for block in blocks])
    steps = int(last["step"].max())
    moments = moments or steps + 1
    size = flights * moments * (STATE.itemsize + 8 * simulator.problem.nodes)
    if size > MAX_BYTES:
        raise InputError(
            f"{flights:,} flights of {steps:,} steps would take {size / 1e9:,.1f} GB; "
            "ask for fewer flights, or lengthen true_time_step_s"
        )
    traces = [block.trace for block in flown(moments, ceil(steps / (moments - 1)))[1]]
    states = np.concatenate([trace.states for trace in traces])
    data_left = np.concatenate([trace.data_left for trace in traces])
    return NotedFlights(states, data_left, last, simulator.energies(last))
