"""Real aircraft, real radios and other missions: outside references, and random mixes.

The close-enough tours are Mennell's instances, which are not part of this repository. Name a
folder that has concentricCircles1.txt and bubbles1.txt in the variable NTNROBUST_TOURS.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.mixed_cases import mixed_case
from benchmarks.quality import excess
from benchmarks.ratio import Ratio
from ntnrobust import Scenario, Solution, solve
from ntnrobust.model.problem import build_problem
from ntnrobust.solvers.joint.solver import clear_cache, warm_up
from ntnrobust.solvers.objectives import cost_of

# Joules by Mbit per node: the best that IPOPT and long searches found.
ZENG = {10: 10_379, 50: 15_582, 200: 39_980}
TOURS = {"concentricCircles1": 53.158, "bubbles1": 349.135}  # the published optimal lengths
# The search was tuned on seeds below 200.
SEEDS = range(1000, 1060)
SCANS = 10


def measure() -> Iterator[Ratio]:
    warm_up()
    ratios = [solve(*zeng_case(mbit)).energy / joules for mbit, joules in ZENG.items()]
    yield from excess("the references for Zeng's cases", ratios, None, 1.5)
    yield from _tours()
    yield from _free_durations()
    yield from _mixes()


def zeng_case(mbit: float) -> tuple[Scenario, list[list[float]]]:
    """The setting of Zeng, Xu and Zhang (2019)."""
    radio = {"node_max_power_w": 5, "power_control": False, "ground_bandwidth_mhz": 1}
    radio |= {"noise_dbm": 10 * np.log10(5e3) - 60 - 52.5, "path_loss_exponent": 2.3}
    flight = {"start_m": (0, 0), "finish_m": (800, 800), "max_speed_mps": 60, "battery_j": 1e6}
    flight |= {"free_duration": True, "duration_s": 600, "slot_s": 1, "backhaul": "none"}
    scenario = Scenario(**radio, **flight, data_mbit=mbit, uav_weight=1, propulsion_weight=1)
    return scenario, [[390, 100], [500, 500], [400, 900]]


def close_enough_tour(
    radius: float, depot: tuple[float, float], length: float, slots: int
) -> Scenario:
    """At 20 m/s a longer path takes more power, so the cheapest flight is the shortest."""
    snr_db = 75 - 10 * np.log10(radius**2 + 10**2)
    flight = {"start_m": depot, "finish_m": depot, "duration_s": length / 20, "slots": slots}
    keys = {"altitude_m": 10, "min_snr_db": snr_db, "backhaul": "none", "data_mbit": 1e-3}
    return Scenario(**flight, **keys, propulsion_weight=1, battery_j=1e9)


def _tours() -> Iterator[Ratio]:
    if not (folder := os.environ.get("NTNROBUST_TOURS")):
        yield Ratio("Close-enough tours", np.nan, "not measured, since NTNROBUST_TOURS is unset")
        return
    for name, shortest in TOURS.items():
        table, ratios = np.loadtxt(Path(folder, f"{name}.txt"), comments="//"), []
        for slots in range(60, 241):
            scenario = close_enough_tour(table[0, 3], (100, 100), shortest, slots)
            path = solve(scenario, table[:, :2]).design.position
            ratios.append(np.linalg.norm(np.diff(path, axis=0), axis=1).sum() / shortest)
        yield from excess(f"the shortest tour of {name}, 60 to 240 slots", ratios, None, 1)


def _timed(scenario: Scenario, positions: np.ndarray) -> tuple[Solution, float]:
    clear_cache()
    began = process_time()
    return solve(scenario, positions), process_time() - began


def _first_slots(scenario: Scenario, slots: int) -> Scenario:
    lists = {key: getattr(scenario, key) for key in ("satellite_range_km", "satellite_visible")}
    keys = {key: values[:slots] for key, values in lists.items() if isinstance(values, tuple)}
    duration = scenario.duration_s * slots / scenario.slots
    return scenario.replace(**keys, slots=slots, duration_s=duration, free_duration=False)


def _free_durations() -> Iterator[Ratio]:
    """A single solve's time is the mean over the counts within a quarter of the best."""
    cases = [case for case in map(mixed_case, SEEDS) if case.scenario.free_duration][:SCANS]
    energies, times = [], []
    for case in cases:
        build_problem(case.scenario, case.positions).distance_law(1e9)  # its table is made once
        free, seconds = _timed(case.scenario, case.positions)
        counts = range(1, case.scenario.slots + 1)
        scan = {n: _timed(_first_slots(case.scenario, n), case.positions) for n in counts}
        scan = {n: each for n, each in scan.items() if each[0].solved}
        best = min(scan, key=lambda n: scan[n][0].energy)
        energies.append(free.energy / scan[best][0].energy)
        times.append(
            seconds / np.mean([t for n, (_, t) in scan.items() if abs(n / best - 1) < 0.25])
        )
    yield from excess("a scan over all slot counts", energies, None, 0.5)
    detail = f"the worst of {len(times)}; the median is {np.median(times):.1f}"
    yield Ratio("A free duration against one solve, time", max(times), detail, at_most=8)


def _mixes() -> Iterator[Ratio]:
    ratios = []
    for case in map(mixed_case, SEEDS):
        usual, long = (cost_of(solve(case.scenario, case.positions, effort=n))[0] for n in (1, 10))
        ratios.append(usual / long if usual < np.inf else np.nan)
    unsolved = int(np.isnan(ratios).sum())
    yield Ratio("Random mixes with no design", unsolved, f"of {len(SEEDS)}", at_most=0, unit="")
    yield from excess("effort 10, on random mixes", ratios, None, 1.5)
