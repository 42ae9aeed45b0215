"""The scenario: every parameter of a flight, in the units that the key names carry."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict

from ntnrobust.model.combinations import (
    IN_PLACE_OF,
    MAX_SLOTS,
    check_combinations,
    chooses_duration,
    derived_values,
)
from ntnrobust.model.display import html_table
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.key_units import known_keys, naming_as_given, stored_key
from ntnrobust.model.rules import (
    Choice,
    ChoiceOrFunction,
    Correlation,
    Count,
    Curve,
    Flag,
    ListOf,
    Number,
    OneOrEach,
    Rule,
    Unset,
    checked,
    when_set,
)
from ntnrobust.model.world import CHANNELS, Blockage, GroundChannel, Wind, blockage_of

MAX_STEPS = 1_000_000  # of one flight in time
MAX_NODES = 500
MAX_ANTENNAS = 256
MAX_RAIN_LOSS_DB = 150
NO_RATE_LIMIT = 1e9  # in Mbit/s, for a node with no top rate in a list of those that have one
# A mission's target is met by simulation, whose cost grows as 1/target.
MIN_MISSION_EPSILON = 1e-4

POLICIES = ("plan", "feedback", "greedy")

POINT = ListOf(Number(-1e7, 1e7), "a pair [x, y]", length=2)
_POWER_CURVE = Curve("[air speed in m/s, watts]", Number(0, 1e3), Number(1e-3, 1e7), from_zero=True)
_PATTERN = Curve("[elevation in degrees, gain in dB]", Number(0, 90), Number(-100, 100))

Numbers = float | tuple[float, ...]
Pairs = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Key:
    """What a scenario key means, with the paper's symbol, and the values that it takes."""

    meaning: str
    rule: Rule
    example: Any = None  # what `init` shows for a key that is unset by default


def _number(meaning: str, low: float, high: float) -> Key:
    return Key(meaning, Number(low, high))


def _deviation(meaning: str, high: float) -> Key:
    """Rounding would swamp the exact law of a tiny one, which no flight could notice anyway."""
    return Key(meaning, Number(0, high, negligible=1e-7))


def _optional(meaning: str, low: float, high: float, example: float) -> Key:
    return Key(meaning, Unset(Number(low, high)), example)


def _each(meaning: str, low: float, high: float, per: str) -> Key:
    return Key(meaning, OneOrEach(Number(low, high), per))


