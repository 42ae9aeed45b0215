"""A scenario and its nodes in SI units: all that solvers and the audit know of the world."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model import channel
from ntnrobust.model.arrays import Floats
from ntnrobust.model.distance_law import DistanceLaw, distance_law
from ntnrobust.model.errors import InputError
from ntnrobust.model.measured_curve import MeasuredCurve
from ntnrobust.model.nodes import Nodes
from ntnrobust.model.propulsion import Rotor
from ntnrobust.model.scenario import Pairs, Scenario
from ntnrobust.model.wind import WindRisk, scatter_chance, scatter_factor
from ntnrobust.model.world import GroundChannel, Wind

NOTABLE_MISS_M = 5.0  # of a waypoint; see `corner_miss`
# A limit counts as kept up to this relative excess.
TOLERANCE = 1e-6
# What the audit lets pass fails no flight. The rest is room for another order of summing.
ENOUGH = 1 - TOLERANCE * (1 + 1e-6)
# The share of `wind_epsilon` to aim at, so that an iteration need not converge exactly.
WIND_AIM = 0.98


@dataclass(frozen=True, eq=False)
class Problem:
    """A scenario and its nodes in SI units, as a solver is given them.

    It holds nothing about phase errors, so all schemes and outage targets share one problem.
    Problems with the same numbers are equal and hash alike, which lets solvers cache their work.

    Attributes
    ----------
    slots, slot_time : int, float
        N, and the length δ of a slot in s.
    altitude, start, finish : float, ndarray, ndarray
        The height, and the first and last waypoint as [x, y], in m.
    max_speed, max_acceleration, battery : float
        The limits on air speed (m/s), acceleration (m/s², inf if none) and propulsion (J).
    rest_at_ends : bool
        Whether the acceleration limit also holds from rest, and to rest at the finish.
    rotor : Rotor or MeasuredCurve
        ``rotor.power(air_speed)`` is the propulsion power in W.
    takeoff_landing, power_std : float
        The joules to climb and to land, and the relative deviation of a flight's propulsion.
    wind, wind_epsilon : Wind, float or None
        The wind's law, with ``wind.mean`` in m/s, and the limit on `wind_failure`.
    node_position, demand, node_max_power : ndarray
        Each node's [x, y] in m, its data in bits, and its power limit in W.
    ground_bandwidth, ground_gain : float
        B₁ in Hz, and β₀/σ₀², the signal-to-noise ratio of 1 W at 1 m in free space.
    node_gain, node_max_rate : ndarray
        Each node's factor on that ratio, and its top rate in bits per second (inf if none).
    snr_gap, min_snr, power_control : float, float, bool
        Γ and the least ratio that is heard (0 if none), both as plain ratios, and whether a node
        may send below its limit.
    ground, ground_epsilon : GroundChannel, float or None
        The ground link's law and outage target. `ground_rate` takes both into account.
    cycles_per_bit, max_cpu, capacitance, result_ratio : float
        c₀, the processor's limit in Hz, γ, and the result bits per data bit. With no satellite
        the limit is inf, and the last two are 0.
    uav_max_power, satellite_bandwidth : float
        The UAV's transmit power limit in W, and B₂ in Hz.
    satellite_gain, antenna_amplitude : ndarray
        a², the signal-to-noise ratio per W of each slot, and each antenna's relative amplitude.
    uav_weight, propulsion_weight : float
        η₁ and η₂, the weights in the energy.
    """

    slots: int
    slot_time: float
    altitude: float
    start: Floats
    finish: Floats
    max_speed: float
    battery: float
    rotor: Rotor | MeasuredCurve
    node_position: Floats
    demand: Floats
    node_max_power: Floats
    ground_bandwidth: float
    ground_gain: float
    cycles_per_bit: float
    max_cpu: float
    capacitance: float
    result_ratio: float
    uav_max_power: float
    satellite_bandwidth: float
    satellite_gain: Floats
    antenna_amplitude: Floats
    uav_weight: float
    propulsion_weight: float
    max_acceleration: float = np.inf
    ground: GroundChannel = field(default_factory=GroundChannel)
    ground_epsilon: float | None = None
    wind: Wind = field(default_factory=Wind)
    wind_epsilon: float | None = None
    rest_at_ends: bool = False
    takeoff_landing: float = 0.0
    power_std: float = 0.0
    node_gain: Floats = field(default_factory=lambda: np.ones(1))
    node_max_rate: Floats = field(default_factory=lambda: np.full(1, np.inf))
    snr_gap: float = 1.0
    min_snr: float = 0.0
    power_control: bool = True

    def __post_init__(self) -> None:
        # A program that gives a problem other nodes need not know of these two.
        for name in ("node_gain", "node_max_rate"):
            if len(values := vars(self)[name]) != self.nodes and (values == values[0]).all():
                vars(self)[name] = np.full(self.nodes, values[0])

    @property
    def forwards(self) -> bool:
        """Whether there is a satellite to forward to."""
        return self.result_ratio > 0

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.node_position)

    @property
    def node_table(self) -> Nodes:
        """The values that may differ from node to node, as one record."""
        return Nodes._make(vars(self)[name] for name in Nodes._fields)

    @property
    def duration(self) -> float:
        """The flight time in s."""
        return self.slots * self.slot_time

    @property
    def peak_array_gain(self) -> float:
        """The gain of the best beam when there is no phase error."""
        return float(np.sum(self.antenna_amplitude**2))

    @property
    def distance_law(self) -> DistanceLaw:
        """D(s), the squared distance at which free space loses what a design counts on at s."""
        return distance_law(self.ground, self.altitude, self.ground_epsilon)

    @cached_property
    def drift(self) -> Floats:
        """How far the mean wind moves the air in a slot, east and north, in m."""
        return self.wind.mean * self.slot_time

    @property
    def coded_gain(self) -> Floats:
        """For each node, the SNR of 1 W at 1 m over the gap, as Shannon's formula takes it."""
        return self.ground_gain * self.node_gain / self.snr_gap

    def ground_rate(
        self, power: ArrayLike, squared_distance: ArrayLike, node: ArrayLike | None = None
    ) -> Floats:
        """Bits per second that a design counts on from a node, at this squared slant distance.

        `node` is its number, or an array of them. It is needed only where the nodes' radios differ.
        """
        if node is None and len(np.unique([self.node_gain, self.node_max_rate], axis=1).T) > 1:
            raise InputError("the nodes differ in node_gain_db or max_rate_mbps; give the node too")
        node = np.asarray(0 if node is None else node)
        gain = self.ground_gain * self.node_gain[node]
        return self.rate_at(np.multiply(power, gain) / self.distance_law(squared_distance), node)

    def rate_at(self, snr: ArrayLike, node: ArrayLike) -> Floats:
        """A node's bits per second at this SNR, with the gap, its top rate and the least SNR."""
        rate = self.ground_bandwidth * np.log1p(np.divide(snr, self.snr_gap)) / np.log(2)
        heard = np.greater_equal(snr, self.min_snr * ENOUGH)
        return np.minimum(rate, self.node_max_rate[np.asarray(node)]) * heard

    @property
    def best_radius(self) -> float:
        """The horizontal distance at which a node is heard best: 0, unless a null is overhead."""
        if not self.ground.elevation_gain:
            return 0.0
        radii = self.altitude * np.sinh(np.linspace(0, 5, 1000))
        return float(radii[self.distance_law(self.altitude**2 + radii**2).argmin()])

    @property
    def best_rates(self) -> Floats:
        """Each node's bits per second there, at its power limit. None is quite 0."""
        squared, nodes = self.altitude**2 + self.best_radius**2, np.arange(self.nodes)
        return self.ground_rate(self.node_max_power, squared, nodes).clip(min=1e-100)

    def forwarding_rate(self, array_gain: ArrayLike) -> Floats:
        """For each slot, the data bits per second whose results the satellite link can carry."""
        if not self.forwards:
            return np.full(self.slots, np.inf)
        return self.satellite_rate(self.uav_max_power, array_gain) / self.result_ratio

    def satellite_rate(self, power: ArrayLike, array_gain: ArrayLike) -> Floats:
        """Result bits per second to the satellite, for each slot."""
        snr = self.satellite_gain * np.multiply(power, array_gain)
        return self.satellite_bandwidth * np.log1p(snr) / np.log(2)

    def squared_distance(self, position: Floats, served_node: ArrayLike) -> Floats:
        """The squared slant distance of each slot, from waypoints q₀…q_N and a schedule."""
        offset = position[1:] - self.node_position[np.asarray(served_node)]
        return self.altitude**2 + np.sum(offset**2, axis=1)

    def speeds(self, position: Floats) -> Floats:
        """The speed over the ground in each slot, in m/s."""
        return np.linalg.norm(np.diff(position, axis=0), axis=1) / self.slot_time

    def air_speeds(self, position: Floats) -> Floats:
        """The speed through the mean wind in each slot, in m/s. The rotors and the limit see it."""
        return np.linalg.norm(np.diff(position, axis=0) - self.drift, axis=1) / self.slot_time

    def propulsion(self, position: Floats) -> float:
        """The joules that this path takes from the battery in the mean wind."""
        aloft = np.sum(self.slot_time * self.rotor.power(self.air_speeds(position)))
        return float(aloft + self.takeoff_landing)

    def least_propulsion(self, mean_speed: float = 0.0) -> float:
        """A lower bound on that, for any path with at least this mean air speed."""
        aloft = self.duration * self.rotor.least_power(mean_speed, self.max_speed)
        return aloft + self.takeoff_landing

    @property
    def drain_is_random(self) -> bool:
        """Whether a path's propulsion differs between flights, by the wind or by `power_std`."""
        return bool(self.wind.std or self.power_std)

    @property
    def usable_battery(self) -> float:
        """The battery, less the reserve for `power_std` where the wind is certain."""
        if self.wind.std or not self.wind_epsilon:
            return self.battery
        return self.battery / scatter_factor(WIND_AIM * self.wind_epsilon, self.power_std)

    def as_chosen(self, slots: int, data_share: float) -> "Problem":
        """The problem of a stored design, which took so many slots and this share of the data."""
        return replace(self.first_slots(slots), demand=data_share * self.demand)

    def first_slots(self, slots: int) -> "Problem":
        """The problem of a flight that takes only so many of these slots."""
        return replace(self, slots=slots, satellite_gain=self.satellite_gain[:slots])

    def wind_risk(self, position: Floats) -> WindRisk:
        """The law of this path's air speed and propulsion, in a wind whose deviation is above 0."""
        velocity = np.diff(position, axis=0) / self.slot_time
        aircraft = self.max_speed, self.takeoff_landing, self.power_std
        return WindRisk(velocity, self.slot_time, self.rotor, self.wind, *aircraft)

    def wind_failure(self, position: Floats) -> float:
        """The chance that wind and `power_std` break the battery or speed limit on this path."""
        if self.wind.std > 0:
            return self.wind_risk(position).chance(self.max_speed, self.battery)
        speed, energy = self.air_speeds(position).max(), self.propulsion(position)
        if self.power_std and speed <= self.max_speed * (1 + TOLERANCE):
            return scatter_chance(energy, self.battery, self.power_std)
        return float(max(speed / self.max_speed, energy / self.battery) > 1 + TOLERANCE)

    @cached_property
    def _content(self) -> tuple[object, ...]:
        values = (getattr(self, each.name) for each in fields(self))
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)


