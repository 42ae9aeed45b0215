"""Random mixes of real aircraft, real radios and other missions, each with a planted design.

The flight is that of `wide_case`. The least SNR, the data and the battery are then set so that
this flight is known to work.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.wide_cases import WORLDS, Planted, least_limits, loaded, spread, wide_case
from ntnrobust import Scenario
from ntnrobust.model.problem import build_problem


def mixed_case(seed: int, most_nodes: int = 16, most_slots: int = 120) -> Planted:
    random = np.random.default_rng([29, seed])
    world = str(random.choice(WORLDS)) if random.random() < 0.3 else "paper"
    base = wide_case(seed, most_nodes, most_slots, world)
    path, served, nodes = base.design.position, base.design.served_node, len(base.positions)
    keys = _aircraft(random, base.scenario) | _radios(random, nodes)
    keys |= {"backhaul": "none"} if random.random() < 0.5 else {}
    scenario = base.scenario.replace(**keys)

    problem = build_problem(scenario, base.positions)
    if random.random() < 0.6:
        loss = problem.distance_law(problem.squared_distance(path, served))
        snr = (problem.node_max_power * problem.ground_gain * problem.node_gain)[served] / loss
        snr *= problem.satellite_gain > 0
        weakest = min(snr[served == node].max() for node in range(nodes))
        least = 10 * np.log10(weakest) - spread(random, 0.05, 6)
        scenario = scenario.replace(min_snr_db=least) if least > -60 else scenario
        problem = build_problem(scenario, base.positions)
    speed, battery = least_limits(problem, path)
    battery *= problem.battery / problem.usable_battery * spread(random, 1.005, 1.6)
    load = random.uniform(0.5, 0.98) if random.random() < 0.7 else spread(random, 0.003, 0.3)
    design = loaded(problem, scenario, path, served, load, even=random.random() < 0.5)
    data = np.bincount(design.served_node, design.offloaded_bits, nodes) / 1e6
    keys = {"battery_j": battery, "data_mbit": np.where(data < 1e-6, 0.0, data)}
    keys |= {"max_speed_mps": max(speed, scenario.max_speed_mps)}
    scenario = scenario.replace(**keys)
    return Planted(
        base.family, scenario.replace(**_mission(random, scenario)), base.positions, design, world
    )


def _aircraft(random: Generator, scenario: Scenario) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    hover, kind = spread(random, 40, 1500), random.integers(3)
    if kind == 1:
        keys["hover_power_w"] = hover
    if kind == 2:  # with a dip, a rise and the noise of a measurement
        shares = np.linspace(0, 1, random.integers(3, 9))
        shape = 1 - random.uniform(0, 0.6) * shares + random.uniform(0.2, 1.2) * shares**3
        watts = hover * shape * random.normal(1, 0.015, len(shares))
        keys["power_curve_w"] = np.column_stack([1.2 * scenario.max_speed_mps * shares, watts])
    if random.random() < 0.5:
        keys["takeoff_landing_j"] = hover * random.uniform(10, 100)
    if random.random() < 0.3:
        keys["power_std"] = random.uniform(0.02, 0.08)
        keys["wind_epsilon"] = scenario.wind_epsilon or spread(random, 1e-3, 0.1)
    return keys


def _radios(random: Generator, nodes: int) -> dict[str, Any]:
    null = [[0, random.uniform(-3, 3)], [random.uniform(20, 60), 0], [90, -random.uniform(3, 20)]]
    choices = {
        "snr_gap_db": random.uniform(1, 9),
        "max_rate_mbps": spread(random, 1, 25) * random.choice([1, 2], nodes) ** random.integers(2),
        "node_gain_db": random.normal(0, 4, nodes),
        "elevation_gain_db": null,
        "power_control": False,
    }
    return {key: value for key, value in choices.items() if random.random() < 0.4}


def _mission(random: Generator, scenario: Scenario) -> dict[str, Any]:
    """The planted flight takes the first slots of a longer one, or a part of more data."""
    kind = random.choice(["fixed", "free", "time", "data"], p=[0.45, 0.25, 0.15, 0.15])
    if kind == "data":
        more = np.multiply(scenario.data_mbit, random.uniform(2, 20))
        return {"objective": "data", "data_mbit": more}
    if kind == "fixed":
        return {}
    slots = round(scenario.slots * random.uniform(1, 2))
    keys = {"slots": slots, "duration_s": scenario.duration_s * slots / scenario.slots}
    for key in ("satellite_range_km", "satellite_visible"):
        if isinstance(values := getattr(scenario, key), tuple):
            keys[key] = np.pad(values, (0, slots - scenario.slots), "edge")
    return keys | ({"objective": "time"} if kind == "time" else {"free_duration": True})
