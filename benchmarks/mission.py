"""Designs for `mission_epsilon`: true failure, energy against a grid, and time."""

from statistics import median

import numpy as np

from benchmarks.cases import solve_afresh
from benchmarks.ratio import Ratio, seconds
from ntnrobust import Scenario, Solution, solve, stress_test
from ntnrobust.model.topology import uniform_positions

TARGET, FLIGHTS = 0.01, 100_000  # a true failure is then known to 3 %
FADING = {"rician_k_db": 10, "shadowing_db": 3}
ADAPTIVE = {"rate_control": "adaptive"}
WIND = {"wind_mps": 3, "wind_std_mps": 3, "battery_j": 19_000}
CASES = {
    "fading": {"rician_k_db": 12},
    "fading and shadowing": FADING,
    "the same, adaptive": FADING | ADAPTIVE,
    "suburban": FADING | {"ground_channel": "suburban", "position_std_m": 5},
    "suburban, adaptive": FADING | ADAPTIVE | {"ground_channel": "suburban"},
    "urban, no fading": {"ground_channel": "urban"},
    "wind": FADING | WIND,
    "wind, adaptive": FADING | ADAPTIVE | WIND,
}


def measure() -> list[Ratio]:
    usual = {"phase_std_deg": 8, "epsilon": 1e-4, "data_mbit": 40}
    solve(Scenario(**usual | FADING | ADAPTIVE, slots=10, mission_epsilon=0.3), [[0, 0]])
    shares, excesses, times = {}, {}, {}
    for topology, (name, keys) in enumerate(CASES.items()):
        scenario = Scenario(**usual | keys, mission_epsilon=TARGET)
        positions = uniform_positions(20, topology, 10, (1000, 1000))
        spent = seconds(lambda s=scenario, p=positions: solve_afresh(s, p))
        chosen = solve(scenario, positions)
        ground, wind = chosen.problem.ground_epsilon, chosen.problem.wind_epsilon
        stated = scenario.replace(mission_epsilon=None, ground_epsilon=ground, wind_epsilon=wind)
        once = seconds(lambda s=stated, p=positions: stress_test(solve_afresh(s, p)), 3)
        result = stress_test(chosen, FLIGHTS, 1)
        shares[name], times[name] = result.mission_failure / TARGET, spent / once
        excesses[name] = 100 * (chosen.energy / _best_of_grid(stated, positions, chosen) - 1)
    return [
        Ratio(
            "Highest true failure over its target", max(shares.values()), _each(shares), at_most=1
        ),
        Ratio("Lowest true failure over its target", min(shares.values()), "", at_least=0.6),
        Ratio(
            "Energy above a grid's", max(excesses.values()), _each(excesses), at_most=2, unit=" %"
        ),
        Ratio("Time against a solve and a test, median", median(times.values()), _each(times)),
        Ratio("The same, worst", max(times.values()), "", at_most=15),
    ]


def _best_of_grid(stated: Scenario, positions: np.ndarray, chosen: Solution) -> float:
    """The least energy among designs that are cheaper than the chosen one, and meet the target.

    Steps are 12 % in `ground_epsilon`. Along each, the failure is taken to rise.
    """
    best, winds = chosen.energy, [None]
    if stated.wind_epsilon:
        winds = TARGET * np.array([0.1, 0.25, 0.4, 0.55, 0.7, 0.85])
    for wind in winds:
        for ground in stated.ground_epsilon * 1.12 ** np.arange(-8 if wind else -1, 12):
            rival = solve(stated.replace(ground_epsilon=ground, wind_epsilon=wind), positions)
            if rival.solved and rival.energy < best:
                if stress_test(rival, FLIGHTS // 2, 2).mission_failure > TARGET:
                    break
                best = rival.energy
    return best


def _each(values: dict[str, float]) -> str:
    return "; ".join(f"{name} {value:.2f}" for name, value in values.items())
