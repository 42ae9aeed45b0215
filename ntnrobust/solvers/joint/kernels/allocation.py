"""Bits and time split for a fixed path and schedule: one price per node decouples the slots."""

from math import inf, sqrt

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.compiled import allocating
from ntnrobust.solvers.joint.kernels.records import (
    DATA_COLUMNS,
    DEMAND,
    EAST,
    LOAD,
    LOAD_BY_PRICE,
    NORTH,
    PEAK_SNR,
    PROFIT,
    RATE,
    UPLINK_RATE,
    WORK,
    Limits,
    Plan,
    Terms,
)
from ntnrobust.solvers.joint.kernels.slot import best_use


@allocating
def demand_softness(terms: Terms, limits: Limits) -> Floats:
    """How much demand each node gives up per unit of price above its multiplier."""
    demand = terms.nodes[:, DEMAND]
    total = 0.0
    for amount in demand:
        total += amount
    softness = np.empty(len(demand))
    for node, amount in enumerate(demand):
        softness[node] = amount**2 / (limits.penalty * max(1 / len(demand), amount / total))
    return softness


@allocating
def allocate(terms: Terms, limits: Limits, plan: Plan, softness: Floats, accuracy: float) -> float:
    """Sets the plan's prices and slots, and returns the cost of all but propulsion.

    This is dual decomposition: each price is found by Newton's method, safeguarded by bisection.
    """
    radio, nodes, uplink = terms.radio, terms.nodes, terms.uplink
    served, path, price, slots = plan.served, plan.path, plan.price, plan.slots
    multiplier, response = limits.demand, plan.response
    count = len(price)
    low, high, supply, value = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    settled = np.empty(count, np.bool_)
    for node in range(count):
        low[node], high[node], settled[node] = 0.0, inf, False

    total, solved = 0.0, 0
    for attempt in range(300):
        for node in range(count):
            if not settled[node]:
                surcharge = price[node] - multiplier[node]
                supply[node], response[node] = surcharge * softness[node], softness[node]
                value[node] = price[node] * nodes[node, DEMAND] - 0.5 * surcharge * supply[node]
        for slot in range(len(served)):
            node = served[slot]
            if settled[node]:
                continue
            east = path[slot + 1, 0] - nodes[node, EAST]
            north = path[slot + 1, 1] - nodes[node, NORTH]
            use = best_use(
                radio,
                (uplink[slot, 0], uplink[slot, 1], uplink[slot, 2], uplink[slot, 3]),
                nodes[node, PEAK_SNR],
                radio.altitude_squared + east * east + north * north,
                price[node],
                (slots[slot, RATE], slots[slot, UPLINK_RATE]),
                tuning.SLOT_ACCURACY * accuracy,
            )
            for column in range(DATA_COLUMNS):
                slots[slot, column] = use[column]
            solved += 1
            supply[node] += use[LOAD]
            response[node] += use[LOAD_BY_PRICE]
            value[node] -= use[PROFIT]

        waiting = 0
        for node in range(count):
            if settled[node]:
                continue
            now, missing = price[node], nodes[node, DEMAND] - supply[node]
            step = missing / response[node]
            if missing > 0:
                low[node] = now
            else:
                high[node] = now
            close = (
                abs(missing) <= accuracy * nodes[node, DEMAND]
                and abs(step) <= tuning.SETTLED_PRICE_STEP * now
            )
            if close or high[node] - low[node] <= 4e-16 * now or attempt == 299:
                settled[node] = True
                total += value[node] + (0.5 * missing * step if close else 0.0)
                continue
            waiting += 1
            # Idle or saturated slots do not respond, so a Newton step can be wild.
            factor = tuning.PRICE_STEP_FACTOR
            following = min(max(now + step, 1 / factor * now), factor * now)
            if following == now:
                following = now * (1 + 3e-16 if missing > 0 else 1 - 3e-16)
            bracketed = low[node] > 0 and high[node] < inf
            due = (attempt + 1) % tuning.BISECT_EVERY == 0
            if bracketed and (due or not low[node] < following < high[node]):
                following = sqrt(low[node] * high[node])
            price[node] = following
        if waiting == 0:
            break
    plan.score[WORK] += solved
    return total