def with_wind_reserve(problem: Problem, position: Floats) -> Problem:
    """The problem in the mean wind, less the speed and battery that this path must keep in reserve.

    Solve it, and repeat with the new path. At a fixed point where a limit binds, `wind_failure` is
    `WIND_AIM` times `wind_epsilon`, and two limits that bind break equally often. The method is
    known as sequential optimisation and reliability assessment; here its chances are exact.
    """
    if not (problem.wind_epsilon and problem.wind.std):
        return problem
    risk, speed, battery = problem.wind_risk(position), problem.max_speed, problem.battery
    # The two failures overlap, so each may have between half of the target and all of it.
    larger = max(risk.chance(max_speed=speed), risk.chance(battery=battery), 1e-12)
    chance = WIND_AIM * problem.wind_epsilon * larger / max(risk.chance(speed, battery), larger)
    speed_reserve = risk.speed_quantile(chance) - problem.air_speeds(position).max()
    energy_reserve = risk.energy_quantile(chance) - problem.propulsion(position)
    return replace(
        problem,
        max_speed=float(np.clip(speed - speed_reserve, 1e-3 * speed, speed)),
        battery=float(np.clip(battery - energy_reserve, 1e-3 * battery, battery)),
        wind_epsilon=None,
    )


def peak_acceleration(position: Floats, slot_time: ArrayLike, rest_at_ends: bool = False) -> Floats:
    """The largest ‖q_{n+1} − 2q_n + q_{n−1}‖/δ² of each path, in m/s². NaN padding is skipped.

    With `rest_at_ends`, the first and the last step count twice: a slot's velocity is its mean,
    which from rest is at most aδ/2. Such paths must have no padding.
    """
    if rest_at_ends:  # as if it came from the second waypoint and turned back at the first
        before, after = position[..., 1:2, :], position[..., -2:-1, :]
        position = np.concatenate([before, position, after], axis=-2)
    bends = np.linalg.norm(np.diff(position, 2, axis=-2), axis=-1)
    peak = np.fmax.reduce(bends, axis=-1, initial=0.0) / np.square(slot_time)
    return np.where(np.isnan(position[..., 0, 0]), np.nan, peak)


