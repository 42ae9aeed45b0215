"""Passes slots from some stretches of a schedule to others, as far as that is foreseen to gain."""

from math import inf

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.assignment import capacity
from ntnrobust.solvers.joint.kernels.compiled import allocating, compiled
from ntnrobust.solvers.joint.kernels.records import (
    ACROSS,
    ALONG,
    DEMAND,
    LENGTH,
    PROFIT,
    TIME_VALUE,
    Iterate,
    Terms,
)
from ntnrobust.solvers.joint.kernels.stretches import (
    FIRST,
    LEG,
    NODE,
    SLOTS,
    WANTED,
    lay_out,
    leg_slots,
    retime,
)

# Columns of the nodes' holdings. CROWDING is what a node loses, beyond the slot's profit, when it
# gains or gives up one slot. COVER is its slots' capacity over its demand.
SLOT_COUNT, CROWDING, COVER = range(3)


@allocating
def holdings_of(terms: Terms, iterate: Iterate) -> Floats:
    holdings = np.zeros((len(iterate.price), 3))
    for slot in terms.usable:
        node = iterate.served[slot]
        holdings[node, SLOT_COUNT] += 1
        holdings[node, CROWDING] += iterate.slots[slot, PROFIT]
        holdings[node, COVER] += capacity(terms, iterate, slot, node)
    for node in range(len(holdings)):
        held, demand = holdings[node, SLOT_COUNT], terms.nodes[node, DEMAND]
        # At its power limit a node hardly responds to its price, but the path would come to help.
        exponent = tuning.SLOT_COUNT_EXPONENT
        smooth = holdings[node, CROWDING] / held * exponent / (held + exponent)
        holdings[node, CROWDING] = min((demand / held) ** 2 / (2 * iterate.response[node]), smooth)
        holdings[node, COVER] = max(holdings[node, COVER] / demand, 1.0)
    return holdings


@compiled
def shortfall_loss(holdings: Floats, node: int, lost: float, cost_scale: float) -> float:
    """What it costs that a node's capacity falls short, once it has lost this many slots."""
    short = min(holdings[node, COVER] * (1 - lost / holdings[node, SLOT_COUNT]) - 1, 0.0)
    return 0.5 * tuning.SHORTFALL_PENALTY * cost_scale * short * short


@allocating
def _worth_of(terms: Terms, iterate: Iterate, table: Ints) -> Floats:
    """For each stretch: what a slot in it earns, and how that falls as the flight there slows."""
    worth, slots = np.zeros((len(table), 2)), iterate.slots
    on_tour, legs = len(terms.route.headings) > 0, leg_slots(terms, iterate)
    for stretch in range(len(table)):
        first, count = table[stretch, FIRST], table[stretch, SLOTS]
        span = legs[table[stretch, LEG]] if on_tour else count + tuning.SMOOTHING_SLOTS
        for slot in terms.usable[first : first + count]:
            worth[stretch, 0] += slots[slot, PROFIT] / count
            if on_tour or terms.route.free:
                worth[stretch, 0] += slots[slot, TIME_VALUE] / count
                curve = (
                    0.5 * slots[slot, ALONG] if on_tour else tuning.UNEVENNESS * slots[slot, ACROSS]
                )
                worth[stretch, 1] += max(curve, 0.0) * slots[slot, LENGTH] ** 2 / (count * span)
    return worth


