"""The Newton system for the path, with the allocation following it optimally.

Steps tie neighbouring waypoints, which gives the bands. Each node's demand and the battery tie
many waypoints, and add one outer product each. Waypoint n has rows 2n + 1 and 2n + 2.
"""

from math import sqrt

from ntnrobust.model.arrays import Floats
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
    bands: Floats,
    columns: Floats,
) -> None:
    """Fills the arguments of `solve_banded`.

    `curvatures` are those of the step penalty, of the battery penalty, and of a damping spring
    on every step.
    """
    nodes, served, path, leg, slots = terms.nodes, plan.served, plan.path, plan.leg, plan.slots
    step_stiffness, battery_stiffness, damping = curvatures
    battery, descent = len(nodes), len(nodes) + 1
    battery_root = sqrt(battery_stiffness)
    columns[:] = 0.0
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
        bands[row, 0] = before[0] + xx + pull + bend * east * east
        bands[row + 1, 0] = before[2] + yy + pull + bend * north * north
        bands[row + 1, 1] = before[1] + xy + bend * east * north
        linked = -1.0 if slot > 1 else 0.0
        bands[row, 1], bands[row, 2], bands[row, 3] = linked * before[1], linked * before[0], 0.0
        bands[row + 1, 2], bands[row + 1, 3] = linked * before[2], linked * before[1]
        supply = 2 * slots[slot - 1, LOAD_BY_DISTANCE] / sqrt(response[node])
        columns[row, node], columns[row + 1, node] = supply * east, supply * north
        columns[row, battery] = battery_root * (before[5] - drain_x)
        columns[row + 1, battery] = battery_root * (before[6] - drain_y)
        columns[row, descent] = force_x - before[3] - pull * east
        columns[row + 1, descent] = force_y - before[4] - pull * north

        if len(leg):
            # On a tour a corner stays, and any other waypoint has one unknown: its advance.
            free = 1.0 if leg[slot - 1] == leg[slot] else 0.0
            x, y = free * headings[leg[slot], 0], free * headings[leg[slot], 1]
            own = x * x * bands[row, 0] + 2 * x * y * bands[row + 1, 1] + y * y * bands[row + 1, 0]
            link = x * x * bands[row, 2] + 2 * x * y * bands[row, 1] + y * y * bands[row + 1, 2]
            for band in range(4):
                bands[row, band] = bands[row + 1, band] = 0.0
            bands[row, 0], bands[row + 1, 0] = own + (1 - free), 1.0
            if slot > 1 and leg[slot - 2] == leg[slot - 1]:
                bands[row, 2] = link
            for column in (node, battery, descent):
                columns[row, column] = x * columns[row, column] + y * columns[row + 1, column]
                columns[row + 1, column] = 0.0
