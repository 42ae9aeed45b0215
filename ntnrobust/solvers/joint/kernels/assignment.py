"""Gives each slot to the node that profits most from it, for a fixed path and fixed prices."""

from math import inf

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.compiled import allocating, compiled
from ntnrobust.solvers.joint.kernels.reception import beyond_range, radio_of, slot_use
from ntnrobust.solvers.joint.kernels.records import (
    CAPPED,
    COST_BY_DISTANCE,
    COST_BY_DISTANCE_TWICE,
    EAST,
    HIGHEST_RATE,
    LOAD,
    LOAD_BY_DISTANCE,
    NORTH,
    PEAK_SNR,
    PROFIT,
    RATE,
    TOP_RATE,
    UPLINK_RATE,
    Iterate,
    Terms,
)
from ntnrobust.solvers.joint.kernels.slot import IDLE, best_use, effective_distance, rate_limit


@compiled
def capacity(terms: Terms, iterate: Iterate, slot: int, node: int) -> float:
    """The most that the slot can carry for the node."""
    if terms.radios.rings.shape[1] and beyond_range(terms, iterate, slot, node):
        return iterate.slots[slot, LOAD] if iterate.served[slot] == node else 0.0
    east = iterate.path[slot + 1, 0] - terms.nodes[node, EAST]
    north = iterate.path[slot + 1, 1] - terms.nodes[node, NORTH]
    distance = effective_distance(terms.law, east, north)[0]
    rate = rate_limit(terms.nodes[node, HIGHEST_RATE], terms.nodes[node, PEAK_SNR], distance)[0]
    return rate * terms.uplink[slot, TOP_RATE] / (rate + terms.uplink[slot, TOP_RATE])


@allocating
def offers(terms: Terms, iterate: Iterate) -> tuple[Floats, Floats]:
    """What each slot would earn and carry with each node, both of shape (slots, nodes)."""
    nodes, uplink, path = terms.nodes, terms.uplink, iterate.path
    profits, loads = np.zeros((len(uplink), len(nodes))), np.zeros((len(uplink), len(nodes)))
    for node, price in enumerate(iterate.price):
        use, radio = IDLE, radio_of(terms, node)
        known_distance, known_uplink = 0.0, -1.0
        for slot in terms.usable:
            guess = (use[RATE], use[UPLINK_RATE], use[CAPPED])
            if terms.radios.least_snr:  # its kinks are too many for a Taylor series
                use = slot_use(terms, iterate, slot, np.uint64(node), guess, tuning.OFFER_ACCURACY)
                profits[slot, node], loads[slot, node] = use[PROFIT], use[LOAD]
                continue
            east = path[slot + 1, 0] - nodes[node, EAST]
            north = path[slot + 1, 1] - nodes[node, NORTH]
            distance = effective_distance(terms.law, east, north)[0]
            farther = distance - known_distance
            changed = (
                abs(uplink[slot, TOP_RATE] - known_uplink) > tuning.TAYLOR_UPLINK * known_uplink
            )
            if abs(farther) > tuning.TAYLOR_DISTANCE * distance or changed:
                link = (uplink[slot, 0], uplink[slot, 1], uplink[slot, 2], uplink[slot, 3])
                peak_snr = nodes[node, PEAK_SNR]
                use = best_use(radio, link, peak_snr, distance, price, guess, tuning.OFFER_ACCURACY)
                known_distance, known_uplink, farther = distance, uplink[slot, TOP_RATE], 0.0
            cost_by_distance = use[COST_BY_DISTANCE] + 0.5 * use[COST_BY_DISTANCE_TWICE] * farther
            profits[slot, node] = use[PROFIT] - farther * cost_by_distance
            # Far from a node the load falls as one over the squared distance.
            fall = use[LOAD_BY_DISTANCE] * farther * known_distance / distance
            loads[slot, node] = max(use[LOAD] + fall, 0.0)
    return profits, loads


@allocating
def _negative_cycle(loss: Floats, threshold: float, previous: Ints) -> int:
    """A vertex on a cycle of negative loss, which `previous` traces, or −1 (Bellman and Ford)."""
    size = len(loss)
    distance, mark = np.zeros(size), np.zeros(size, np.int64)
    for vertex in range(size):
        previous[vertex] = -1
    for _ in range(size + 1):
        changed = False
        for source in range(size):
            mark[source] = -1
            for target in range(size):
                reached = distance[source] + loss[source, target]
                if reached < distance[target] - threshold:
                    distance[target], previous[target], changed = reached, source, True
        if not changed:
            break
        for first in range(size):
            vertex = first
            while vertex >= 0 and mark[vertex] < 0:
                mark[vertex], vertex = first, previous[vertex]
            if vertex >= 0 and mark[vertex] == first:
                return vertex
    return -1


@allocating
def reassign(
    table: Floats, served: Ints, usable: Ints, crowding: Floats, threshold: float
) -> float:
    """Changes `served` in place among the `usable` slots, and returns the profit gained.

    Prices move when a node wins or loses slots: a net change of m costs it crowding·m².
    Slots pass from node to node along cycles of a graph whose last vertex stands for that change.
    This is Klein's (1967) cycle cancelling for a flow of least cost.
    """
    nodes = table.shape[1]
    loss, offered = np.zeros((nodes + 1, nodes + 1)), np.zeros((nodes, nodes), np.int64)
    previous, change = np.zeros(nodes + 1, np.int64), np.zeros(nodes, np.int64)
    stale = np.zeros(nodes, np.int64)
    for node in range(nodes):
        stale[node] = True
    loss[nodes, nodes] = inf
    held = np.zeros(nodes, np.int64)

    gained = 0.0
    for _ in range(2 * len(usable)):
        for node in range(nodes):
            if stale[node]:
                held[node] = 0
                for other in range(nodes):
                    loss[node, other] = inf
        for slot in usable:
            node = served[slot]
            if stale[node]:
                held[node] += 1
                for other in range(nodes):
                    lost = table[slot, node] - table[slot, other]
                    if lost < loss[node, other]:
                        loss[node, other], offered[node, other] = lost, slot
        for node in range(nodes):
            stale[node] = False
            loss[nodes, node] = crowding[node] * (1 - 2 * change[node]) if held[node] > 1 else inf
            loss[node, nodes] = crowding[node] * (1 + 2 * change[node])

        target = first = _negative_cycle(loss, threshold, previous)
        while target >= 0:
            source = previous[target]
            gained -= loss[source, target]
            if source < nodes and target < nodes:
                served[offered[source, target]] = target
                change[source] -= 1
                change[target] += 1
                stale[source] = stale[target] = True
            target = source if source != first else -1
        if first < 0:
            break
    return gained