@allocating
def balance(
    terms: Terms, iterate: Iterate, table: Ints, cost_scale: float, caution: float
) -> float:
    """Sets the WANTED lengths. Returns the foreseen gain, or −∞ unless several slots pass.

    `caution` multiplies all second-order losses.
    """
    holdings, worth = holdings_of(terms, iterate), _worth_of(terms, iterate, table)
    change, legs = np.zeros(len(holdings)), leg_slots(terms, iterate)
    fewest = terms.route.fewest_slots
    gain, passed = 0.0, 0
    while passed < len(terms.usable) // 2:
        taker = donor = -1
        most, least = -inf, inf
        for stretch in range(len(table)):
            node, leg, slots = table[stretch, NODE], table[stretch, LEG], table[stretch, SLOTS]
            own, crowding = table[stretch, WANTED] - slots, holdings[node, CROWDING]
            curve = caution * (crowding + worth[stretch, 1])
            slope = worth[stretch, 0]
            slope -= 2 * caution * (crowding * change[node] + worth[stretch, 1] * own)
            if own >= 0 and slope - curve > most:
                taker, most = stretch, slope - curve
            curve += caution * shortfall_loss(holdings, node, 1 - change[node], cost_scale)
            curve -= caution * shortfall_loss(holdings, node, -change[node], cost_scale)
            spare = holdings[node, SLOT_COUNT] + change[node] > 1
            spare = spare and (len(fewest) == 0 or legs[leg] > fewest[leg])
            if -slots < own <= 0 and spare and slope + curve < least:
                donor, least = stretch, slope + curve
        if not most > least:
            break
        for stretch, amount in ((taker, 1), (donor, -1)):
            table[stretch, WANTED] += amount
            change[table[stretch, NODE]] += amount
            legs[table[stretch, LEG]] += amount
        gain, passed = gain + most - least, passed + 1
    return gain if passed > 1 else -inf


@allocating
def shift_gains(terms: Terms, iterate: Iterate, table: Ints, cost_scale: float) -> Floats:
    """The foreseen gain of passing one slot, by giving and taking stretch."""
    holdings, worth = holdings_of(terms, iterate), _worth_of(terms, iterate, table)
    legs, fewest = leg_slots(terms, iterate), terms.route.fewest_slots
    gain = np.zeros((len(table), len(table)))
    for donor in range(len(table)):
        giver, leg = table[donor, NODE], table[donor, LEG]
        loss = holdings[giver, CROWDING] + shortfall_loss(holdings, giver, 1.0, cost_scale)
        for taker in range(len(table)):
            node, same_leg = table[taker, NODE], table[taker, LEG] == leg
            each = worth[taker, 0] - worth[donor, 0]
            each -= loss + holdings[node, CROWDING] if node != giver else 0.0
            each -= 0.0 if same_leg and len(fewest) else worth[taker, 1] + worth[donor, 1]
            able = holdings[giver, SLOT_COUNT] > 1 or node == giver
            able = able and (same_leg or legs[leg] > fewest[leg])
            gain[donor, taker] = each if able and taker != donor else -inf
    return gain


@allocating
def retiming_gains(terms: Terms, iterate: Iterate) -> Floats:
    """The foreseen gain of passing one slot between legs of a tour, under the same schedule."""
    legs, slots, count = leg_slots(terms, iterate), iterate.slots, len(terms.route.headings)
    time_value, loss, gain = np.zeros(len(legs)), np.zeros(len(legs)), np.zeros((count, count))
    for slot, leg in enumerate(iterate.leg):
        time_value[leg] += slots[slot, TIME_VALUE] / legs[leg]
        loss[leg] += 0.5 * max(slots[slot, ALONG], 0.0) * (slots[slot, LENGTH] / legs[leg]) ** 2
    for donor in range(count):
        for taker in range(count):
            able = taker != donor and legs[donor] > terms.route.fewest_slots[donor]
            each = time_value[taker] - time_value[donor] - loss[taker] - loss[donor]
            gain[donor, taker] = each if able else -inf
    return gain


@allocating
def shift(terms: Terms, iterate: Iterate, table: Ints, changed: Iterate) -> None:
    """Gives the stretches their WANTED lengths. On a tour the legs change with them."""
    order, legs = np.zeros(len(table), np.int64), leg_slots(terms, iterate)
    for stretch in range(len(table)):
        order[stretch] = stretch
        legs[table[stretch, LEG]] += table[stretch, WANTED] - table[stretch, SLOTS]
    lay_out(terms, iterate, table, order, changed)
    if len(terms.route.headings):
        retime(terms, iterate, legs, changed)
