"""The Newton system for the path, with the allocation following it optimally.

Steps and bends tie nearby waypoints, which gives the bands. Each node's demand and the battery tie
many waypoints, and add one outer product each.
"""

from math import sqrt

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels.banded import BANDS, OF_BATTERY, OF_NODE, RIGHT_SIDE, row_of
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.flight import penalty_parameters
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
    REVERSE_PRICE,
    Limits,
    Plan,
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
def assemble(terms: Terms, limits: Limits, plan: Plan, damping: float, system: Floats) -> None:
    """Fills the system for `solve_banded`. `damping` adds to every step's curvature."""
    nodes, headings, multipliers = terms.nodes, terms.route.headings, limits.flight
    served, path, leg, slots, response = plan.served, plan.path, plan.leg, plan.slots, plan.response
    step_penalty, bend_penalty, battery_penalty = penalty_parameters(terms.craft, limits)
    battery_root = sqrt(battery_penalty) if plan.score[BATTERY_PRICE] > 0 else 0.0

    # At each waypoint: the steps before and after it, and the bends before, at and after it.
    none = after = here = ahead = (0.0, 0.0, 0.0, 0.0, 0.0)
    drain_x = drain_y = 0.0
    for slot in range(len(served)):
        before, behind, here, ahead = after, here, ahead, none
        east, north = path[slot + 1, 0] - path[slot, 0], path[slot + 1, 1] - path[slot, 1]
        xx, xy, yy, x, y = _radial(
            east, north, slots[slot, LENGTH], slots[slot, ACROSS], slots[slot, ALONG]
        )
        added = damping + multipliers[slot, PROXIMAL]
        x += multipliers[slot, PROXIMAL] * (east - multipliers[slot, ANCHOR_X])
        y += multipliers[slot, PROXIMAL] * (north - multipliers[slot, ANCHOR_Y])
        if slots[slot, REVERSE_PRICE] > 0:
            x -= slots[slot, REVERSE_PRICE] * headings[leg[slot], 0]
            y -= slots[slot, REVERSE_PRICE] * headings[leg[slot], 1]
            xx, yy = xx + step_penalty, yy + step_penalty
        after = (xx + added, xy, yy + added, x, y)
        earlier_x, earlier_y = drain_x, drain_y
        drain_x, drain_y = slots[slot, DRAIN_ACROSS] * east, slots[slot, DRAIN_ACROSS] * north
        if slot + 1 < len(served) and slots[slot + 1, BEND_PRICE] > 0:
            east = path[slot + 2, 0] - path[slot + 1, 0] - east
            north = path[slot + 2, 1] - path[slot + 1, 1] - north
            bend = max(sqrt(east * east + north * north), 1e-6 * terms.craft.max_bend)
            ahead = _radial(east, north, bend, slots[slot + 1, BEND_PRICE] / bend, bend_penalty)
        if slot == 0:
            continue

        node, row = served[slot - 1], row_of(slot)
        east, north = path[slot, 0] - nodes[node, EAST], path[slot, 1] - nodes[node, NORTH]
        cost_by_distance, bend = (
            2 * slots[slot - 1, COST_BY_DISTANCE],
            4 * slots[slot - 1, COST_BY_DISTANCE_TWICE],
        )
        xx = (
            before[0]
            + after[0]
            + behind[0]
            + 4 * here[0]
            + ahead[0]
            + cost_by_distance
            + bend * east * east
        )
        xy = before[1] + after[1] + behind[1] + 4 * here[1] + ahead[1] + bend * east * north
        yy = (
            before[2]
            + after[2]
            + behind[2]
            + 4 * here[2]
            + ahead[2]
            + cost_by_distance
            + bend * north * north
        )
        system[row, 0], system[row + 1, 0], system[row + 1, 1] = xx, yy, xy
        near, far = -1.0 if slot > 1 else 0.0, 1.0 if slot > 2 else 0.0
        xy = near * (before[1] + 2 * (behind[1] + here[1]))
        system[row, 1], system[row + 1, 3] = xy, xy
        system[row, 2] = near * (before[0] + 2 * (behind[0] + here[0]))
        system[row + 1, 2] = near * (before[2] + 2 * (behind[2] + here[2]))
        system[row, 3], system[row, 4], system[row, 5] = far * behind[1], far * behind[0], 0.0
        system[row + 1, 4], system[row + 1, 5] = far * behind[2], far * behind[1]
        supply = 2 * slots[slot - 1, LOAD_BY_DISTANCE] / sqrt(response[node])
        system[row, OF_NODE], system[row + 1, OF_NODE] = supply * east, supply * north
        system[row, OF_BATTERY] = battery_root * (earlier_x - drain_x)
        system[row + 1, OF_BATTERY] = battery_root * (earlier_y - drain_y)
        x = after[3] - before[3] - behind[3] + 2 * here[3] - ahead[3] - cost_by_distance * east
        y = after[4] - before[4] - behind[4] + 2 * here[4] - ahead[4] - cost_by_distance * north
        system[row, RIGHT_SIDE], system[row + 1, RIGHT_SIDE] = x, y
    if len(headings):
        _keep_to_legs(headings, plan, system)


@compiled
def _keep_to_legs(headings: Floats, plan: Plan, system: Floats) -> None:
    """On a tour a corner stays, and any other waypoint has one unknown: its advance."""
    leg = plan.leg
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
