"""Restates a problem in the kernels' units."""

from functools import lru_cache

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.distance_law import DistanceLaw
from ntnrobust.model.problem import Problem
from ntnrobust.model.propulsion import endurance_speed
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.records import DEMAND, Craft, Law, Radio, Route, Terms


def data_unit(problem: Problem) -> float:
    """Bits in the kernels' unit of data."""
    return float(problem.ground_bandwidth * problem.slot_time / np.log(2))


def senders(problem: Problem) -> Ints:
    """The nodes that have data. The kernels know no others."""
    return np.flatnonzero(problem.demand > 0)


def terms_of(problem: Problem, route: Route, array_gain: float | Floats) -> Terms:
    radio, law, craft, nodes = _shared_terms(problem)
    gain = problem.satellite_gain * array_gain
    weight = problem.uav_weight * problem.slot_time
    forward = np.divide(weight, gain, out=np.zeros(len(gain)), where=gain > 0)
    snr = problem.uav_max_power * gain
    efficiency = np.log1p(snr)
    excess = np.where(snr > 1e-5, efficiency * (snr + 1) - snr, snr**2 * (0.5 - snr / 6))
    uplink = np.column_stack([forward, efficiency / radio.spread, forward * snr, forward * excess])
    return Terms(radio, law, craft, route, nodes, uplink, np.flatnonzero(gain > 0))


def effective_distances(problem: Problem, horizontal_squared: Floats) -> Floats:
    """D in the kernels' terms, which count a loss that is the same everywhere into the gain."""
    law = problem.distance_law
    return law(problem.altitude**2 + horizontal_squared) / law.factor


@lru_cache(maxsize=8)
def law_of(law: DistanceLaw) -> Law:
    # numba would compile all kernels again for a table that is read-only.
    return Law(law.table.copy(), float(law.altitude**2 - law.shift), law.first, 1 / law.step)


@lru_cache(maxsize=8)
def _shared_terms(problem: Problem) -> tuple[Radio, Law, Craft, Floats]:
    """What does not depend on the array gain."""
    time, unit, rotor = problem.slot_time, data_unit(problem), problem.rotor
    cycles, law = problem.cycles_per_bit * unit, problem.distance_law
    ground_gain = problem.ground_gain / law.factor
    radio = Radio(
        ground=time / ground_gain,
        compute=problem.uav_weight * problem.capacitance * cycles**3 / time**2,
        cpu_rate=problem.max_cpu * time / cycles,
        spread=problem.result_ratio * problem.ground_bandwidth / problem.satellite_bandwidth,
    )
    least_drain = problem.duration * rotor.least_power(0, problem.max_speed)
    craft = Craft(
        drain=rotor.curve(time),
        best_step=time * endurance_speed(rotor),
        max_step=time * problem.max_speed,
        max_bend=time**2 * problem.max_acceleration,
        rest_at_ends=bool(problem.rest_at_ends and problem.max_acceleration < np.inf),
        drift_x=float(problem.drift[0]),
        drift_y=float(problem.drift[1]),
        battery=problem.battery,
        spare_battery=max(
            problem.battery - least_drain, tuning.LEAST_SPARE_BATTERY * problem.battery
        ),
        weight=problem.propulsion_weight,
    )
    peak_snr = problem.node_max_power * ground_gain
    nodes = np.column_stack([problem.node_position, problem.demand / unit, peak_snr])
    return radio, law_of(law), craft, np.ascontiguousarray(nodes[senders(problem)])


@lru_cache(maxsize=8)
def rough_energy(problem: Problem) -> float:
    """The energy's order of magnitude, the same for every array gain."""
    radio, _, _, nodes = _shared_terms(problem)
    gains = problem.satellite_gain[problem.satellite_gain > 0] * problem.peak_array_gain
    load = float(nodes[:, DEMAND].sum()) / len(gains)
    distance = float(effective_distances(problem, nodes[:, :2].var(axis=0).sum() / 4))
    rate = min(1.2 * load, radio.cpu_rate, 200)
    ground = min(
        radio.ground * distance * np.expm1(rate), problem.slot_time * problem.node_max_power.max()
    )
    forward = min(np.expm1(min(radio.spread * load, 200)) / gains.mean(), problem.uav_max_power)
    slot = ground + radio.compute * rate**3 + problem.uav_weight * problem.slot_time * forward
    flight = problem.duration * problem.rotor.least_power(0, problem.max_speed)
    return float(len(gains) * slot + problem.propulsion_weight * flight)
