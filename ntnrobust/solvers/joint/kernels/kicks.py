"""Random changes to a schedule that are too large for the local search to foresee."""

from math import inf

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.compiled import allocating, compiled
from ntnrobust.solvers.joint.kernels.draws import Stream, below, uniform
from ntnrobust.solvers.joint.kernels.records import Iterate, Terms, copy_iterate
from ntnrobust.solvers.joint.kernels.shifting import SLOT_COUNT, holdings_of, shift, shift_gains
from ntnrobust.solvers.joint.kernels.stretches import (
    FIRST,
    FLIPPED,
    NODE,
    SLOTS,
    STRETCH_COLUMNS,
    WANTED,
    lay_out,
    stretches_of,
)
from ntnrobust.solvers.joint.kernels.surrogate import (
    MIDDLE_X,
    NODE_X,
    spring_cost,
    surrogate_of,
    way_length,
)


@allocating
def _halved(table: Ints, random: Stream, uneven: bool) -> Ints:
    """Each stretch as two, so that a node can come to be served at two times."""
    halves, count = np.zeros((2 * len(table), STRETCH_COLUMNS), np.int64), 0
    for stretch in range(len(table)):
        first, slots = table[stretch, FIRST], table[stretch, SLOTS]
        cut = 1 + below(random, slots - 1) if uneven else (slots + 1) // 2
        for begin, length in ((first, cut), (first + cut, slots - cut)):
            if length > 0:
                halves[count, FIRST], halves[count, NODE] = begin, table[stretch, NODE]
                halves[count, SLOTS] = halves[count, WANTED] = length
                count += 1
    return halves[:count]


@compiled
def _move(table: Ints, order: Ints, random: Stream, whole: bool, moved: Ints) -> None:
    """Reverses a run (2-opt), or carries a few stretches from one end to the other (Or-opt).

    With `whole`, no cut falls between two stretches of one node.
    """
    count = len(order)
    first = below(random, count)
    run = tuning.LONGEST_RUN
    other = below(random, min(count, 2 * run)) + max(0, min(first - run, count - 2 * run))
    first, end = min(first, other), max(first, other) + 1
    kind, carried = below(random, 6), 1 + int(tuning.MOST_CARRIED * uniform(random) ** 3)
    cut = min(first + carried, end) if kind % 2 else max(end - carried, first)
    if whole:
        while first > 0 and table[order[first], NODE] == table[order[first - 1], NODE]:
            first -= 1
        while end < count and table[order[end], NODE] == table[order[end - 1], NODE]:
            end += 1
        while first < cut < end and table[order[cut], NODE] == table[order[cut - 1], NODE]:
            cut += 1 if kind % 2 else -1
    for place in range(count):
        moved[place] = order[place]
    for step in range(end - first):
        if kind < 2:
            source = end - 1 - step
        elif step < end - cut:
            source = end - 1 - step if kind == 4 else cut + step
        else:
            source = cut - 1 - (step - (end - cut)) if kind == 5 else first + step - (end - cut)
        moved[first + step] = order[source]


@allocating
def reorder(
    terms: Terms, iterate: Iterate, random: Stream, springs: bool, shaken: bool, changed: Iterate
) -> float:
    """Another order of the stretches, which is good on a surrogate. Returns the work that it took.

    It is the best of some single moves, or if `shaken`, random moves and then all that help.
    """
    whole = shaken or uniform(random) < tuning.WHOLE_STRETCH_SHARE
    table = _halved(stretches_of(terms, iterate), random, not whole and uniform(random) < 0.5)
    surrogate, count = surrogate_of(terms, iterate, table), len(table)
    if shaken and not springs and uniform(random) < 0.5:
        _towards_nodes(surrogate, table, random)
    present, order = np.zeros(count, np.int64), np.zeros(count, np.int64)
    moved = np.zeros(count, np.int64)
    for place in range(count):
        present[place] = order[place] = place
    for _ in range(tuning.SHAKES + springs if shaken else 0):
        _move(table, order, random, whole, moved)
        order, moved = moved, order
    each = float(tuning.SHAKEN_SPRING_DRAWS if springs else tuning.SHAKEN_LENGTH_DRAWS)
    if not shaken:
        each = tuning.SINGLE_DRAWS * uniform(random) ** 2
    draws = 1 + int(min(count, tuning.MOST_HALVES) * each)
    least = inf
    for _ in range(draws):
        _move(table, order if shaken else present, random, whole, moved)
        same = True
        for place in range(count):
            same = same and table[moved[place], NODE] == table[place, NODE]
        if same:
            continue
        cost = spring_cost(surrogate, moved, least) if springs else way_length(surrogate, moved)
        if cost < least:
            least, order, moved = cost, moved, order

    for place, stretch in enumerate(order):
        follows = place > 0 and order[place - 1] == stretch + 1
        table[stretch, FLIPPED] = follows or (place + 1 < count and order[place + 1] == stretch - 1)
    lay_out(terms, iterate, table, order, changed)
    return draws * count * (tuning.SPRING_WORK if springs else tuning.LENGTH_WORK)


@compiled
def _towards_nodes(surrogate: Floats, table: Ints, random: Stream) -> None:
    """Moves each stretch's place a random part of the way to its node."""
    part = 0.0
    for row in range(len(table)):
        if row == 0 or table[row, NODE] != table[row - 1, NODE]:
            part = uniform(random)
        for axis in range(2):
            surrogate[row, MIDDLE_X + axis] += part * (
                surrogate[row, NODE_X + axis] - surrogate[row, MIDDLE_X + axis]
            )


@allocating
def reshare(
    terms: Terms, iterate: Iterate, random: Stream, cost_scale: float, changed: Iterate
) -> None:
    """Passes a slot between two stretches: the most promising of a few pairs drawn."""
    table = stretches_of(terms, iterate)
    gains = shift_gains(terms, iterate, table, cost_scale)
    best = (0, 0, -inf)
    for _ in range(1 + below(random, 2 * len(table))):
        donor, taker = below(random, len(table)), below(random, len(table))
        if gains[donor, taker] > best[2]:
            best = (donor, taker, gains[donor, taker])
    table[best[0], WANTED] -= 1
    table[best[1], WANTED] += 1
    shift(terms, iterate, table, changed)


@allocating
def hand_over(terms: Terms, iterate: Iterate, random: Stream, changed: Iterate) -> None:
    """Gives a slot to a node nearby, which may give one of its own in return. The path stays."""
    copy_iterate(iterate, changed)
    usable, served = terms.usable, changed.served
    slot = usable[below(random, len(usable))]
    giver = served[slot]
    taker, nearest = giver, inf
    for _ in range(1 + below(random, len(iterate.price))):
        node = below(random, len(iterate.price))
        if node != giver and _apart(terms, iterate, slot, node) < nearest:
            taker, nearest = node, _apart(terms, iterate, slot, node)
    if holdings_of(terms, iterate)[giver, SLOT_COUNT] == 1 or uniform(random) < 0.5:
        returned, nearest = slot, inf
        for other in usable:
            if served[other] == taker and _apart(terms, iterate, other, giver) < nearest:
                returned, nearest = other, _apart(terms, iterate, other, giver)
        served[returned] = giver
    served[slot] = taker


@compiled
def _apart(terms: Terms, iterate: Iterate, slot: int, node: int) -> float:
    east = iterate.path[slot + 1, 0] - terms.nodes[node, 0]
    north = iterate.path[slot + 1, 1] - terms.nodes[node, 1]
    return east * east + north * north
