"""What the kernels read and write, all in SI units. A point or a velocity is east + j·north."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ntnrobust.model.causes import FLIGHT_CAUSES
from ntnrobust.model.nodes import Nodes
from ntnrobust.model.propulsion import PowerCurve
from ntnrobust.sources.world import World

Records = NDArray[Any]

ARRIVAL_RADIUS = 5.0  # around the finish
NO_NODE = -1


def _record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


STATE = _record(
    step=np.int64,  # those that are over
    time=float,
    position=complex,
    velocity=complex,
    step_position=complex,  # where the step began; the channels there hold for all of it
    battery_left=float,
    queued=float,  # result bits on board
    forwarded=float,
    delivered=float,  # data bits whose results are forwarded; with no satellite, those on board
    nodes_left=np.int64,  # that still have data
    served_node=np.int64,  # this and the next three are those of the last action, within limits
    node_power=float,
    uav_power=float,
    offload_share=float,
    energy_ground=float,
    energy_compute=float,
    energy_forward=float,
    energy_propulsion=float,
    ended=bool,
    **{str(cause): bool for cause in FLIGHT_CAUSES},  # whether it has failed by each
)
# Of a flight and a node. A channel is worked out when it is first asked for in a step.
NODE_STATE = _record(
    data_left=float,
    snr=float,
    snr_step=np.int64,
    blocked=bool,
    scatter=complex,
    fading_draw=np.int64,
)

# What a plan does in a slot. Rates are bits per second of listening, or of forwarding.
SLOT = _record(
    start=complex,
    velocity=complex,
    node=np.int64,
    node_power=float,
    uav_power=float,
    offload_share=float,
    ground_rate=float,
    satellite_rate=float,
    data_after=float,  # of all nodes, from the slot's start on
    propulsion_after=float,
)
# What a plan does for a node. The prices are weighted joules per bit: what one more costs in the
# plan, and what flying costs for as long as it takes. `flow` is in bits per second of its slots.
VISIT = _record(price=float, waiting_price=float, flow=float, deadline=float)
# What `feedback` keeps of a node.
LEDGER = _record(planned_left=float, price=float)


class Constants(NamedTuple):
    """The aircraft, its radios and its clock."""

    curve: PowerCurve
    altitude: float
    finish: complex
    max_speed: float
    cruise_speed: float  # of least energy per metre in still air, within the limit
    max_acceleration: float
    rest_at_start: bool
    battery: float
    data: float  # of all nodes
    ground_gain: float
    snr_gap: float
    min_snr: float
    power_control: bool
    best_radius: float  # the horizontal distance at which a node is heard best
    ground_bits_per_nat: float  # B₁/ln 2
    processor_rate: float  # f_max/c₀
    compute_power: float  # γc₀³: the watts of processing x bits a second, over x³
    result_ratio: float  # 0 with no satellite
    uav_max_power: float
    satellite_bits_per_nat: float
    uav_weight: float
    time_step: float
    time_limit: float
    steps: int


class Flight(NamedTuple):
    """One flight of a block, with all that a step needs."""

    constants: Constants
    nodes: Nodes  # as listed
    world: World
    number: int  # its row in the world
    state: Any  # a STATE
    node_states: Records


class Action(NamedTuple):
    """What to do from now on. Each value is cut to its limits.

    By default it serves the node that would be heard best, at full powers, and splits the step so
    that the satellite link just keeps up.
    """

    velocity: complex
    node: int = NO_NODE
    node_power: float = np.inf
    uav_power: float = np.inf
    offload_share: float = np.nan
    # A link with a fixed rate carries that, or nothing. At 0, it carries what its channel allows.
    ground_rate: float = 0.0
    satellite_rate: float = 0.0
    until: float = np.inf  # if this is before the step's end, another action does the rest


class Route(NamedTuple):
    """A plan, for the policies that follow it."""

    slots: Records  # and one more, for standing at the finish
    visits: Records
    slot_time: float
    duration: float
    fixed_rate: bool
    time_price: float  # weighted joules that a second of radio time is worth
    mean_power: float  # of the rotors
    last_deadline: float  # when it has forwarded all
    last_contact: float  # when the satellite has set for good, or else the time limit


class Trace(NamedTuple):
    """Where the states are noted, every `stride` steps: by flight, moment and node."""

    states: Records
    data_left: NDArray[np.float64]
    stride: int