def corner_miss(acceleration: Any, slot_time: Any) -> Any:
    """In m, how far from a waypoint a UAV passes if it takes a slot's time for that corner."""
    return acceleration * slot_time**2 / 8


def build_problem(scenario: Scenario, positions: ArrayLike) -> Problem:
    """Converts to SI. Raises InputError if the positions are bad or do not fit the scenario."""
    problem = Problem(
        **Nodes.of(scenario, positions)._asdict(),
        **ground_radio_and_airframe(scenario),
        slots=scenario.slots,
        slot_time=scenario.duration_s / scenario.slots,
        altitude=scenario.altitude_m,
        start=np.array(scenario.start_m),
        finish=np.array(scenario.finish_m),
        cycles_per_bit=scenario.cycles_per_bit,
        max_cpu=1e9 * scenario.max_cpu_ghz,
        capacitance=scenario.capacitance,
        result_ratio=scenario.result_ratio,
        uav_max_power=scenario.uav_max_power_w,
        satellite_bandwidth=1e6 * scenario.satellite_bandwidth_mhz,
        satellite_gain=channel.satellite_gain(scenario),
        antenna_amplitude=channel.antenna_amplitudes(scenario),
        uav_weight=scenario.uav_weight,
        propulsion_weight=scenario.propulsion_weight,
        max_acceleration=scenario.max_acceleration_mps2 or np.inf,
        ground=scenario.ground,
        ground_epsilon=scenario.ground_epsilon,
        wind=scenario.wind,
        wind_epsilon=scenario.wind_epsilon,
        rest_at_ends=scenario.rest_at_ends,
        power_control=scenario.power_control,
    )
    if scenario.forwards:
        return problem
    # Every slot can then collect, and nothing is processed or left to send.
    carried: dict[str, Any] = {"max_cpu": np.inf, "capacitance": 0.0, "result_ratio": 0.0}
    return replace(problem, satellite_gain=np.ones(scenario.slots), **carried)


