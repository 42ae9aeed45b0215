"""Recomputes a design's energy and the margin of every limit, with no help from a solver."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model import ground
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Design, Energy, energy_of
from ntnrobust.model.problem import TOLERANCE, Problem, peak_acceleration

# The scenario key that sets each limit, where one does.
LIMIT_KEYS = {
    "speed": "max_speed_mps",
    "battery": "battery_j",
    "acceleration": "max_acceleration_mps2",
    "wind": "wind_epsilon",
    "node_power": "node_max_power_w",
    "fixed_power": "power_control",
    "node_rate": "max_rate_mbps",
    "least_snr": "min_snr_db",
    "demand": "data_mbit",
    "processor": "max_cpu_ghz",
    "uav_power": "uav_max_power_w",
}


@dataclass(frozen=True)
class Audit:
    """A design's energy, and how well it keeps to each limit.

    Attributes
    ----------
    energy : Energy
        The four parts and their weighted `total`, in J.
    margins : dict of str to float
        The least slack of each limit, (allowed − used) over the larger of the two. A broken
        limit's is negative. For `wind`, and for `ground_link` under `ground_epsilon`, what is
        used is the chance of failure.
    """

    energy: Energy
    margins: dict[str, float]

    @property
    def violations(self) -> dict[str, float]:
        """The margins of the limits that are broken by more than one part in a million."""
        return _violations(self.margins)

    @property
    def passed(self) -> bool:
        """Whether the design keeps to every limit."""
        return not self.violations

    @property
    def faults(self) -> str:
        """The broken limits and their relative excess, as words for a reason."""
        return faults_of(self.margins)


def _violations(margins: dict[str, float]) -> dict[str, float]:
    # Written so that a NaN counts as a violation.
    return {name: slack for name, slack in margins.items() if not slack >= -TOLERANCE}


def faults_of(margins: dict[str, float]) -> str:
    """The broken limits, their scenario keys and their relative excess; empty if none is broken."""
    return ", ".join(
        f"{name}{f' ({LIMIT_KEYS[name]})' if name in LIMIT_KEYS else ''} by {-slack:.2g}"
        for name, slack in _violations(margins).items()
    )


def audit(problem: Problem, design: Design) -> Audit:
    """Checks a design against the exact laws, not against the tables that solvers use."""
    if not _well_formed(problem, design):
        return Audit(Energy(*[np.nan] * 5), {"well_formed": -np.inf})
    energy = energy_of(problem, design)
    bits, share, served = design.offloaded_bits, design.offload_share, design.served_node
    listening, forwarding = share * problem.slot_time, (1 - share) * problem.slot_time
    limit, busy = problem.node_max_power[served], bits > 0
    margins = path_margins(problem, design.position) | {
        "offload_share": _slack(share, 1.0),
        "node_power": _slack(design.node_power, limit),
        **_ground_margins(problem, design),
        "demand": _slack(problem.demand, np.bincount(served, bits, problem.nodes)),
    }
    if not problem.power_control:
        margins["fixed_power"] = _slack(limit * busy, design.node_power)
    if np.isfinite(problem.node_max_rate).any():
        margins["node_rate"] = _slack(bits / problem.node_max_rate[served], listening)
    if not problem.forwards:
        return Audit(energy, margins)
    satellite_rate = problem.satellite_rate(design.uav_power, design.array_gain)
    error_free_gain = np.abs(np.conj(design.beam) @ problem.antenna_amplitude) ** 2
    margins |= {
        "processor": _slack(problem.cycles_per_bit * bits, listening * problem.max_cpu),
        "uav_power": _slack(design.uav_power, problem.uav_max_power),
        "satellite_link": _slack(problem.result_ratio * bits, forwarding * satellite_rate),
        "beam_norm": -float(np.abs(np.linalg.norm(design.beam, axis=-1) - 1).max()),
        "array_gain": _slack(design.array_gain, error_free_gain),
    }
    return Audit(energy, margins)


def path_margins(problem: Problem, position: Floats) -> dict[str, float]:
    """The margins that depend on the path alone. Speed and battery are those in the mean wind."""
    miss = np.linalg.norm(position[[0, -1]] - [problem.start, problem.finish], axis=1)
    margins = {
        "ends": -float(miss.max()) / min(problem.max_speed * problem.slot_time, problem.altitude),
        "speed": _slack(problem.air_speeds(position), problem.max_speed),
        "battery": _slack(problem.propulsion(position), problem.battery),
    }
    if np.isfinite(problem.max_acceleration):
        peak = peak_acceleration(position, problem.slot_time, problem.rest_at_ends)
        margins["acceleration"] = _slack(peak, problem.max_acceleration)
    if problem.wind_epsilon:
        margins["wind"] = _slack(problem.wind_failure(position), problem.wind_epsilon)
    return margins


def _ground_margins(problem: Problem, design: Design) -> dict[str, float]:
    channel, altitude, bits = problem.ground, problem.altitude, design.offloaded_bits
    offset = design.position[1:] - problem.node_position[design.served_node]
    distance, busy = np.linalg.norm(offset, axis=1), bits > 0
    signal = design.node_power * problem.ground_gain * problem.node_gain[design.served_node]
    nats = design.offload_share * problem.slot_time * problem.ground_bandwidth / np.log(2)
    if problem.ground_epsilon is None or not ground.is_random(channel):
        snr = signal / 10 ** (ground.counted_loss_db(channel, altitude, None, distance) / 10)
        heard = {"least_snr": _slack(problem.min_snr * busy, snr)} if problem.min_snr else {}
        return {"ground_link": _slack(bits, nats * np.log1p(snr / problem.snr_gap))} | heard
    with np.errstate(all="ignore"):  # bits with no time or no power bear no loss at all
        needed = problem.snr_gap * np.expm1(bits[busy] * (1 - TOLERANCE) / nats[busy])
        needed = np.maximum(needed, problem.min_snr * (1 - TOLERANCE))
        bearable = np.fmax(10 * np.log10(signal[busy] / needed), -1e4)
    chance = ground.outage_chance(channel, altitude, distance[busy], bearable)
    return {"ground_link": _slack(chance.max(initial=0.0), problem.ground_epsilon)}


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
