"""What the kernels read and write.

Time counts in slots. Data counts in units of B₁δ/ln 2 bits, so that a ground rate x needs a
signal-to-noise ratio of eˣ − 1. Lengths are metres, and costs are weighted joules.
"""

from typing import NamedTuple

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels.compiled import compiled, entry_point


class Radio(NamedTuple):
    """A whole slot at ground rate x and squared distance s costs ground·s·(eˣ − 1) + compute·x³."""

    ground: float
    compute: float
    cpu_rate: float  # the highest x that the processor takes
    spread: float  # κ: forwarding at rate u needs a signal-to-noise ratio of exp(κu) − 1
    altitude_squared: float


class Craft(NamedTuple):
    """A step of length d drains blade + curve·d² + induced·f(d) + drag·d³ from the battery."""

    blade: float
    curve: float
    induced: float
    induced_scale: float  # 1 / (2·(v₀δ)²)
    drag: float
    best_step: float  # the step that drains least
    max_step: float
    max_bend: float  # the limit on the difference of two successive steps
    battery: float
    spare_battery: float  # about what is left of it after a flight at the best step
    weight: float  # η₂


class Route(NamedTuple):
    """Where the waypoints may lie: anywhere if `free`, else along the legs, else where they are."""

    free: bool
    headings: Floats  # the unit vector of each leg
    fewest_slots: Ints  # per leg, at the speed limit


class Terms(NamedTuple):
    """One problem on one route at one array gain."""

    radio: Radio
    craft: Craft
    route: Route
    nodes: Floats  # per node, with the columns below
    uplink: Floats  # per slot, with the columns below
    usable: Ints  # the slots that can forward


# Columns of Terms.nodes. PEAK_SNR is the signal-to-noise ratio at 1 m and full power.
EAST, NORTH, DEMAND, PEAK_SNR = range(4)
# Columns of Terms.uplink. A whole slot at rate u costs FORWARD·(exp(κu) − 1); TOP_RATE is the
# highest u, TOP_COST its cost, and TOP_PROFIT the profit of a slot above which it is reached.
FORWARD, TOP_RATE, TOP_COST, TOP_PROFIT = range(4)


class Plan(NamedTuple):
    """A schedule with its path, and all that its last descent found out about them."""

    served: Ints  # per slot
    leg: Ints  # on a tour, the leg that each slot flies
    path: Floats  # q₀…q_N
    price: Floats  # λ, per node: what one more unit of its data would cost
    response: Floats  # per node: the derivative of its supply by its price
    slots: Floats  # per slot, with the columns below
    score: Floats  # with the entries below


# Columns of Plan.slots, for the data. _BY_ marks a derivative; DISTANCE is the squared slant
# distance s.
(
    RATE,
    UPLINK_RATE,
    LOAD,
    PROFIT,
    LOAD_BY_PRICE,
    LOAD_BY_DISTANCE,
    COST_BY_DISTANCE,
    COST_BY_DISTANCE_TWICE,
) = range(8)
DATA_COLUMNS = 8
# Then for the step. ACROSS and ALONG are its curvatures, and its gradient is ACROSS times the step.
# TIME_VALUE is what one more slot of flight at this place would save. The last three are the forces
# against speeding, against flying a tour in reverse, and against the bend at the step's start.
LENGTH, DRAIN_ACROSS, ACROSS, ALONG, TIME_VALUE, SPEED_PRICE, REVERSE_PRICE, BEND_PRICE = range(
    8, 16
)
SLOT_COLUMNS = 16
# Entries of Plan.score. COST is the energy plus the limits' penalties. WORK is what the descent
# took, in slots solved.
COST, DRAINED, BATTERY_PRICE, WORK = range(4)


class Limits(NamedTuple):
    """Augmented-Lagrangian terms for the limits that tie slots together."""

    cost_scale: float  # joules: what the data and the path's length cost at the margin
    penalty: float  # μ: breaking all limits of a kind by a share e costs about μe²/2
    demand: Floats  # multiplier per node
    flight: Floats  # per slot, with the columns below
    battery: float  # multiplier
    relaxed: bool  # whether slow steps drain as little as the best step, which makes them convex


# Columns of Limits.flight. The multipliers come first, in the order of their prices. Then a
# proximal term of weight PROXIMAL holds the step near (ANCHOR_X, ANCHOR_Y).
FOR_SPEED, FOR_REVERSE, FOR_BEND, PROXIMAL, ANCHOR_X, ANCHOR_Y = range(6)
FLIGHT_COLUMNS = 6


@entry_point
def blank_plan(slots: int, nodes: int) -> Plan:
    return Plan(
        np.zeros(slots, np.int64),
        np.zeros(slots, np.int64),
        np.zeros((slots + 1, 2)),
        np.zeros(nodes),
        np.zeros(nodes),
        np.zeros((slots, SLOT_COLUMNS)),
        np.zeros(4),
    )


@compiled
def copy_plan(source: Plan, target: Plan) -> None:
    # Loops, because numba takes seconds to compile an assignment to a slice.
    for slot in range(len(source.served)):
        target.served[slot], target.leg[slot] = source.served[slot], source.leg[slot]
        for column in range(SLOT_COLUMNS):
            target.slots[slot, column] = source.slots[slot, column]
    for waypoint in range(len(source.path)):
        for axis in range(2):
            target.path[waypoint, axis] = source.path[waypoint, axis]
    for node in range(len(source.price)):
        target.price[node], target.response[node] = source.price[node], source.response[node]
    for entry in range(len(source.score)):
        target.score[entry] = source.score[entry]