class Scenario(BaseModel):
    """All parameters of a flight but the node positions.

    A scenario cannot be changed; `replace` makes a changed copy. It prints as the keys that differ
    from their defaults.

    Parameters
    ----------
    **keys
        The keys of a study's ``[scenario]`` table. Each name ends in its unit, as in
        ``altitude_m`` and ``data_mbit``, or in another unit of that quantity, as in ``battery_wh``,
        which becomes ``battery_j``. Omitted keys take the paper's values: free space, still air,
        and 110 slots of one second.

    Raises
    ------
    InputError
        If a key is unknown, out of range, or contradicts another.

    Examples
    --------
    >>> town = Scenario(ground_channel="urban", ground_epsilon=0.01)
    >>> town.replace(altitude_m=150)
    Scenario(altitude_m=150.0, ground_channel='urban', ground_epsilon=0.01)
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    duration_s: Annotated[float, _number("flight time, T", 1e-3, 1e6)] = 110.0
    slots: Annotated[int, Key("number of slots, N", Count(1, MAX_SLOTS))] = 110
    slot_s: Annotated[
        float | None, _optional("length of a slot, in place of slots", 1e-7, 1e6, 1.0)
    ] = None
    free_duration: Annotated[
        bool, Key("whether the flight may take fewer slots; duration_s is then the longest", Flag())
    ] = False
    objective: Annotated[
        str, Key("what a design is best in; energy breaks ties", Choice(("energy", "time", "data")))
    ] = "energy"
    backhaul: Annotated[
        str, Key("how the data gets home; with none, on board", Choice(("satellite", "none")))
    ] = "satellite"
    altitude_m: Annotated[float, _number("flight height, H", 1, 1e5)] = 100.0
    start_m: Annotated[tuple[float, float], Key("first waypoint", POINT)] = (0.0, 500.0)
    finish_m: Annotated[tuple[float, float], Key("last waypoint", POINT)] = (500.0, 0.0)
    max_speed_mps: Annotated[float, _number("speed limit", 1e-3, 1e3)] = 30.0
    max_acceleration_mps2: Annotated[
        float | None, Key("acceleration limit, turns included", Unset(Number(1e-3, 1e3)), 3.0)
    ] = None
    rest_at_ends: Annotated[
        bool, Key("whether that limit also holds from rest, and to rest at the finish", Flag())
    ] = False
    battery_j: Annotated[float, _number("energy for propulsion", 1e-3, 1e15)] = 20_000.0
    takeoff_landing_j: Annotated[float, _number("part of it to climb and to land", 0, 1e15)] = 0.0
    power_curve_w: Annotated[
        Pairs | None,
        Key(
            "measured power by air speed, in place of the rotor's constants",
            Unset(_POWER_CURVE),
            ((0, 470), (6, 455), (12, 490)),
        ),
    ] = None
    hover_power_w: Annotated[
        float | None,
        _optional("power at every speed, in place of those constants", 1e-3, 1e7, 470.0),
    ] = None
    power_std: Annotated[
        float, _deviation("deviation of a flight's propulsion, as a share of it", 0.25)
    ] = 0.0

    wind_mps: Annotated[float, _number("speed of the mean wind", 0, 100)] = 0.0
    wind_from_deg: Annotated[
        float, _number("where the mean wind comes from, clockwise from north", 0, 360)
    ] = 270.0
    wind_std_mps: Annotated[float, _deviation("deviation of the wind on each axis", 50)] = 0.0
    wind_epsilon: Annotated[
        float | None,
        _optional("target for breaking the battery or the speed limit", 1e-9, 0.5, 0.01),
    ] = None

    blade_power_w: Annotated[float, _number("blade profile power in hover, P₀", 1e-3, 1e6)] = 79.86
    induced_power_w: Annotated[float, _number("induced power in hover, Pᵢ", 0, 1e6)] = 88.63
    tip_speed_mps: Annotated[float, _number("speed of the blade tips", 1, 1e4)] = 120.0
    induced_speed_mps: Annotated[float, _number("induced speed in hover, v₀", 1e-2, 1e3)] = 4.03
    drag_ratio: Annotated[float, _number("fuselage drag ratio, d₀", 0, 100)] = 0.6
    air_density_kgm3: Annotated[float, _number("air density", 1e-3, 100)] = 1.225
    rotor_solidity: Annotated[float, _number("rotor solidity, s", 1e-4, 1)] = 0.05
    rotor_area_m2: Annotated[float, _number("rotor disc area, A", 1e-4, 1e4)] = 0.503

    data_mbit: Annotated[Numbers, _each("data of a node, D", 0, 1e9, "node")] = 170.0
    node_max_power_w: Annotated[Numbers, _each("power limit of a node", 1e-9, 1e6, "node")] = 1.0
    ground_bandwidth_mhz: Annotated[float, _number("ground bandwidth, B₁", 1e-6, 1e5)] = 3.0
    reference_gain_db: Annotated[float, _number("ground channel gain at 1 m, β₀", -200, 50)] = -60.0
    noise_dbm: Annotated[float, _number("noise power at the UAV, σ₀²", -200, 30)] = -105.0
    ground_carrier_ghz: Annotated[
        float | None, _optional("ground carrier, in place of reference_gain_db", 0.03, 1e3, 2.4)
    ] = None
    noise_figure_db: Annotated[
        float | None,
        _optional("noise figure of the UAV's receiver, in place of noise_dbm", 0, 60, 6.0),
    ] = None
    snr_gap_db: Annotated[float, _number("gap between a real radio and capacity, Γ", 0, 60)] = 0.0
    min_snr_db: Annotated[
        float | None, _optional("least SNR at which a node is heard", -60, 100, 5.0)
    ] = None
    max_rate_mbps: Annotated[
        Numbers | None,
        Key("top rate of a node", Unset(OneOrEach(Number(1e-9, NO_RATE_LIMIT), "node")), 54.0),
    ] = None
    node_gain_db: Annotated[
        Numbers, Key("gain of a node's link", OneOrEach(Number(-100, 100), "node", as_text=True))
    ] = 0.0
    elevation_gain_db: Annotated[
        Pairs | None,
        Key("gain of the antennas by elevation", Unset(_PATTERN), ((0, 2), (60, -4), (90, -16))),
    ] = None
    power_control: Annotated[bool, Key("whether a node can send below its power limit", Flag())] = (
        True
    )
    ground_channel: Annotated[
        str, Key("the surroundings that can block a node", Choice(tuple(CHANNELS)))
    ] = "free_space"
    los_a: Annotated[
        float | None, _optional("a of the line-of-sight law; unset, the channel's", 1e-3, 90, 9.61)
    ] = None
    los_b: Annotated[
        float | None, _optional("b of the line-of-sight law; unset, the channel's", 1e-3, 10, 0.16)
    ] = None
    los_loss_db: Annotated[
        float | None, _optional("extra loss of a clear line; unset, the channel's", 0, 100, 1.0)
    ] = None
    blocked_loss_db: Annotated[
        float | None, _optional("extra loss of a blocked line; unset, the channel's", 0, 100, 20.0)
    ] = None
    path_loss_exponent: Annotated[float, _number("path-loss exponent, α", 1, 6)] = 2.0
    rician_k_db: Annotated[
        float | None, _optional("Rician factor of a clear line's fading, K", -40, 60, 10.0)
    ] = None
    shadowing_db: Annotated[float, _deviation("deviation of the shadowing, σ", 30)] = 0.0
    shadowing_distance_m: Annotated[
        float, _number("correlation distance of shadowing and blockage", 1e-3, 1e6)
    ] = 50.0
    position_std_m: Annotated[
        float, _deviation("deviation of a node's true place, on each axis", 1e4)
    ] = 0.0
    ground_epsilon: Annotated[
        float | None, _optional("outage target of the ground link in a slot", 1e-9, 0.5, 0.01)
    ] = None
    rate_control: Annotated[
        str, Key("whether a slot's rate follows its channel", Choice(("fixed", "adaptive")))
    ] = "fixed"

    cycles_per_bit: Annotated[float, _number("processor cycles per bit, c₀", 1e-3, 1e9)] = 100.0
    max_cpu_ghz: Annotated[float, _number("processor speed limit", 1e-6, 1e6)] = 6.0
    capacitance: Annotated[float, _number("effective switched capacitance, γ", 0, 1e-18)] = 1e-27
    result_ratio: Annotated[float, _number("result bits per data bit, o", 1e-6, 100)] = 0.1

    uav_max_power_w: Annotated[float, _number("UAV transmit power limit", 1e-9, 1e6)] = 10.0
    satellite_bandwidth_mhz: Annotated[float, _number("satellite bandwidth, B₂", 1e-6, 1e5)] = 30.0
    carrier_ghz: Annotated[float, _number("carrier frequency", 1e-3, 1e3)] = 20.0
    satellite_range_km: Annotated[Numbers, _each("range to the satellite", 1, 1e6, "slot")] = 600.0
    satellite_visible: Annotated[
        bool | tuple[bool, ...], Key("whether a slot can forward", OneOrEach(Flag(), "slot"))
    ] = True
    antennas: Annotated[int, Key("satellite antennas, M", Count(1, MAX_ANTENNAS))] = 8
    antenna_gain_db: Annotated[float, _number("transmit times peak receive gain", -50, 150)] = 18.0
    antenna_offset_db: Annotated[
        Numbers, _each("an antenna's gain above antenna_gain_db", -60, 60, "antenna")
    ] = 0.0
    noise_temperature_k: Annotated[float, _number("satellite noise temperature", 1, 1e6)] = 207.0
    antenna_spacing_wavelengths: Annotated[float, _number("antenna spacing", 1e-3, 1e3)] = 0.5
    direction_cosine: Annotated[
        Numbers, _each("cosine of the angle between link and array axis", -1, 1, "slot")
    ] = 1.0
    off_boresight_deg: Annotated[float, _number("angle off the beam's axis, φ", 0, 90)] = 0.0
    half_power_angle_deg: Annotated[
        float | None, Key("angle at which the beam is 3 dB down", Unset(Number(1e-3, 90)), 0.4)
    ] = None
    rain_log_mean: Annotated[float, _number("mean of ln(rain loss in dB)", -50, 5)] = -8.6
    rain_log_std: Annotated[float, _number("deviation of ln(rain loss in dB)", 0, 5)] = 0.3
    rain_loss_db: Annotated[
        Numbers | None,
        Key(
            "a fixed rain loss, in place of the lognormal",
            Unset(OneOrEach(Number(0, MAX_RAIN_LOSS_DB), "slot")),
            3.0,
        ),
    ] = None

    phase_std_deg: Annotated[float, _number("deviation of the phase error, ϱ", 0, 180)] = 50 / 360
    phase_correlation: Annotated[
        float | tuple[tuple[float, ...], ...],
        Key("r, for a correlation of r^|i−j| between antennas i and j", Correlation()),
    ] = 0.0
    epsilon: Annotated[
        Numbers, Key("outage target, ε", OneOrEach(Number(0, 1, exclusive=True), "slot"))
    ] = 0.2
    epsilon_scope: Annotated[
        str, Key("whether ε bounds each slot or the whole flight", Choice(("slot", "flight")))
    ] = "slot"
    mission_epsilon: Annotated[
        float | None,
        _optional("target for the failure of the whole mission", MIN_MISSION_EPSILON, 0.5, 0.01),
    ] = None

    uav_weight: Annotated[float, _number("weight of computing and forwarding, η₁", 0, 1e6)] = 0.1
    propulsion_weight: Annotated[float, _number("weight of propulsion, η₂", 0, 1e6)] = 0.001

    policy: Annotated[
        str | Callable[..., Any] | None,
        Key(
            "what steers flights that are tested in time",
            Unset(ChoiceOrFunction(POLICIES)),
            "feedback",
        ),
    ] = None
    time_limit_s: Annotated[
        float | None, _optional("when such a flight must end; unset, duration_s", 1e-3, 1e9, 140.0)
    ] = None
    time_step_s: Annotated[float, _number("step of a flight in time, Δ", 1e-9, 1e6)] = 0.2
    fading_coherence_s: Annotated[float, _number("how long a fade lasts in it", 0, 1e9)] = 1.0
    phase_coherence_s: Annotated[float, _number("how long phase errors last in it", 0, 1e9)] = 1.0

    def __init__(self, /, **keys: Any) -> None:
        with naming_as_given(keys, KEYS):
            keys = known_keys(keys, KEYS)
            super().__init__(**{name: checked(name, keys[name], KEYS[name].rule) for name in keys})
            given = _stated(vars(self), self.model_fields_set)
            vars(self).update(derived_values(vars(self), given))
            self._check_lengths({"slot": self.slots, "antenna": self.antennas})
            check_combinations(vars(self), given)
        self._blockage()  # which checks the channel's constants

    @property
    def ground(self) -> GroundChannel:
        """The law of the ground link, with the named channel's constants filled in."""
        return GroundChannel(
            self._blockage(),
            self.path_loss_exponent,
            self.rician_k_db,
            self.shadowing_db,
            self.shadowing_distance_m,
            self.position_std_m,
            self.elevation_gain_db or (),
        )

    @property
    def forwards(self) -> bool:
        """Whether there is a satellite to forward to."""
        return self.backhaul != "none"

    @property
    def chooses_duration(self) -> bool:
        """Whether ``duration_s`` is only the longest, by ``free_duration`` or by the objective."""
        return chooses_duration(vars(self))

    @property
    def wind(self) -> Wind:
        """The law of the wind."""
        return Wind(self.wind_mps, self.wind_from_deg, self.wind_std_mps)

    def replace(self, **keys: Any) -> Self:
        """Make a copy with some keys changed.

        Parameters
        ----------
        **keys
            As for a new scenario. None unsets a key that is unset by default.

        Returns
        -------
        Scenario
            The copy.

        Raises
        ------
        InputError
            As a new scenario does.
        """
        kept = _stated(vars(self), self.model_fields_set) - {stored_key(key, KEYS) for key in keys}
        return type(self)(**{name: getattr(self, name) for name in kept}, **keys)

    def check_node_count(self, nodes: int) -> None:
        """Raises InputError unless every per-node list has this many entries."""
        self._check_lengths({"node": nodes})

    def __repr_args__(self) -> list[tuple[str, Any]]:
        fields = type(self).model_fields
        return [(name, value) for name, value in self if value != fields[name].default]

    def _repr_html_(self) -> str:
        changed = {name: shown(value) for name, value in self.__repr_args__()}
        return html_table("Scenario: the paper's values" + ", except" * bool(changed), changed)

    def _check_lengths(self, counts: dict[str, int]) -> None:
        for name, key in KEYS.items():
            value = getattr(self, name)
            rule = when_set(key.rule)
            if not isinstance(rule, OneOrEach) or not isinstance(value, tuple):
                continue
            per = rule.per
            if len(value) != counts.get(per, len(value)):
                raise InputError(
                    f"{name} has {len(value):,} entries for {counts[per]:,} {per}s; "
                    f"it must be one value, or a list with one per {per}"
                )

    def _blockage(self) -> Blockage | None:
        constants = {name: getattr(self, name) for name in Blockage._fields}
        return blockage_of(self.ground_channel, constants)


KEYS: dict[str, Key] = {name: field.metadata[0] for name, field in Scenario.model_fields.items()}
DEFAULTS: dict[str, Any] = {name: field.default for name, field in Scenario.model_fields.items()}


def _stated(values: dict[str, Any], given: set[str]) -> set[str]:
    """A dump of all keys also has those that another key has replaced."""
    if len(given) < len(KEYS):
        return given
    replaced = {name for key, own in IN_PLACE_OF.items() if values[key] is not None for name in own}
    unused = {name for name in replaced if values[name] == DEFAULTS[name]}
    return given - unused - (replaced & {"slots"})


def epsilon_within(scenario: Scenario, mission_epsilon: float) -> float:
    """A round ε that leaves most of a mission's target to the rest. The largest costs dearly."""
    slots = scenario.slots if scenario.epsilon_scope == "slot" else 1
    return float(f"1e{math.floor(math.log10(mission_epsilon / slots / 3))}")
