"""Passes slots from some stretches of a schedule to others, as far as that is foreseen to gain."""

from math import inf

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels.assignment import capacity
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.records import (
    ACROSS,
    ALONG,
    DEMAND,
    HASTE,
    LENGTH,
    PROFIT,
    Plan,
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

# A node's cost falls about as this power of its slot count.
STEEPNESS = 3.0


@compiled
def crowding_of(terms: Terms, plan: Plan) -> tuple[Ints, Floats, Floats]:
    """Each node's slots, and what it loses, beyond their profit, by gaining or giving up one."""
    counts, crowding = np.zeros(len(plan.price), np.int64), np.zeros(len(plan.price))
    cover = np.zeros(len(plan.price))
    for slot in terms.usable:
        cover[plan.served[slot]] += capacity(terms, plan, slot, plan.served[slot])
        counts[plan.served[slot]] += 1
        crowding[plan.served[slot]] += plan.slots[slot, PROFIT]
    for node, count in enumerate(counts):
        # At its power limit a node hardly responds to its price, but the path would come to help.
        smooth = crowding[node] / count * STEEPNESS / (count + STEEPNESS)
        load = terms.nodes[node, DEMAND] / count
        crowding[node] = min(load * load / (2 * plan.response[node]), smooth)
        cover[node] = max(cover[node] / terms.nodes[node, DEMAND], 1.0)
    return counts, crowding, cover


@compiled
def _shortfall(cover: float, count: int, lost: int) -> float:
    return min(cover * (1 - lost / count) - 1, 0.0) ** 2 / 2


@compiled
def worth_of(terms: Terms, plan: Plan, table: Ints, share: float) -> Floats:
    """For each stretch: what a slot in it earns, and how that falls as the flight there slows."""
    worth, slots = np.zeros((len(table), 2)), plan.slots
    on_tour, legs = len(terms.route.headings) > 0, leg_slots(terms, plan)
    for stretch in range(len(table)):
        first, count = table[stretch, FIRST], table[stretch, SLOTS]
        span = legs[table[stretch, LEG]] if on_tour else count + 3
        for slot in terms.usable[first : first + count]:
            worth[stretch, 0] += slots[slot, PROFIT] / count
            if not on_tour and not terms.route.free:
                continue
            worth[stretch, 0] += slots[slot, HASTE] / count
            curve = 0.5 * slots[slot, ALONG] if on_tour else share * slots[slot, ACROSS]
            worth[stretch, 1] += max(curve, 0.0) * slots[slot, LENGTH] ** 2 / (count * span)
    return worth


@compiled
def balance(
    terms: Terms,
    plan: Plan,
    table: Ints,
    worth: Floats,
    shares: tuple[Ints, Floats, Floats],
    caution: float,
    wall: float,
) -> tuple[float, int]:
    """Sets the WANTED lengths. Returns the foreseen gain, and the number of slots that pass.

    `caution` multiplies all second-order losses.
    """
    counts, crowding, cover = shares
    change, legs, fewest = (
        np.zeros(len(counts), np.int64),
        leg_slots(terms, plan),
        terms.route.fewest_slots,
    )
    for stretch in range(len(table)):
        table[stretch, WANTED] = table[stretch, SLOTS]
    gain, passed = 0.0, 0
    while passed < len(terms.usable) // 2:
        taker = donor = -1
        most, least = -inf, inf
        for stretch in range(len(table)):
            node, leg, slots = table[stretch, NODE], table[stretch, LEG], table[stretch, SLOTS]
            own = table[stretch, WANTED] - slots
            curve = caution * (crowding[node] + worth[stretch, 1])
            slope = worth[stretch, 0]
            slope -= 2 * caution * (crowding[node] * change[node] + worth[stretch, 1] * own)
            if own >= 0 and slope - curve > most:
                taker, most = stretch, slope - curve
            spare = counts[node] + change[node] > 1
            short = _shortfall(cover[node], counts[node], 1 - change[node])
            curve += caution * wall * (short - _shortfall(cover[node], counts[node], -change[node]))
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
    return gain, passed


@compiled
def shift_gains(
    terms: Terms,
    plan: Plan,
    table: Ints,
    worth: Floats,
    shares: tuple[Ints, Floats, Floats],
    wall: float,
) -> Floats:
    """The foreseen gain of passing one slot, by giving and taking stretch."""
    counts, crowding, cover = shares
    legs, fewest = leg_slots(terms, plan), terms.route.fewest_slots
    gain = np.zeros((len(table), len(table)))
    for donor in range(len(table)):
        giver, leg = table[donor, NODE], table[donor, LEG]
        short = wall * _shortfall(cover[giver], counts[giver], 1)
        for taker in range(len(table)):
            node, same_leg = table[taker, NODE], table[taker, LEG] == leg
            each = worth[taker, 0] - worth[donor, 0]
            each -= crowding[giver] + short + crowding[node] if node != giver else 0.0
            each -= 0.0 if same_leg and len(fewest) else worth[taker, 1] + worth[donor, 1]
            able = (counts[giver] > 1 or node == giver) and (same_leg or legs[leg] > fewest[leg])
            gain[donor, taker] = each if able and taker != donor else -inf
    return gain


@compiled
def retiming_gains(terms: Terms, plan: Plan) -> Floats:
    """The foreseen gain of passing one slot between legs of a tour, under the same schedule."""
    legs, slots, count = leg_slots(terms, plan), plan.slots, len(terms.route.headings)
    haste, loss, gain = np.zeros(len(legs)), np.zeros(len(legs)), np.zeros((count, count))
    for slot, leg in enumerate(plan.leg):
        haste[leg] += slots[slot, HASTE] / legs[leg]
        loss[leg] += 0.5 * max(slots[slot, ALONG], 0.0) * (slots[slot, LENGTH] / legs[leg]) ** 2
    for donor in range(count):
        for taker in range(count):
            able = taker != donor and legs[donor] > terms.route.fewest_slots[donor]
            each = haste[taker] - haste[donor] - loss[taker] - loss[donor]
            gain[donor, taker] = each if able else -inf
    return gain


@compiled
def shift(terms: Terms, plan: Plan, table: Ints, changed: Plan) -> None:
    """Gives the stretches their WANTED lengths. On a tour the legs change with them."""
    order, legs = np.zeros(len(table), np.int64), leg_slots(terms, plan)
    for stretch in range(len(table)):
        order[stretch] = stretch
        legs[table[stretch, LEG]] += table[stretch, WANTED] - table[stretch, SLOTS]
    lay_out(terms, plan, table, order, changed)
    if len(terms.route.headings):
        retime(terms, plan, legs, changed)
