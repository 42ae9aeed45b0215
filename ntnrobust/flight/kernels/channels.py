"""Asks the world for the wind and the channels, and turns a channel into a rate."""

from math import atan2, exp, log, log1p, sqrt
from typing import Any

from numpy.typing import NDArray

from ntnrobust.flight.kernels.compiled import inlined
from ntnrobust.flight.kernels.records import Flight
from ntnrobust.model.arrays import Floats
from ntnrobust.model.problem import ENOUGH
from ntnrobust.sources.hashing import hashed, normal_pair
from ntnrobust.sources.kernels import fading_gain, interpolated, table_place
from ntnrobust.sources.mean_rate import LEAST_LOG_NATS, PER_LOG_NAT
from ntnrobust.sources.sinusoids import field_at


@inlined
def entry(values: NDArray[Any], place: int) -> int:
    """The index of that entry, or of the last one, which stands for all the rest."""
    return min(place, len(values) - 1)


@inlined
def squared(vector: complex) -> float:
    return vector.real * vector.real + vector.imag * vector.imag


@inlined
def wind_of(flight: Flight) -> complex:
    wind = flight.world.wind[entry(flight.world.wind, flight.number)]
    return complex(wind[0], wind[1])


@inlined
def power_factor(flight: Flight) -> float:
    return flight.world.power_factor[entry(flight.world.power_factor, flight.number)]


@inlined
def ground_snr(flight: Flight, node: int) -> float:
    """Per watt, where and when this step began. Under fast fading it is the mean."""
    own, state, world, number = flight.node_states[node], flight.state, flight.world, flight.number
    if own.snr_step == state.step:
        return own.snr
    true = world.node_position[entry(world.node_position, number), node]
    squared_range = squared(state.step_position - complex(true[0], true[1]))
    squared_distance = flight.constants.altitude**2 + squared_range
    gain = flight.constants.ground_gain * flight.nodes.node_gain[node]
    snr, nepers = gain / squared_distance, 0.0
    east = state.step_position.real / world.field_distance
    north = state.step_position.imag / world.field_distance
    if len(world.blockage):
        where = table_place(squared_range, flight.constants.altitude, world.thresholds)
        threshold = interpolated(world.thresholds, where)
        own.blocked = field_at(world.blockage[number, node], east, north) > threshold
        snr *= world.blocked_gain if own.blocked else world.clear_gain
    if len(world.shadowing):
        nepers = world.shadowing_nepers * field_at(world.shadowing[number, node], east, north)
    if len(world.antenna_pattern):
        elevation = atan2(flight.constants.altitude, sqrt(squared_range))
        nepers += _pattern_at(world.antenna_pattern, elevation)
    if world.excess_exponent:
        nepers += world.excess_exponent * log(squared_distance)
    if len(world.fading_keys):
        draw = world.fading_draw[state.step]
        if own.fading_draw != draw:
            x, y = normal_pair(hashed(hashed(world.fading_keys[number], node), draw))
            own.scatter, own.fading_draw = complex(x, y), draw
        snr *= fading_gain(own.scatter.real, own.scatter.imag, own.blocked, world.rician_factor)
    own.snr, own.snr_step = snr * exp(nepers) if nepers else snr, state.step
    return own.snr


@inlined
def _pattern_at(pattern: Floats, elevation: float) -> float:
    row = 1
    while row < len(pattern) - 1 and pattern[row, 0] < elevation:
        row += 1
    part = (elevation - pattern[row - 1, 0]) / (pattern[row, 0] - pattern[row - 1, 0])
    return pattern[row - 1, 1] + min(max(part, 0.0), 1.0) * (pattern[row, 1] - pattern[row - 1, 1])


@inlined
def satellite_snr(flight: Flight) -> float:
    """Per watt, in this step. Under fast phase errors it is the mean."""
    world, step = flight.world, flight.state.step
    if not flight.constants.result_ratio:
        return 0.0
    fades = world.satellite_fade[entry(world.satellite_fade, flight.number)]
    fade = fades[entry(fades, world.fade_column[entry(world.fade_column, step)])]
    array = world.array_gain[entry(world.array_gain, flight.number), world.array_column[step]]
    return world.satellite_gain[step] * fade * array


@inlined
def _nats(snr: float, mean_rate: Floats, row: int) -> float:
    nats = log(1 + snr) if snr > 1e-3 else log1p(snr)  # the first is much the faster
    if len(mean_rate) and nats > 0:
        table, place = mean_rate[row], (log(nats) - LEAST_LOG_NATS) * PER_LOG_NAT
        nats *= interpolated(table, min(max(place, 0.0), len(table) - 1.0))
    return nats


@inlined
def ground_rate(flight: Flight, node: int, snr: float) -> float:
    """Bits per second at this ratio, as far as the processor takes them. Ask `ground_snr` first."""
    constants, mean_rate = flight.constants, flight.world.ground_mean_rate
    if snr < ENOUGH * constants.min_snr and not len(mean_rate):  # the table has that limit in it
        return 0.0
    row = 2 * node * (len(mean_rate) > 2) + flight.node_states[node].blocked
    rate = constants.ground_bits_per_nat * _nats(snr / constants.snr_gap, mean_rate, row)
    return min(rate, constants.processor_rate, flight.nodes.node_max_rate[node])


@inlined
def satellite_rate(flight: Flight, power: float) -> float:
    """Result bits per second."""
    world = flight.world
    column = world.array_column[entry(world.array_column, flight.state.step)]
    nats = _nats(power * satellite_snr(flight), world.satellite_mean_rate, column)
    return flight.constants.satellite_bits_per_nat * nats
