"""One step of a flight. This is the only place where its physics is written."""

from math import isnan, sqrt

from ntnrobust.flight.kernels.channels import (
    ground_rate,
    ground_snr,
    power_factor,
    satellite_rate,
    squared,
    wind_of,
)
from ntnrobust.flight.kernels.compiled import inlined
from ntnrobust.flight.kernels.records import ARRIVAL_RADIUS, NO_NODE, Action, Flight
from ntnrobust.model import propulsion
from ntnrobust.model.problem import ENOUGH
from ntnrobust.sources.clock import ROUNDING

_power_at = inlined.borrow(propulsion.power_at)

_NEGLIGIBLE = 1 - ENOUGH  # the share of data or battery that the audit lets pass


@inlined
def within(vector: complex, length: float) -> complex:
    """The vector, shortened to this length if it is longer."""
    square = squared(vector)
    return vector * (length / sqrt(square)) if square > length * length else vector


@inlined
def propulsion_power(flight: Flight, through_air: complex) -> float:
    return power_factor(flight) * _power_at(flight.constants.curve, sqrt(squared(through_air)))


@inlined
def has_data(flight: Flight, node: int) -> bool:
    return flight.node_states[node].data_left > _NEGLIGIBLE * flight.nodes.demand[node]


@inlined
def step_end(flight: Flight) -> float:
    constants, after = flight.constants, flight.state.step + 1
    return after * constants.time_step if after < constants.steps else constants.time_limit


@inlined
def advance(flight: Flight, action: Action) -> None:
    """Changes the flight's state to that at the end of the step, or at the action's `until`."""
    constants, state = flight.constants, flight.state
    end = step_end(flight)
    is_whole = action.until >= end - ROUNDING * constants.time_step
    until = end if is_whole else action.until
    seconds, wind = until - state.time, wind_of(flight)

    velocity = action.velocity
    if state.time > 0 or constants.rest_at_start:
        change = within(velocity - state.velocity, constants.max_acceleration * seconds)
        velocity = state.velocity + change
    through_air = within(velocity - wind, constants.max_speed)
    power = propulsion_power(flight, through_air)
    is_flat = power * seconds > state.battery_left + _NEGLIGIBLE * constants.battery
    if is_flat:
        seconds = max(state.battery_left, 0.0) / power
        until = state.time + seconds

    _transmit(flight, action, seconds)
    state.velocity = wind + through_air
    state.position += state.velocity * seconds
    state.battery_left -= power * seconds
    state.energy_propulsion += power * seconds
    state.time = until
    _judge(flight, is_flat, is_whole and state.step + 1 >= constants.steps)
    if is_whole or state.ended:
        state.step += 1
        state.step_position = state.position


@inlined
def _heard_best(flight: Flight) -> int:
    best, most = NO_NODE, -1.0
    for node in range(len(flight.node_states)):
        if has_data(flight, node):
            snr = flight.nodes.node_max_power[node] * ground_snr(flight, node)
            if snr > most:
                best, most = node, snr
    return best


@inlined
def _carried(capacity: float, fixed_rate: float) -> float:
    if fixed_rate > 0:
        return fixed_rate if capacity >= ENOUGH * fixed_rate else 0.0
    return capacity


@inlined
def _time_on_air(bits: float, rate: float, seconds: float) -> float:
    """A transmitter is on until its bits are sent. In an outage, it sends in vain."""
    return bits / rate if rate > 0 else seconds


@inlined
def _transmit(flight: Flight, action: Action, seconds: float) -> None:
    """Collects, processes and forwards. What a link does not carry waits."""
    constants, state = flight.constants, flight.state
    node = _heard_best(flight) if action.node == NO_NODE else action.node
    node_power = down_capacity = 0.0
    if node != NO_NODE and has_data(flight, node):
        limit = flight.nodes.node_max_power[node]
        node_power = min(max(action.node_power, 0.0), limit)
        node_power = node_power if constants.power_control else limit * (node_power > 0)
        down_capacity = ground_rate(flight, node, node_power * ground_snr(flight, node))
    uav_power = min(max(action.uav_power, 0.0), constants.uav_max_power)
    share = min(max(action.offload_share, 0.0), 1.0)
    is_automatic = isnan(action.offload_share)
    up_capacity = satellite_rate(flight, uav_power) if is_automatic or share < 1 else 0.0
    if is_automatic:
        results = constants.result_ratio * down_capacity
        share = up_capacity / (up_capacity + results) if results > 0 else 1.0 * (down_capacity > 0)

    listening, forwarding = share * seconds, (1 - share) * seconds
    if down_capacity > 0 and listening > 0:
        rate, own = _carried(down_capacity, action.ground_rate), flight.node_states[node]
        bits = min(own.data_left, listening * rate)
        own.data_left -= bits
        state.nodes_left -= not has_data(flight, node)
        state.queued += constants.result_ratio * bits
        state.delivered += 0.0 if constants.result_ratio else bits
        state.energy_ground += node_power * _time_on_air(bits, rate, listening)
        state.energy_compute += constants.compute_power * bits * (bits / listening) ** 2
    else:
        node, node_power = NO_NODE, 0.0
    if up_capacity > 0 and state.queued > 0:
        rate = _carried(up_capacity, action.satellite_rate)
        bits = min(state.queued, forwarding * rate)
        state.queued -= bits
        state.forwarded += bits
        state.delivered = state.forwarded / constants.result_ratio
        state.energy_forward += uav_power * _time_on_air(bits, rate, forwarding)
    else:
        uav_power = 0.0
    state.served_node, state.offload_share = node, share
    state.node_power, state.uav_power = node_power, uav_power


@inlined
def _judge(flight: Flight, is_flat: bool, is_at_limit: bool) -> None:
    constants, state = flight.constants, flight.state
    ground = state.nodes_left > 0
    satellite = state.queued > _NEGLIGIBLE * constants.result_ratio * constants.data
    late = squared(state.position - constants.finish) > ARRIVAL_RADIUS**2
    if not (ground or satellite or late):
        state.ended = True
    elif is_flat:
        state.ended = state.battery = True
    elif is_at_limit:
        state.ended, state.ground, state.satellite, state.late = True, ground, satellite, late
