"""A scenario and its nodes in SI units: all that solvers and the audit know of the world."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model import channel
from ntnrobust.model.arrays import Floats
from ntnrobust.model.propulsion import Rotor
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.topology import checked_positions


@dataclass(frozen=True, eq=False)
class Problem:
    """It holds nothing about phase errors, so all schemes and outage targets share one problem.

    Problems with the same numbers are equal and hash alike, which lets solvers cache their work.
    """

    slots: int
    slot_time: float  # δ
    altitude: float
    start: Floats
    finish: Floats
    max_speed: float
    battery: float
    rotor: Rotor
    node_position: Floats  # (nodes, 2)
    demand: Floats  # bits, per node
    node_max_power: Floats  # per node
    ground_bandwidth: float
    ground_gain: float  # β₀/σ₀², the signal-to-noise ratio of 1 W at 1 m
    cycles_per_bit: float
    max_cpu: float
    capacitance: float
    result_ratio: float
    uav_max_power: float
    satellite_bandwidth: float
    satellite_gain: Floats  # a², per slot
    antenna_amplitude: Floats  # α, per antenna
    uav_weight: float
    propulsion_weight: float
    max_acceleration: float = np.inf

    @property
    def nodes(self) -> int:
        return len(self.node_position)

    @property
    def duration(self) -> float:
        return self.slots * self.slot_time

    @property
    def peak_array_gain(self) -> float:
        """The gain of the best beam when there is no phase error."""
        return float(np.sum(self.antenna_amplitude**2))

    def ground_rate(self, power: ArrayLike, squared_distance: ArrayLike) -> Floats:
        """Bits per second from a node, at this squared slant distance."""
        snr = np.multiply(power, self.ground_gain) / squared_distance
        return self.ground_bandwidth * np.log1p(snr) / np.log(2)

    def satellite_rate(self, power: ArrayLike, array_gain: ArrayLike) -> Floats:
        """Result bits per second to the satellite, for each slot."""
        snr = self.satellite_gain * np.multiply(power, array_gain)
        return self.satellite_bandwidth * np.log1p(snr) / np.log(2)

    def squared_distance(self, position: Floats, served_node: ArrayLike) -> Floats:
        """The squared slant distance of each slot, from waypoints q₀…q_N and a schedule."""
        offset = position[1:] - self.node_position[np.asarray(served_node)]
        return self.altitude**2 + np.sum(offset**2, axis=1)

    def speeds(self, position: Floats) -> Floats:
        return np.linalg.norm(np.diff(position, axis=0), axis=1) / self.slot_time

    @cached_property
    def _content(self) -> tuple[object, ...]:
        values = (getattr(self, field.name) for field in fields(self))
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)


def peak_acceleration(position: Floats, slot_time: ArrayLike) -> Floats:
    """The largest ‖q_{n+1} − 2q_n + q_{n−1}‖/δ² of each path, in m/s². NaN padding is skipped."""
    bends = np.linalg.norm(np.diff(position, 2, axis=-2), axis=-1)
    peak = np.fmax.reduce(bends, axis=-1, initial=0.0) / np.square(slot_time)
    return np.where(np.isnan(position[..., 0, 0]), np.nan, peak)


def build_problem(scenario: Scenario, positions: ArrayLike) -> Problem:
    """Converts to SI. Raises InputError if the positions are bad or do not fit the scenario."""
    node_position = checked_positions(positions)
    nodes = len(node_position)
    scenario.check_node_count(nodes)
    blade_area = scenario.rotor_solidity * scenario.rotor_area_m2
    return Problem(
        slots=scenario.slots,
        slot_time=scenario.duration_s / scenario.slots,
        altitude=scenario.altitude_m,
        start=np.array(scenario.start_m),
        finish=np.array(scenario.finish_m),
        max_speed=scenario.max_speed_mps,
        battery=scenario.battery_j,
        rotor=Rotor(
            blade_power=scenario.blade_power_w,
            induced_power=scenario.induced_power_w,
            tip_speed=scenario.tip_speed_mps,
            induced_speed=scenario.induced_speed_mps,
            drag=0.5 * scenario.drag_ratio * scenario.air_density_kgm3 * blade_area,
        ),
        node_position=node_position,
        demand=1e6 * channel.one_each(scenario.data_mbit, nodes),
        node_max_power=channel.one_each(scenario.node_max_power_w, nodes),
        ground_bandwidth=1e6 * scenario.ground_bandwidth_mhz,
        ground_gain=float(channel.from_db(scenario.reference_gain_db - scenario.noise_dbm + 30)),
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
    )
