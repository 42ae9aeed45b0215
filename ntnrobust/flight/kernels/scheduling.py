"""The radio of `feedback`: at a price for each node's bits, whom to hear and when to forward.

Prices and profits are in weighted joules.
"""

from math import exp, log, sqrt

from ntnrobust.flight.kernels.channels import (
    ground_rate,
    ground_snr,
    satellite_rate,
    satellite_snr,
    squared,
)
from ntnrobust.flight.kernels.compiled import inlined
from ntnrobust.flight.kernels.guidance import place_of
from ntnrobust.flight.kernels.records import NO_NODE, Flight, Records


@inlined
def _most_promising(flight: Flight, ledger: Records) -> tuple[int, int, int]:
    """The three nodes with the highest price over squared distance, or NO_NODE in their place."""
    first = second = third = NO_NODE
    most = middle = least = 0.0
    for node in range(len(ledger)):
        squared_range = squared(place_of(flight, node) - flight.state.position)
        promise = (
            ledger[node].price
            * flight.nodes.node_gain[node]
            / (flight.constants.altitude**2 + squared_range)
        )
        if promise > most:
            first, second, third, most, middle, least = node, first, second, promise, most, middle
        elif promise > middle:
            second, third, middle, least = node, second, promise, middle
        elif promise > least:
            third, least = node, promise
    return first, second, third


@inlined
def most_profitable(flight: Flight, ledger: Records) -> tuple[int, float, float]:
    """Of the most promising nodes: the best, its profit per second, and its power."""
    candidates, limits = _most_promising(flight, ledger), flight.nodes.node_max_power
    for node in candidates:  # first, so that the processor can work on all three at once
        if node != NO_NODE:
            ground_snr(flight, node)
    best, most_profit, best_power = NO_NODE, 0.0, 0.0
    for node in candidates:
        if node == NO_NODE:
            break
        price, snr = ledger[node].price, flight.node_states[node].snr
        if (
            best != NO_NODE
            and price <= ledger[best].price
            and snr <= flight.node_states[best].snr
            and limits[node] <= limits[best]
            and flight.nodes.node_max_rate[node] <= flight.nodes.node_max_rate[best]
        ):
            continue
        profit, power = _offer(flight, node, price, snr, limits[node])
        if profit > most_profit:
            best, most_profit, best_power = node, profit, power
    return best, most_profit, best_power


@inlined
def _offer(
    flight: Flight, node: int, price: float, snr: float, max_power: float
) -> tuple[float, float]:
    """The profit per second, and the power, of the rate at which a bit costs its price.

    This is water-filling with a cubic cost of computing. One Newton step from an upper bound comes
    near enough, since the profit is flat at its top.
    """
    constants, unit = flight.constants, flight.constants.ground_bits_per_nat
    worth, noise = price * unit, constants.snr_gap / snr
    if not worth > noise:
        return 0.0, 0.0
    cubic = constants.uav_weight * constants.compute_power * unit**3
    level = min(worth, max_power + noise)  # the power plus the noise
    nats = log(level * snr / constants.snr_gap)
    top_rate = min(constants.processor_rate, flight.nodes.node_max_rate[node])
    most = min(top_rate / unit, sqrt((worth - noise) / (3 * cubic)))
    if nats > most:
        nats, level = most, noise * exp(most)
    excess = level + 3 * cubic * nats * nats - worth
    if excess > 0:
        back = excess / (level + 6 * cubic * nats)
        nats -= back
        level /= 1 + back * (1 + back / 2 * (1 + back / 3))
    power, least = level - noise, constants.min_snr / snr if constants.power_control else max_power
    if least:  # then fast fades matter too, and only the true rate has them
        power = min(max(power, least), max_power)
        nats = ground_rate(flight, node, power * snr) / unit
    return worth * nats - power - cubic * nats**3, power


@inlined
def split(
    flight: Flight,
    node: int,
    profit: float,
    node_power: float,
    time_price: float,
    buffer: float,
    seconds: float,
) -> tuple[float, float]:
    """The share of the step for listening, and the UAV's power.

    Results wait on board for a moment when no node is worth hearing. The fuller the `buffer` is,
    the better the node must be.
    """
    constants, queued = flight.constants, flight.state.queued
    share = results = 0.0
    if node != NO_NODE:
        rate = ground_rate(flight, node, node_power * flight.node_states[node].snr)
        share = min(flight.node_states[node].data_left / (rate * seconds), 1.0)
        results = constants.result_ratio * rate
    urgency = time_price * ((queued + results * share * seconds) / max(buffer, 1e-9)) ** 3
    snr = satellite_snr(flight)
    if snr == 0 or (share == 1 and urgency <= profit):
        return share, 0.0
    # The ratio s of least cost per bit, time included, has (1 + s)·ln(1 + s) − s = this.
    time_cost = max(urgency, profit, time_price) * snr / max(constants.uav_weight, 1e-100)
    power = min((sqrt(2 * time_cost) + time_cost / 3) / snr, constants.uav_max_power)
    if urgency > profit:
        sent = satellite_rate(flight, power)
        share = min(share, max(sent - queued / seconds, 0.0) / (sent + results))
    return share, power
