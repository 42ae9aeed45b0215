"""Bits and time split for a fixed path and schedule: one price per node decouples the slots."""

from math import inf, sqrt

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.compiled import allocating, compiled
from ntnrobust.solvers.joint.kernels.reception import beyond_range, slot_use
from ntnrobust.solvers.joint.kernels.records import (
    CAPPED,
    COST_BY_DISTANCE,
    DATA_COLUMNS,
    DEMAND,
    LOAD,
    LOAD_BY_DISTANCE,
    LOAD_BY_PRICE,
    PROFIT,
    RANGE_PENALTY,
    RATE,
    UPLINK_RATE,
    WORK,
    Iterate,
    Limits,
    Terms,
)

# Columns of the nodes' state. LOW and HIGH bracket the price, and LAST_STEP is its final change.
# VALUE is the node's part of the dual function, and AT_LIMIT counts its slots that are capped.
LOW, HIGH, LAST_STEP, SUPPLY, VALUE, AT_LIMIT, SETTLED = range(7)


@allocating
def demand_softness(terms: Terms, limits: Limits) -> Floats:
    """How much demand each node gives up per unit of price above its multiplier."""
    demand = terms.nodes[:, DEMAND]
    total = 0.0
    for amount in demand:
        total += amount
    softness = np.zeros(len(demand))
    for node, amount in enumerate(demand):
        softness[node] = amount**2 / (limits.penalty * max(1 / len(demand), amount / total))
    return softness


@compiled
def _solve_slots(terms: Terms, iterate: Iterate, state: Floats, accuracy: float) -> None:
    """Solves the slots of the nodes that are not settled, and adds them to their nodes' sums."""
    slots, solved = iterate.slots, 0
    for slot in range(len(slots)):
        node = np.uint64(iterate.served[slot])
        if state[node, SETTLED]:
            continue
        guess = (slots[slot, RATE], slots[slot, UPLINK_RATE], slots[slot, CAPPED])
        use = slot_use(terms, iterate, slot, node, guess, accuracy)
        for column in range(DATA_COLUMNS):
            slots[slot, column] = use[column]
        solved += 1
        state[node, SUPPLY] += use[LOAD]
        state[node, VALUE] -= use[PROFIT]
        state[node, AT_LIMIT] += use[CAPPED]
        iterate.response[node] += use[LOAD_BY_PRICE]
    iterate.score[WORK] += solved


@compiled
def _next_price(price: float, step: float, low: float, high: float, attempt: int) -> float:
    # Idle or saturated slots do not respond, so a Newton step can be wild.
    following = min(
        max(price + step, price / tuning.PRICE_STEP_FACTOR), price * tuning.PRICE_STEP_FACTOR
    )
    if following == price:
        following = price * (1 + 3e-16 if step > 0 else 1 - 3e-16)
    due = (attempt + 1) % tuning.BISECT_EVERY == 0
    if low > 0 and high < inf and (due or not low < following < high):
        return sqrt(low * high)
    return following


@allocating
def allocate(
    terms: Terms, limits: Limits, iterate: Iterate, softness: Floats, accuracy: float
) -> float:
    """Sets the iterate's prices and slots, and returns the cost of all but propulsion.

    This is dual decomposition: each price is found by Newton's method, safeguarded by bisection.
    For the last step the slots are not solved again, but follow their derivatives.
    """
    demand, price, response, slots = (
        terms.nodes[:, DEMAND],
        iterate.price,
        iterate.response,
        iterate.slots,
    )
    state = np.zeros((len(price), SETTLED + 1))
    total, waiting, attempt = 0.0, len(price), 0
    iterate.score[RANGE_PENALTY] = limits.penalty / (len(price) * terms.radios.range_scale**2)
    while waiting:
        for node in range(len(price)):
            if not state[node, SETTLED]:
                surcharge = price[node] - limits.demand[node]
                state[node, SUPPLY], response[node] = surcharge * softness[node], softness[node]
                value = price[node] * demand[node] - 0.5 * surcharge * state[node, SUPPLY]
                state[node, VALUE], state[node, AT_LIMIT] = value, 0.0
                state[node, HIGH] = state[node, HIGH] if attempt else inf
        _solve_slots(terms, iterate, state, tuning.SLOT_ACCURACY * accuracy)
        for node in range(len(price)):
            if state[node, SETTLED]:
                continue
            now, missing = price[node], demand[node] - state[node, SUPPLY]
            step = missing / response[node]
            state[node, LOW if missing > 0 else HIGH] = now
            low, high = state[node, LOW], state[node, HIGH]
            slack = 1.0 if state[node, AT_LIMIT] else tuning.UNCAPPED_SLACK
            close = abs(missing) <= slack * accuracy * demand[node]
            if close and abs(step) <= slack * tuning.SETTLED_PRICE_STEP * now:
                state[node, LAST_STEP], price[node] = step, now + step
            elif high - low > 4e-16 * now and attempt < 300:
                price[node] = _next_price(now, step, low, high, attempt)
                continue
            state[node, SETTLED], waiting = 1.0, waiting - 1
            total += state[node, VALUE] + 0.5 * missing * state[node, LAST_STEP]
        attempt += 1

    for slot in range(len(slots)):
        step, load = state[iterate.served[slot], LAST_STEP], slots[slot, LOAD]
        more = slots[slot, LOAD_BY_PRICE] * step
        if load + more > 0 and load > 0:
            slots[slot, RATE] *= 1 + more / load
            slots[slot, LOAD] += more
            slots[slot, PROFIT] += (load + 0.5 * more) * step
            slots[slot, COST_BY_DISTANCE] -= slots[slot, LOAD_BY_DISTANCE] * step
    return total


@allocating
def demand_excess(terms: Terms, iterate: Iterate) -> float:
    """The largest share by which a node's supply misses its demand, or comes from out of range."""
    supply, excess, radios = np.zeros(len(iterate.price)), 0.0, terms.radios
    for slot, node in enumerate(iterate.served):
        supply[node] += iterate.slots[slot, LOAD]
        if radios.rings.shape[1]:
            beyond = abs(beyond_range(terms, iterate, slot, node)) - radios.range_margin / 2
            share = iterate.slots[slot, LOAD] / terms.nodes[node, DEMAND]
            excess = max(excess, min(beyond / radios.range_scale, share))
    for node in range(len(supply)):
        # With very little data, the last digit of a price moves a visible share of it.
        resolution = 2e-15 * iterate.price[node] * iterate.response[node]
        demand = terms.nodes[node, DEMAND]
        excess = max(excess, (abs(supply[node] - demand) - resolution) / demand)
    return excess
