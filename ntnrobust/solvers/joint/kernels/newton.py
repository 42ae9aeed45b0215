"""The Newton system for the path, with the allocation following it optimally.

Steps tie neighbouring waypoints, which gives the bands. Each node's demand and the battery tie
many waypoints, and add one outer product each. Waypoint n has rows 2n + 1 and 2n + 2.
"""

from math import sqrt

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels.banded import OF_BATTERY, OF_NODE, RIGHT_SIDE
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.flight import ACROSS, ALONG, BACKWARD, DRAIN_ACROSS, LENGTH
from ntnrobust.solvers.joint.kernels.records import (
    EAST,
    LOAD_BY_DISTANCE,
    NORTH,
    PULL,
    PULL_BY_DISTANCE,
    Plan,
    Terms,
)


@compiled
def assemble(
    terms: Terms,
    plan: Plan,
    headings: Floats,
    steps: Floats,
    response: Floats,
    curvatures: tuple[float, float, float],
    system: Floats,
) -> None:
    """Fills the system for `solve_banded`.

    `curvatures` are those of the step penalty, of the battery penalty, and of a damping spring
    on every step.
    """
    nodes, served, path, leg, slots = terms.nodes, plan.served, plan.path, plan.leg, plan.slots
    step_stiffness, battery_stiffness, damping = curvatures
    battery_root = sqrt(battery_stiffness)
    last = len(served) - 1

    xx = xy = yy = force_x = force_y = drain_x = drain_y = 0.0
    for slot in range(last + 1):
        # What the step before the waypoint contributed, then the step after it.
        before = (xx, xy, yy, force_x, force_y, drain_x, drain_y)
        east, north = path[slot + 1, 0] - path[slot, 0], path[slot + 1, 1] - path[slot, 1]
        length, across = steps[slot, LENGTH], steps[slot, ACROSS]
        extra = (steps[slot, ALONG] - across) / (length * length) if length > 1e-100 else 0.0
        xx, yy = across + damping + extra * east * east, across + damping + extra * north * north
        xy = extra * east * north
        force_x, force_y = across * east, across * north
        drain_x, drain_y = steps[slot, DRAIN_ACROSS] * east, steps[slot, DRAIN_ACROSS] * north
        if steps[slot, BACKWARD] > 0:
            force_x -= steps[slot, BACKWARD] * headings[leg[slot], 0]
            force_y -= steps[slot, BACKWARD] * headings[leg[slot], 1]
            xx, yy = xx + step_stiffness, yy + step_stiffness
        if slot == 0:
            continue

        node, row = served[slot - 1], 2 * slot + 1
        east, north = path[slot, 0] - nodes[node, EAST], path[slot, 1] - nodes[node, NORTH]
        pull, bend = 2 * slots[slot - 1, PULL], 4 * slots[slot - 1, PULL_BY_DISTANCE]
        system[row, 0] = before[0] + xx + pull + bend * east * east
        system[row + 1, 0] = before[2] + yy + pull + bend * north * north
        system[row + 1, 1] = before[1] + xy + bend * east * north
        linked = -1.0 if slot > 1 else 0.0
        system[row, 1], system[row, 2], system[row, 3] = linked * before[1], linked * before[0], 0.0
        system[row + 1, 2], system[row + 1, 3] = linked * before[2], linked * before[1]
        supply = 2 * slots[slot - 1, LOAD_BY_DISTANCE] / sqrt(response[node])
        system[row, OF_NODE], system[row + 1, OF_NODE] = supply * east, supply * north
        system[row, OF_BATTERY] = battery_root * (before[5] - drain_x)
        system[row + 1, OF_BATTERY] = battery_root * (before[6] - drain_y)
        system[row, RIGHT_SIDE] = force_x - before[3] - pull * east
        system[row + 1, RIGHT_SIDE] = force_y - before[4] - pull * north

        if len(leg):
            # On a tour a corner stays, and any other waypoint has one unknown: its advance.
            free = 1.0 if leg[slot - 1] == leg[slot] else 0.0
            x, y = free * headings[leg[slot], 0], free * headings[leg[slot], 1]
            own = x * (x * system[row, 0] + 2 * y * system[row + 1, 1]) + y * y * system[row + 1, 0]
            link = x * (x * system[row, 2] + 2 * y * system[row, 1]) + y * y * system[row + 1, 2]
            for band in range(4):
                system[row, band] = system[row + 1, band] = 0.0
            system[row, 0], system[row + 1, 0] = own + (1 - free), 1.0
            if slot > 1 and leg[slot - 2] == leg[slot - 1]:
                system[row, 2] = link
            for column in (OF_NODE, OF_BATTERY, RIGHT_SIDE):
                system[row, column] = x * system[row, column] + y * system[row + 1, column]
                system[row + 1, column] = 0.0
