"""Recomputes a design's energy and the margin of every limit, with no help from a solver."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.design import Design
from ntnrobust.model.energy import Energy, energy_of
from ntnrobust.model.problem import Problem, peak_acceleration

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Audit:
    """`margins` has the smallest relative slack of each limit; a broken limit's is negative."""

    energy: Energy
    margins: dict[str, float]

    @property
    def violations(self) -> dict[str, float]:
        # Written so that a NaN counts as a violation.
        return {name: slack for name, slack in self.margins.items() if not slack >= -TOLERANCE}

    @property
    def passed(self) -> bool:
        return not self.violations


def audit(problem: Problem, design: Design) -> Audit:
    if not _well_formed(problem, design):
        return Audit(Energy(*[np.nan] * 5), {"well_formed": -np.inf})
    energy = energy_of(problem, design)
    bits, share, served = design.offloaded_bits, design.offload_share, design.served_node
    listening, forwarding = share * problem.slot_time, (1 - share) * problem.slot_time
    distance = problem.squared_distance(design.position, served)
    ground_rate = problem.ground_rate(design.node_power, distance)
    satellite_rate = problem.satellite_rate(design.uav_power, design.array_gain)
    miss = np.linalg.norm(design.position[[0, -1]] - [problem.start, problem.finish], axis=1)
    error_free_gain = np.abs(np.conj(design.beam) @ problem.antenna_amplitude) ** 2
    margins = {
        "ends": -float(miss.max()) / min(problem.max_speed * problem.slot_time, problem.altitude),
        "speed": _slack(problem.speeds(design.position), problem.max_speed),
        "battery": _slack(energy.propulsion, problem.battery),
        "offload_share": _slack(share, 1.0),
        "node_power": _slack(design.node_power, problem.node_max_power[served]),
        "ground_link": _slack(bits, listening * ground_rate),
        "demand": _slack(problem.demand, np.bincount(served, bits, problem.nodes)),
        "processor": _slack(problem.cycles_per_bit * bits, listening * problem.max_cpu),
        "uav_power": _slack(design.uav_power, problem.uav_max_power),
        "satellite_link": _slack(problem.result_ratio * bits, forwarding * satellite_rate),
        "beam_norm": -float(np.abs(np.linalg.norm(design.beam, axis=-1) - 1).max()),
        "array_gain": _slack(design.array_gain, error_free_gain),
    }
    if np.isfinite(problem.max_acceleration):
        peak = peak_acceleration(design.position, problem.slot_time)
        margins["acceleration"] = _slack(peak, problem.max_acceleration)
    return Audit(energy, margins)


def _slack(used: ArrayLike, allowed: ArrayLike) -> float:
    """The least (allowed − used) relative to the larger of the two. Using nothing has slack 1."""
    used, allowed = np.broadcast_arrays(used, allowed)
    size = np.maximum(np.abs(used), np.abs(allowed))
    return float(np.divide(allowed - used, size, out=np.ones(size.shape), where=size != 0).min())


def _well_formed(problem: Problem, design: Design) -> bool:
    slots, antennas = problem.slots, len(problem.antenna_amplitude)
    amounts = (design.offloaded_bits, design.offload_share, design.node_power, design.uav_power)
    served = design.served_node
    return bool(
        design.position.shape == (slots + 1, 2)
        and all(values.shape == (slots,) for values in (served, *amounts))
        and np.shape(design.array_gain) in ((), (slots,))
        and design.beam.shape in ((antennas,), (slots, antennas))
        and np.issubdtype(served.dtype, np.integer)
        and np.all((served >= 0) & (served < problem.nodes))
        and all(np.all(np.isfinite(v) & (v >= 0)) for v in (*amounts, np.array(design.array_gain)))
        and np.all(np.isfinite(design.position))
        and np.all(np.isfinite(design.beam))
    )
