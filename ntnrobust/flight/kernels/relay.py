"""Flies a set of flights to their next decisions, and notes what each UAV then measures."""

from math import inf, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ntnrobust.flight.kernels.channels import ground_snr, satellite_snr, wind_of
from ntnrobust.flight.kernels.compiled import entry_point, inlined
from ntnrobust.flight.kernels.loop import note
from ntnrobust.flight.kernels.records import NO_NODE, Action, Constants, Flight, Records, Trace
from ntnrobust.flight.kernels.step import advance, has_data
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.nodes import Nodes
from ntnrobust.sources.clock import ROUNDING
from ntnrobust.sources.world import World

# The values that leave the radio to the step, in the order of `Seats.radio`.
AUTOMATIC = {"node": NO_NODE, "node_power": inf, "uav_power": inf, "offload_share": nan}
_HUGE = 1e100  # a speed whose square is still finite


class Seats(NamedTuple):
    """Flights that are steered together, each with a row in every array."""

    states: Records
    node_states: Records
    is_new: NDArray[np.bool_]  # such a flight has had no observation yet, and so waits
    # What is asked of it.
    velocity: Floats
    radio: Floats
    # What it measures, beside its state.
    wind: Floats
    data_left: Floats
    ground_snr: Floats
    satellite_snr: Floats


@entry_point
def fly_to_decisions(
    constants: Constants,
    nodes: Nodes,
    world: World,
    numbers: Ints,
    seats: Seats,
    interval: float,
    trace: Trace,
) -> int:
    """Gives the count of those that fly on. `numbers` has each seat's row in the world, or −1.

    A decision is due in the first step that starts in each `interval` of time.
    """
    flying = 0
    for seat in range(len(numbers)):
        state = seats.states[seat]
        if numbers[seat] < 0 or state.ended:
            continue
        flight = Flight(constants, nodes, world, numbers[seat], state, seats.node_states[seat])
        if not seats.is_new[seat]:
            action, turn = _action(seats, seat), int(state.time / interval + ROUNDING)
            while not state.ended and int(state.time / interval + ROUNDING) == turn:
                step = state.step
                advance(flight, action)
                if len(trace.states):
                    note(flight, trace, step // trace.stride + 1)
        seats.is_new[seat] = False
        _measure(flight, seats, seat)
        flying += not state.ended
    return flying


@inlined
def _action(seats: Seats, seat: int) -> Action:
    east, north = seats.velocity[seat, 0], seats.velocity[seat, 1]
    if max(abs(east), abs(north)) > _HUGE:
        east, north = max(min(east, 1e308), -1e308), max(min(north, 1e308), -1e308)
        scale = _HUGE / max(abs(east), abs(north))
        east, north = scale * east, scale * north
    radio = seats.radio[seat]
    return Action(complex(east, north), int(radio[0]), radio[1], radio[2], radio[3], 0.0, 0.0, inf)


@inlined
def _measure(flight: Flight, seats: Seats, seat: int) -> None:
    for node in range(len(flight.node_states)):
        seats.data_left[seat, node] = flight.node_states[node].data_left * has_data(flight, node)
    if flight.state.ended:  # the world has no step after the last
        return
    wind = wind_of(flight)
    seats.wind[seat, 0], seats.wind[seat, 1] = wind.real, wind.imag
    seats.satellite_snr[seat] = satellite_snr(flight)
    for node in range(len(flight.node_states)):
        seats.ground_snr[seat, node] = ground_snr(flight, node)
