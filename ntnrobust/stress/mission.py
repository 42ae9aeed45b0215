"""Counts what whole flights deliver, and why they fail, block by block."""

from pathlib import Path

import numpy as np

from ntnrobust.compilation.decorator import Compiler
from ntnrobust.model import propulsion
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.causes import SLOT_CAUSES
from ntnrobust.model.problem import ENOUGH
from ntnrobust.model.propulsion import PowerCurve
from ntnrobust.sources.sampling import FlightPlan, Flights
from ntnrobust.stress.result import MissionCounts

compiled = Compiler([Path(__file__), Path(propulsion.__file__)], error_model="numpy")
_power_at = compiled.borrow(propulsion.power_at)


class MissionTally:
    """Every sum runs over the flights in order, so it does not matter how they are cut up."""

    def __init__(self, plan: FlightPlan, adaptive: bool) -> None:
        design, problem = plan.design, plan.problem
        self._plan, self._adaptive = plan, adaptive
        self._bits = design.offloaded_bits[plan.busy]
        listening = design.offload_share[plan.busy] * problem.slot_time
        self._efficiency = np.log(2) * self._bits / (listening * problem.ground_bandwidth)
        with np.errstate(over="ignore"):
            gain = problem.ground_gain * problem.node_gain[plan.nodes]
            self._snr_at_1_m = design.node_power[plan.busy] * gain
            needed = problem.snr_gap * np.expm1(ENOUGH * self._efficiency) / ENOUGH
        self._top_ratio = listening * problem.node_max_rate[plan.nodes] / self._bits
        self._needed_snr = np.where(self._top_ratio < ENOUGH, np.inf, needed.clip(problem.min_snr))
        cycles = problem.cycles_per_bit * self._bits
        processor_ratio = listening * problem.max_cpu / cycles
        self._processor_ratio = np.maximum(np.minimum(processor_ratio, self._top_ratio), 1)
        self._velocity = (np.diff(design.position, axis=0) / problem.slot_time).T.copy()
        self._curve = problem.rotor.curve()
        self._failures = np.zeros(1 + len(SLOT_CAUSES), dtype=np.int64)  # the mission, each cause
        self._undelivered = np.zeros(2)  # the sum of its shares, and of their squares
        self._outages, self._outage_squares = np.zeros(len(plan.busy), dtype=np.int64), 0

    @property
    def allowed_ground_loss(self) -> Floats:
        """The gain at 1 m over the least gain that is no outage, in each busy slot."""
        return self._snr_at_1_m / (ENOUGH * self._needed_snr)

    def add(self, flights: Flights, satellite_ratios: Floats) -> None:
        """Takes the satellite link's completion ratio of each flight and busy slot."""
        problem = self._plan.problem
        snr = self._snr_at_1_m / (problem.altitude**2 + flights.squared_range) * flights.ground_fade
        with np.errstate(invalid="ignore"):  # an infinite power for an infinite need is no outage
            if self._adaptive:
                ratios = np.log1p(snr / problem.snr_gap) / self._efficiency
                ratios = np.minimum(ratios, self._top_ratio) * (snr >= ENOUGH * problem.min_snr)
            else:  # a fixed rate asks only whether a ratio reaches 1, which needs no logarithm
                ratios = snr / self._needed_snr
        battery = problem.battery / ENOUGH / flights.power_factor - problem.takeoff_landing
        limits = problem.max_speed / ENOUGH, battery / problem.slot_time
        self._outage_squares += _deliver(
            satellite_ratios,
            ratios,
            self._processor_ratio,
            _broken_by_wind(flights.wind, self._velocity, self._curve, *limits),
            self._adaptive,
            self._bits,
            self._plan.nodes,
            np.array(problem.demand),
            ENOUGH,
            self._failures,
            self._undelivered,
            self._outages,
        )

    def counts(self) -> MissionCounts:
        outages = np.zeros(self._plan.problem.slots, dtype=np.int64)
        outages[self._plan.busy] = self._outages
        failed, *by_cause = self._failures.tolist()
        lost, lost_squares = self._undelivered.tolist()
        causes, busy = dict(zip(SLOT_CAUSES, by_cause, strict=True)), len(self._bits)
        return MissionCounts(
            failed, causes, lost, lost_squares, outages, self._outage_squares, busy
        )


def unhindered(flights: int, plan: FlightPlan) -> Floats:
    """The satellite link's completion ratios for a UAV that carries the data home instead."""
    return np.full((flights, len(plan.busy)), np.inf)


@compiled
def _broken_by_wind(
    wind: Floats, velocity: Floats, curve: PowerCurve, max_speed: float, max_power: Floats
) -> Ints:
    """For each flight, 1 if an air speed is too high or the slots' powers sum to too much.

    `wind` and `max_power` may each have one entry for all flights.
    """
    east, north = velocity[0], velocity[1]
    broken, power = np.empty(max(len(wind), len(max_power)), np.int64), np.empty(len(east))
    too_fast, total = 0, 0.0
    for flight in range(len(broken)):
        if flight < len(wind):
            eastward, northward = wind[flight, 0], wind[flight, 1]
            too_fast, total = 0, 0.0
            for slot in range(len(power)):  # apart from the sum, so that it vectorises
                square = (east[slot] - eastward) ** 2 + (north[slot] - northward) ** 2
                power[slot] = _power_at(curve, np.sqrt(square))
                too_fast += square > max_speed * max_speed
            for slot in range(len(power)):
                total += power[slot]
        broken[flight] = too_fast > 0 or total > max_power[min(flight, len(max_power) - 1)]
    return broken


@compiled
def _deliver(
    satellite: Floats,
    ground: Floats,
    processor: Floats,
    broken: Ints,
    adaptive: bool,
    bits: Floats,
    nodes: Ints,
    demand: Floats,
    enough: float,
    failures: Ints,
    undelivered: Floats,
    outages: Ints,
) -> int:
    """Adds to the last three arrays, and gives the sum over flights of (ground outages)².

    `ground` and `broken` may have one row for all flights.
    """
    delivered = np.empty((len(demand), 3))  # over both links, the satellite's, and the ground's
    squares, data = 0, 0.0
    for node in range(len(demand)):
        data += demand[node]
    for flight in range(len(satellite)):
        up, down = satellite[flight], ground[min(flight, len(ground) - 1)]
        for node in range(len(demand)):
            delivered[node, 0] = delivered[node, 1] = delivered[node, 2] = 0.0
        count = 0
        for slot in range(len(bits)):
            outage = down[slot] < enough
            outages[slot] += outage
            count += outage
            if adaptive:
                sent = min(up[slot], processor[slot])
                heard = min(max(down[slot], 1.0 - outage), processor[slot])
            else:
                sent, heard = 1.0 * (up[slot] >= 1), 1.0 - outage
            node = nodes[slot]
            delivered[node, 0] += bits[slot] * min(sent, heard)
            delivered[node, 1] += bits[slot] * sent
            delivered[node, 2] += bits[slot] * heard
        lost, by_satellite, by_ground = 0.0, False, False
        for node in range(len(demand)):
            needed = enough * demand[node]
            lost += (demand[node] - delivered[node, 0]) * (delivered[node, 0] < needed)
            by_satellite |= delivered[node, 1] < needed
            by_ground |= delivered[node, 2] < needed
        by_wind = broken[min(flight, len(broken) - 1)]
        failures[0] += lost > 0 or by_wind > 0
        failures[1] += by_satellite
        failures[2] += by_ground
        failures[3] += by_wind
        undelivered[0] += lost / data
        undelivered[1] += (lost / data) ** 2
        squares += count * count
    return squares
