"""Restates a problem in the kernels' units."""

from functools import lru_cache

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.distance_law import DistanceLaw
from ntnrobust.model.measured_curve import MeasuredCurve
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.records import (
    DEMAND,
    GROUND_COST,
    HIGHEST_RATE,
    Craft,
    Law,
    Radios,
    Route,
    Terms,
)
from ntnrobust.solvers.joint.rings import rings_of

# The kernels need finite rates. No node reaches the first, and the second takes no time beside it.
_ANY_RATE, _AT_ONCE = 1e3, 1e15


def data_unit(problem: Problem) -> float:
    """Bits in the kernels' unit of data."""
    return float(problem.ground_bandwidth * problem.slot_time / np.log(2))


def senders(problem: Problem) -> Ints:
    """The nodes that have data. The kernels know no others."""
    return np.flatnonzero(problem.demand > 0)


def terms_of(problem: Problem, route: Route, array_gain: float | Floats) -> Terms:
    radios, law, craft, nodes = _shared_terms(problem)
    if not problem.forwards:
        uplink = np.outer(problem.satellite_gain > 0, [0, _AT_ONCE, 0, 0])
        return Terms(
            radios, law, craft, route, nodes, uplink, np.flatnonzero(problem.satellite_gain)
        )
    gain = problem.satellite_gain * array_gain
    weight = problem.uav_weight * problem.slot_time
    forward = np.divide(weight, gain, out=np.zeros(len(gain)), where=gain > 0)
    snr = problem.uav_max_power * gain
    efficiency = np.log1p(snr)
    excess = np.where(snr > 1e-5, efficiency * (snr + 1) - snr, snr**2 * (0.5 - snr / 6))
    uplink = np.column_stack([forward, efficiency / radios.spread, forward * snr, forward * excess])
    return Terms(radios, law, craft, route, nodes, uplink, np.flatnonzero(gain > 0))


def effective_distances(problem: Problem, horizontal_squared: Floats) -> Floats:
    """D in the kernels' terms, which count a loss that is the same everywhere into the gain."""
    law = problem.distance_law
    return law(problem.altitude**2 + horizontal_squared) / law.factor


@lru_cache(maxsize=8)
def law_of(law: DistanceLaw) -> Law:
    # numba would compile all kernels again for a table that is read-only.
    return Law(law.table.copy(), float(law.altitude**2 - law.shift), law.first, 1 / law.step)


@lru_cache(maxsize=8)
def _shared_terms(problem: Problem) -> tuple[Radios, Law, Craft, Floats]:
    """What does not depend on the array gain."""
    time, unit = problem.slot_time, data_unit(problem)
    cycles, law = problem.cycles_per_bit * unit, problem.distance_law
    gain, demand = problem.coded_gain / law.factor, problem.demand / unit
    peak_snr, least_snr = problem.node_max_power * gain, problem.min_snr / problem.snr_gap
    highest = np.minimum(problem.node_max_rate * time / unit, problem.max_cpu * time / cycles)
    highest = highest.clip(max=_ANY_RATE) if np.isinf(highest).any() else highest

    # These two columns are read only if a node has a least ratio.
    best_snr = peak_snr * law.factor / law.lower_bound(problem.altitude**2)
    floor_snr = np.minimum(least_snr, best_snr) if problem.power_control else best_snr
    needed = demand / np.minimum(np.log1p(least_snr or best_snr), highest)
    used = (demand / np.minimum(np.log1p(floor_snr), highest).clip(min=1e-100)).clip(1e-100, 1)
    smoothing = tuning.FLOOR_SMOOTHING * time * problem.node_max_power * floor_snr / best_snr / used
    columns = problem.node_position, demand, peak_snr, time / gain, highest, needed, smoothing

    scale, sends = tuning.RANGE_SCALE * _usual_way(problem), senders(problem)
    margin, rings = tuning.RANGE_MARGIN * scale, np.empty((len(sends), 0))
    if least_snr:
        farthest = law.factor * peak_snr[sends] / least_snr  # rounding must not cut off its edge
        rings = rings_of(problem, farthest * (1 + tuning.ACCEPTED_EXCESS), margin)
    radios = Radios(
        compute=problem.uav_weight * problem.capacitance * cycles**3 / time**2,
        spread=problem.result_ratio * problem.ground_bandwidth / problem.satellite_bandwidth,
        least_snr=least_snr if problem.power_control else np.inf,
        rings=rings,
        range_scale=scale,
        range_margin=margin,
    )
    return (
        radios,
        law_of(law),
        _craft(problem),
        np.ascontiguousarray(np.column_stack(columns)[sends]),
    )


def _usual_way(problem: Problem) -> float:
    """About how far the UAV flies from one node to the next."""
    points = np.vstack([problem.node_position, problem.start, problem.finish])
    across = np.linalg.norm(np.ptp(points, axis=0)) / np.sqrt(problem.nodes) or problem.altitude
    return float(min(across, problem.duration * problem.max_speed / problem.nodes))


def _craft(problem: Problem) -> Craft:
    time, rotor, battery = problem.slot_time, problem.rotor, problem.usable_battery
    step, tension = time * problem.max_speed, 0.0
    if isinstance(rotor, MeasuredCurve):
        cost = problem.propulsion_weight * time * rotor.least_power(0, problem.max_speed)
        tension = 2 * tuning.FLAT_TENSION * cost / step**2
    return Craft(
        drain=rotor.curve(time),
        best_step=time * rotor.endurance_speed,
        max_step=step,
        max_bend=time**2 * problem.max_acceleration,
        rest_at_ends=bool(problem.rest_at_ends and problem.max_acceleration < np.inf),
        drift_x=float(problem.drift[0]),
        drift_y=float(problem.drift[1]),
        battery=battery,
        spare_battery=max(
            battery - problem.least_propulsion(), tuning.LEAST_SPARE_BATTERY * battery
        ),
        weight=problem.propulsion_weight,
        takeoff_landing=problem.takeoff_landing,
        tension=tension,
    )


@lru_cache(maxsize=8)
def rough_energy(problem: Problem) -> float:
    """The energy's order of magnitude, the same for every array gain."""
    radios, _, _, nodes = _shared_terms(problem)
    gains = problem.satellite_gain[problem.satellite_gain > 0] * problem.peak_array_gain
    load = float(nodes[:, DEMAND].sum()) / len(gains)
    distance = float(effective_distances(problem, nodes[:, :2].var(axis=0).sum() / 4))
    rate = min(1.2 * load, nodes[:, HIGHEST_RATE].max(), 200)
    snr = max(np.expm1(rate), radios.least_snr)
    ground = nodes[:, GROUND_COST].max() * distance * snr
    ground = min(ground, problem.slot_time * problem.node_max_power.max())
    forward = min(np.expm1(min(radios.spread * load, 200)) / gains.mean(), problem.uav_max_power)
    slot = ground + radios.compute * rate**3 + problem.uav_weight * problem.slot_time * forward
    return float(len(gains) * slot + problem.propulsion_weight * problem.least_propulsion())
