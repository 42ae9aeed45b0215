"""What the kernels read and write.

Time counts in slots. Data counts in units of B₁δ/ln 2 bits, so that a ground rate x needs a
signal-to-noise ratio of eˣ − 1. Lengths are metres, and costs are weighted joules.
"""

from typing import NamedTuple

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.propulsion import PowerCurve
from ntnrobust.solvers.joint.kernels.compiled import compiled, entry_point


class Radio(NamedTuple):
    """A node's slot at rate x and effective distance D costs ground·D·(eˣ − 1) + compute·x³."""

    ground: float
    compute: float
    cpu_rate: float  # the highest x that the processor and the node's radio take
    spread: float  # κ: forwarding at rate u needs a signal-to-noise ratio of exp(κu) − 1


class Radios(NamedTuple):
    """What all nodes' radios share. Ratios of signal to noise are over the gap to capacity."""

    compute: float
    spread: float
    least_snr: float  # at which a node sends: 0 for any, and ∞ for its power limit
    rings: Floats  # per node, pairs of radii between which it is heard; none if that is anywhere
    range_scale: float  # metres, against which a distance from them is measured
    range_margin: float  # metres by which they are narrower than the true ones


class Law(NamedTuple):
    """The effective squared distance D at the horizontal distance r; see `DistanceLaw`.

    With an empty table D = least + r². Otherwise row i has ln D as a cubic in x − i, for
    x = (ln(least + r²) − first)·density.
    """

    table: Floats
    least: float
    first: float
    density: float


class Craft(NamedTuple):
    """The airframe and its limits, for steps of one slot."""

    drain: PowerCurve  # the joules of a step, by its length through the air
    best_step: float  # the step that drains least
    max_step: float
    max_bend: float  # the limit on the difference of two successive steps
    rest_at_ends: bool  # whether the first and the last step are limited to half of that
    drift_x: float  # how far the mean wind moves the air in a slot
    drift_y: float
    battery: float
    spare_battery: float  # about what is left of it after a flight at the best step
    weight: float  # η₂
    takeoff_landing: float
    tension: float  # a slight pull on every step, which keeps a path short where the curve is flat


class Route(NamedTuple):
    """Where the waypoints may lie: anywhere if `free`, else along the legs, else where they are."""

    free: bool
    headings: Floats  # the unit vector of each leg
    fewest_slots: Ints  # per leg, at the speed limit


class Terms(NamedTuple):
    """One problem on one route at one array gain."""

    radios: Radios
    law: Law
    craft: Craft
    route: Route
    nodes: Floats  # per node, with the columns below
    uplink: Floats  # per slot, with the columns below
    usable: Ints  # the slots that can forward


# Columns of Terms.nodes. PEAK_SNR is the signal-to-noise ratio at 1 m and full power.
# GROUND_COST and HIGHEST_RATE are those of its `Radio`. SLOTS_NEEDED is for the edge of its range.
# At its least ratio a slot would be all or nothing, so using the share θ costs SMOOTHING·θ²/2 more.
EAST, NORTH, DEMAND, PEAK_SNR, GROUND_COST, HIGHEST_RATE, SLOTS_NEEDED, SMOOTHING = range(8)
# Columns of Terms.uplink. A whole slot at rate u costs FORWARD·(exp(κu) − 1); TOP_RATE is the
# highest u, TOP_COST its cost, and TOP_PROFIT the profit of a slot above which it is reached.
FORWARD, TOP_RATE, TOP_COST, TOP_PROFIT = range(4)


class Iterate(NamedTuple):
    """A schedule with its path, and all that its last descent found out about them."""

    served: Ints  # per slot
    leg: Ints  # on a tour, the leg that each slot flies
    path: Floats  # q₀…q_N
    price: Floats  # λ, per node: what one more unit of its data would cost
    response: Floats  # per node: the derivative of its supply by its price
    slots: Floats  # per slot, with the columns below
    score: Floats  # with the entries below


# Columns of Iterate.slots, for the data. CAPPED is 1 where the ground rate is at its limit.
RATE, UPLINK_RATE, CAPPED, LOAD, PROFIT = range(5)
# Derivatives by the node's price, and by the squared slant distance.
LOAD_BY_PRICE, LOAD_BY_DISTANCE, COST_BY_DISTANCE, COST_BY_DISTANCE_TWICE = range(5, 9)
DATA_COLUMNS = 9
# For the step through the air. ACROSS and ALONG are its cost's curvatures, and the gradient is
# ACROSS times the step. TIME_VALUE is what one more slot of flight at this place would save.
LENGTH, DRAIN_ACROSS, ACROSS, ALONG, TIME_VALUE = range(9, 14)
# Shadow prices of the limits on speed, on flying a tour in reverse, on the bend at the step's
# start, and on a step from or to rest.
SPEED_PRICE, REVERSE_PRICE, BEND_PRICE, REST_PRICE = range(14, 18)
SLOT_COLUMNS = 18
# Entries of Iterate.score. COST is the energy plus all penalties. EXCESS is the largest share
# by which the iterate is over a limit, or under one that has a price. WORK is in slots solved.
# RANGE_PENALTY is the curvature of the penalty for a node that is out of range.
COST, EXCESS, BATTERY_PRICE, WORK, RANGE_PENALTY = range(5)
SCORE_ENTRIES = 5


class Reserve(NamedTuple):
    """The speed and battery that an iterate keeps back for uncertain wind; see `reserve.py`."""

    step: float  # metres
    battery: float  # joules
    relaxed_battery: float  # in its place under relaxed limits
    winds: Floats  # a drift and a weight in each row: the weighted drain in these is kept back too


class Limits(NamedTuple):
    """Augmented-Lagrangian terms for the limits that tie slots together."""

    cost_scale: float  # joules: what the data and the path's length cost at the margin
    penalty: float  # μ: breaking all limits of a kind by a share e costs about μe²/2
    demand: Floats  # multiplier per node
    flight: Floats  # per slot, with the columns below
    battery: float  # multiplier
    relaxed: bool  # whether slow steps drain as little as the best step, which makes them convex
    reserve: Reserve


# Columns of Limits.flight. The multipliers come first, in the order of their prices. Then a
# proximal term of weight PROXIMAL holds the step near (ANCHOR_X, ANCHOR_Y).
FOR_SPEED, FOR_REVERSE, FOR_BEND, FOR_REST, PROXIMAL, ANCHOR_X, ANCHOR_Y = range(7)
FLIGHT_COLUMNS = 7


@entry_point
def blank_iterate(slots: int, nodes: int) -> Iterate:
    return Iterate(
        np.zeros(slots, np.int64),
        np.zeros(slots, np.int64),
        np.zeros((slots + 1, 2)),
        np.zeros(nodes),
        np.zeros(nodes),
        np.zeros((slots, SLOT_COLUMNS)),
        np.zeros(SCORE_ENTRIES),
    )


@compiled
def copy_iterate(source: Iterate, target: Iterate) -> None:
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