def ground_radio_and_airframe(scenario: Scenario) -> dict[str, Any]:
    """The fields of a `Problem` that a stress test takes from the scenario that is really flown."""
    gain_db, noise_dbm = channel.ground_budget_db(scenario)
    least_db = -np.inf if scenario.min_snr_db is None else scenario.min_snr_db
    return {
        "ground_bandwidth": 1e6 * scenario.ground_bandwidth_mhz,
        "ground_gain": float(channel.from_db(gain_db - noise_dbm + 30)),
        "snr_gap": float(channel.from_db(scenario.snr_gap_db)),
        "min_snr": float(channel.from_db(least_db)),
        "max_speed": scenario.max_speed_mps,
        "battery": scenario.battery_j,
        "takeoff_landing": scenario.takeoff_landing_j,
        "power_std": scenario.power_std,
        "rotor": measured_curve(
            scenario.power_curve_w, scenario.hover_power_w, scenario.max_speed_mps
        )
        or _rotor(scenario),
    }


def measured_curve(
    points: Pairs | None, hover_power: float | None, max_speed: float
) -> MeasuredCurve | None:
    """From `power_curve_w` or `hover_power_w`; None if both are unset."""
    if hover_power:
        points = ((0.0, hover_power), (max_speed, hover_power))
    return MeasuredCurve(points, min(max_speed, points[-1][0])) if points else None


def _rotor(scenario: Scenario) -> Rotor:
    blade_area = scenario.rotor_solidity * scenario.rotor_area_m2
    return Rotor(
        blade_power=scenario.blade_power_w,
        induced_power=scenario.induced_power_w,
        tip_speed=scenario.tip_speed_mps,
        induced_speed=scenario.induced_speed_mps,
        drag=0.5 * scenario.drag_ratio * scenario.air_density_kgm3 * blade_area,
    )
