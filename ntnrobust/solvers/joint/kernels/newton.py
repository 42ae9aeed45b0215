"""The Newton system for the path, with the allocation following it optimally.

Steps and bends tie nearby waypoints, which gives the bands. Each node's demand and the battery tie
many waypoints, and add one outer product each.
"""

from math import sqrt

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels.bordered import BANDS, OF_BATTERY, OF_NODE, RIGHT_SIDE, row_of
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.flight import drain, penalty_parameters
from ntnrobust.solvers.joint.kernels.records import (
    ACROSS,
    ALONG,
    ANCHOR_X,
    ANCHOR_Y,
    BATTERY_PRICE,
    BEND_PRICE,
    COST_BY_DISTANCE,
    COST_BY_DISTANCE_TWICE,
    DRAIN_ACROSS,
    EAST,
    LENGTH,
    LOAD_BY_DISTANCE,
    NORTH,
    PROXIMAL,
    REST_PRICE,
    REVERSE_PRICE,
    Iterate,
    Limits,
    Terms,
)

# A term's Hessian (xx, xy, yy) and its gradient (x, y).
Term = tuple[float, float, float, float, float]


@compiled
def _radial(east: float, north: float, length: float, across: float, along: float) -> Term:
    """For a cost that depends on a vector's length alone."""
    extra = (along - across) / (length * length) if length > 1e-100 else 0.0
    xx, yy = across + extra * east * east, across + extra * north * north
    return xx, extra * east * north, yy, across * east, across * north


@compiled
def _plus(one: Term, other: Term, weight: float) -> Term:
    xx, xy, yy = one[0] + weight * other[0], one[1] + weight * other[1], one[2] + weight * other[2]
    return xx, xy, yy, one[3] + weight * other[3], one[4] + weight * other[4]


@compiled
def _bend(east: float, north: float, price: float, penalty: float, limit: float) -> Term:
    """For the penalty on a vector that is longer than the limit on a bend."""
    length = max(sqrt(east * east + north * north), 1e-6 * limit)
    return _radial(east, north, length, price / length, penalty)


