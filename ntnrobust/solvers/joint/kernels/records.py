"""What the kernels read and write.

Time counts in slots. Data counts in units of B₁δ/ln 2 bits, so that a ground rate x needs a
signal-to-noise ratio of eˣ − 1. Lengths are metres, and costs are weighted joules.
"""

from typing import NamedTuple

from ntnrobust.model.arrays import Floats, Ints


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
    battery: float
    weight: float  # η₂


class Terms(NamedTuple):
    """One problem at one array gain."""

    radio: Radio
    craft: Craft
    nodes: Floats  # per node, with the columns below
    uplink: Floats  # per slot, with the columns below
    energy_scale: float  # the order of magnitude of the total energy


# Columns of Terms.nodes. REACH is the signal-to-noise ratio at 1 m and full power.
EAST, NORTH, DEMAND, REACH = range(4)
# Columns of Terms.uplink. A whole slot at rate u costs FORWARD·(exp(κu) − 1); TOP_RATE is the
# highest u, TOP_COST its cost, and TOP_PROFIT the profit of a slot above which it is reached.
FORWARD, TOP_RATE, TOP_COST, TOP_PROFIT = range(4)


class Plan(NamedTuple):
    """A schedule with its path, and the prices and rates that go with them."""

    served: Ints  # per slot
    path: Floats  # q₀…q_N
    leg: Ints  # on a tour, the leg that each slot flies; else empty
    price: Floats  # λ, per node: what one more unit of its data would cost
    slots: Floats  # per slot, with the columns below


# Columns of Plan.slots. _BY_ marks a derivative; DISTANCE is the squared slant distance s.
RATE, UPLINK_RATE, LOAD, PROFIT, LOAD_BY_PRICE, LOAD_BY_DISTANCE, PULL, PULL_BY_DISTANCE = range(8)
SLOT_COLUMNS = 8


class Limits(NamedTuple):
    """Augmented-Lagrangian terms for the limits that tie slots together."""

    stiffness: float
    demand: Floats  # multiplier per node
    speed: Floats  # multiplier per slot
    reverse: Floats  # multiplier per slot, against flying a tour backwards
    battery: float  # multiplier
    relaxed: bool  # whether slow steps drain as little as the best step, which makes them convex


# At stiffness 1, breaking a limit by a share e costs STIFFNESS·e²/2 of the energy that it governs.
DEMAND_STIFFNESS = 1e4
SPEED_STIFFNESS = 30.0
BATTERY_STIFFNESS = 100.0
