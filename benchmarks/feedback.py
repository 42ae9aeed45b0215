"""How often `feedback` fails, and what it spends above its plan, on fresh topologies."""

import numpy as np

from benchmarks.ratio import Ratio
from ntnrobust import Scenario, solve, stress_test

_OPEN = {
    "node_max_power_w": 0.1,
    "data_mbit": 60,
    "slots": 140,
    "duration_s": 140,
    "time_limit_s": 170,
    "battery_j": 26_000,
    "epsilon": 1e-4,
    "phase_std_deg": 8,
    "rician_k_db": 10,
    "shadowing_db": 3,
    "rate_control": "adaptive",
}
_SUBURB = _OPEN | {"ground_channel": "suburban", "wind_std_mps": 2}
_TOWN = _SUBURB | {"ground_channel": "urban", "shadowing_db": 4}
WORLDS = {"open country": _OPEN, "suburb": _SUBURB, "town": _TOWN}
MOST_EXCESS = {"open country": 1, "suburb": 1, "town": 15}
_PAPER = {"phase_std_deg": 8, "rician_k_db": 10, "shadowing_db": 3}
# Each has its keys, its nodes and any true conditions.
# The policy's constants were tuned on kinds like the first seven.
OTHERS = {
    "town, no time to spare": (_TOWN | {"time_limit_s": None}, 10),
    "town, 2 m/s² from rest": (_TOWN | {"max_acceleration_mps2": 2, "rest_at_ends": True}, 10),
    "town, 10 slots": (_TOWN | {"slots": 10}, 4),
    "town, nodes of 0.02 W": (_TOWN | {"node_max_power_w": 0.02}, 8),
    "town, both weights 1": (_TOWN | {"uav_weight": 1, "propulsion_weight": 1}, 10),
    "the paper's values, wind deviation 3 m/s": (_PAPER | {"wind_std_mps": 3}, 10),
    "the paper's values, nothing random": ({}, 10),
    "high-rise, 20 Mbit": (_TOWN | {"ground_channel": "high_rise", "data_mbit": 20}, 5),
    "town, fast fading, 64 antennas": (_TOWN | {"fading_coherence_s": 0, "antennas": 64}, 10),
    "suburb, Rayleigh fades of 20 s": (
        _SUBURB | {"rician_k_db": -40, "fading_coherence_s": 20},
        10,
    ),
    "suburb, satellite sets at 100 s": (_SUBURB | {"satellite_visible": np.arange(140) < 100}, 10),
    "planned for open country, flown in a town": (_OPEN, 10, {"true_ground_channel": "urban"}),
    "suburb, 40 nodes of 8 Mbit": (_SUBURB | {"data_mbit": 8}, 40),
}


def measure() -> list[Ratio]:
    ratios = []
    for name, keys in WORLDS.items():
        ratios += _judged(name, keys, 10, 30, 1000, 0.2, MOST_EXCESS[name])
    for name, (keys, nodes, *truth) in OTHERS.items():
        ratios += _judged(name, keys, nodes, 10, 400, truth=dict(*truth))
    return ratios


def _judged(name, keys, nodes, topologies, flights, most_failed=None, most_excess=None, truth=()):
    rows = []
    for topology in range(topologies):
        positions = np.random.default_rng([2027, topology]).uniform(0, 1000, (nodes, 2))
        if (plan := solve(Scenario(**keys), positions)).solved:
            ours, rival = (
                stress_test(plan, flights, topology, true_policy=policy, **dict(truth))
                for policy in ("feedback", "greedy")
            )
            rows.append(
                [[r.mission_failure, r.spent_energy / plan.energy - 1] for r in (ours, rival)]
            )
    (mean, rival), worst = 100 * np.mean(rows, axis=0), 100 * np.max(rows, axis=0)[0]
    return [
        Ratio(
            f"{name}, {figure}",
            mean[column],
            f"worst of {len(rows)} topologies {worst[column]:.2f} %; greedy {rival[column]:.2f} %",
            at_most=most,
            unit=" %",
        )
        for column, (figure, most) in enumerate((("failure", most_failed), ("excess", most_excess)))
    ]
