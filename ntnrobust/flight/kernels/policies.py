"""The two policies that react to no channel: `plan` and `greedy`."""

from math import inf

from ntnrobust.flight.kernels.channels import squared
from ntnrobust.flight.kernels.compiled import inlined
from ntnrobust.flight.kernels.guidance import (
    SETTLING_SECONDS,
    closing,
    place_of,
    planned_motion,
    slot_at,
)
from ntnrobust.flight.kernels.records import Action, Flight, Route
from ntnrobust.flight.kernels.step import has_data, step_end


@inlined
def plan_action(flight: Flight, route: Route) -> Action:
    """An action ends with its slot, so that the step takes no time from any node."""
    state = flight.state
    number = slot_at(route, state.time)
    slot = route.slots[number]
    until = (number + 1) * route.slot_time if number < len(route.slots) - 1 else inf
    middle = (state.time + min(until, step_end(flight))) / 2
    # It gets back on its path as an autopilot does, after a headwind or a limit has held it up.
    error = planned_motion(flight, route, state.time)[0] - state.position
    velocity = planned_motion(flight, route, middle)[1]
    velocity += closing(flight, error, inf, SETTLING_SECONDS)
    fixed = route.fixed_rate
    return Action(
        velocity,
        slot.node,
        slot.node_power,
        slot.uav_power,
        slot.offload_share,
        fixed * slot.ground_rate,
        fixed * slot.satellite_rate,
        until,
    )


@inlined
def greedy_velocity(flight: Flight) -> complex:
    position = flight.state.position
    nearest, offset = inf, flight.constants.finish - position
    for node in range(len(flight.node_states)):
        to_node = place_of(flight, node) - position
        if has_data(flight, node) and squared(to_node) < nearest:
            nearest, offset = squared(to_node), to_node
    return closing(flight, offset, flight.constants.cruise_speed, 0.0)