@compiled
def assemble(
    terms: Terms, limits: Limits, iterate: Iterate, damping: float, system: Floats
) -> None:
    """Fills the system for `solve_bordered`. `damping` adds to every step's curvature."""
    craft, nodes = terms.craft, terms.nodes
    headings, winds = terms.route.headings, limits.reserve.winds
    served, path, leg, slots, anchors = (
        iterate.served,
        iterate.path,
        iterate.leg,
        iterate.slots,
        limits.flight,
    )
    step_penalty, bend_penalty, battery_penalty = penalty_parameters(craft, limits)
    battery_price = iterate.score[BATTERY_PRICE]
    battery_root = sqrt(battery_penalty) if battery_price > 0 else 0.0

    # At each waypoint: the steps before and after it, and the bends before, at and after it.
    none = after = here = ahead = (0.0, 0.0, 0.0, 0.0, 0.0)
    drain_x = drain_y = root = 0.0
    for slot in range(len(served)):
        before, behind, here, ahead = after, here, ahead, none
        east, north = path[slot + 1, 0] - path[slot, 0], path[slot + 1, 1] - path[slot, 1]
        x, y, earlier_x, earlier_y = east - craft.drift_x, north - craft.drift_y, drain_x, drain_y
        drain_x, drain_y = slots[slot, DRAIN_ACROSS] * x, slots[slot, DRAIN_ACROSS] * y
        after = _radial(x, y, slots[slot, LENGTH], slots[slot, ACROSS], slots[slot, ALONG])
        for wind in range(len(winds) if battery_price > 0 else 0):
            x, y, weight = east - winds[wind, 0], north - winds[wind, 1], winds[wind, 2]
            length = sqrt(x * x + y * y)
            _, across, along = drain(craft, length, limits.relaxed)
            after = _plus(after, _radial(x, y, length, across, along), battery_price * weight)
            drain_x, drain_y = drain_x + weight * across * x, drain_y + weight * across * y
        proximal, price = anchors[slot, PROXIMAL], slots[slot, REVERSE_PRICE]
        x = proximal * (east - anchors[slot, ANCHOR_X])
        y = proximal * (north - anchors[slot, ANCHOR_Y])
        added = damping + proximal
        if price > 0:
            x, y = x - price * headings[leg[slot], 0], y - price * headings[leg[slot], 1]
            added += step_penalty
        after = _plus(after, (added, 0.0, added, x, y), 1.0)
        if slots[slot, REST_PRICE] > 0:
            rest = _bend(east, north, slots[slot, REST_PRICE], bend_penalty, craft.max_bend / 2)
            after = _plus(after, rest, 1.0)
        if slot + 1 < len(served) and slots[slot + 1, BEND_PRICE] > 0:
            x = path[slot + 2, 0] - path[slot + 1, 0] - east
            y = path[slot + 2, 1] - path[slot + 1, 1] - north
            ahead = _bend(x, y, slots[slot + 1, BEND_PRICE], bend_penalty, craft.max_bend)
        if slot == 0:
            continue

        node, row = served[slot - 1], np.uint64(row_of(slot))
        east, north = path[slot, 0] - nodes[node, EAST], path[slot, 1] - nodes[node, NORTH]
        slope = 2 * slots[slot - 1, COST_BY_DISTANCE]
        curve = 4 * slots[slot - 1, COST_BY_DISTANCE_TWICE]
        own = _plus(_plus(_plus(_plus(before, after, 1.0), behind, 1.0), here, 4.0), ahead, 1.0)
        second = np.uint64(row_of(slot) + 1)
        system[row, 0] = own[0] + slope + curve * east * east
        system[second, 1] = own[1] + curve * east * north
        system[second, 0] = own[2] + slope + curve * north * north
        near, far = -1.0 if slot > 1 else 0.0, 1.0 if slot > 2 else 0.0
        shared = _plus(before, _plus(behind, here, 1.0), 2.0)
        system[row, 1] = system[second, 3] = near * shared[1]
        system[row, 2], system[second, 2] = near * shared[0], near * shared[2]
        system[row, 3], system[row, 4], system[row, 5] = far * behind[1], far * behind[0], 0.0
        system[second, 4], system[second, 5] = far * behind[2], far * behind[1]
        if slot == 1 or node != served[slot - 2]:
            root = 2 / sqrt(iterate.response[node])
        supply = root * slots[slot - 1, LOAD_BY_DISTANCE]
        system[row, OF_NODE], system[second, OF_NODE] = supply * east, supply * north
        system[row, OF_BATTERY] = battery_root * (earlier_x - drain_x)
        system[second, OF_BATTERY] = battery_root * (earlier_y - drain_y)
        x = after[3] - before[3] - behind[3] + 2 * here[3] - ahead[3] - slope * east
        y = after[4] - before[4] - behind[4] + 2 * here[4] - ahead[4] - slope * north
        system[row, RIGHT_SIDE], system[second, RIGHT_SIDE] = x, y
    if len(headings):
        _keep_to_legs(headings, iterate, system)


@compiled
def _keep_to_legs(headings: Floats, iterate: Iterate, system: Floats) -> None:
    """On a tour a corner stays, and any other waypoint has one unknown: its advance."""
    leg = iterate.leg
    x = y = near_x = near_y = 0.0
    for waypoint in range(1, len(leg)):
        row, free = row_of(waypoint), 1.0 if leg[waypoint - 1] == leg[waypoint] else 0.0
        far_x, far_y, near_x, near_y = near_x, near_y, x, y
        x, y = free * headings[leg[waypoint], 0], free * headings[leg[waypoint], 1]
        own = x * (x * system[row, 0] + 2 * y * system[row + 1, 1]) + y * y * system[row + 1, 0]
        near = x * (near_x * system[row, 2] + near_y * system[row, 1])
        near += y * (near_x * system[row + 1, 3] + near_y * system[row + 1, 2])
        far = x * (far_x * system[row, 4] + far_y * system[row, 3])
        far += y * (far_x * system[row + 1, 5] + far_y * system[row + 1, 4])
        for band in range(BANDS + 1):
            system[row, band] = system[row + 1, band] = 0.0
        system[row, 0], system[row + 1, 0] = own + (1 - free), 1.0
        system[row, 2], system[row, 4] = near, far
        for column in (OF_NODE, OF_BATTERY, RIGHT_SIDE):
            system[row, column] = x * system[row, column] + y * system[row + 1, column]
            system[row + 1, column] = 0.0
