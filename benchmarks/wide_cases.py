"""Random scenarios far from the paper's, each with a design that is known to keep every limit.

A flight and its schedule are drawn first. The nodes' data is then set to a share of what that
flight can collect, so a share near 1 plants a load just inside what is known to be feasible.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ntnrobust import Scenario
from ntnrobust.link import guarantee
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.design import Design, with_least_powers
from ntnrobust.model.problem import Problem, build_problem, peak_acceleration
from ntnrobust.solvers.tours import shortest_order

FAMILIES = ("weak", "few slots", "clusters", "round trip", "pass", "light", "joules", "edge")
# Their number has no factor in common with that of the families, so the seeds pair all with all.
WORLDS = ("blockage", "cliff", "guarded", "exponent", "misplaced", "wind", "uncertain wind")


@dataclass(frozen=True)
class Planted:
    """`design` is of the robust scheme."""

    family: str
    scenario: Scenario
    positions: Floats
    design: Design
    world: str = "paper"


def outdoor_case(seed: int, most_nodes: int = 24, most_slots: int = 160) -> Planted:
    """The flight of `wide_case`, under another ground channel or in wind."""
    return wide_case(seed, most_nodes, most_slots, WORLDS[seed % len(WORLDS)])


def wide_case(
    seed: int, most_nodes: int = 24, most_slots: int = 160, world: str = "paper"
) -> Planted:
    """The families take turns. Each case has its family's trait, and any other one by chance."""
    random = np.random.default_rng([7, seed])
    family = FAMILIES[seed % len(FAMILIES)]
    traits = {family} | {trait for trait in FAMILIES if random.random() < 0.12}
    nodes = round(spread(random, 4, most_nodes / 2 if "few slots" in traits else most_nodes))
    per_node = random.uniform(1.5, 4) if "few slots" in traits else random.uniform(5, 14)
    slots = min(round(nodes * per_node), most_slots)
    width = spread(random, 700, 3000)
    positions = random.uniform(0, width, (nodes, 2))
    if "clusters" in traits:
        centres = positions[random.integers(random.integers(2, 5), size=nodes)]
        positions = centres + random.normal(0, width / 15, (nodes, 2))
    start, finish = random.uniform(0, width, (2, 2))
    finish = start if "round trip" in traits else finish
    path, served = _flight(random, start, positions, finish, slots)
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    speed = random.uniform(3, 14) if "light" in traits else random.uniform(11, 28)

    keys: dict[str, Any] = {
        "slots": slots,
        "duration_s": slots * steps.max() / speed,
        "start_m": start,
        "finish_m": finish,
        "altitude_m": random.uniform(50, 120),
        "max_speed_mps": speed * 1.001 if "edge" in traits else random.uniform(max(speed, 15), 31),
        "node_max_power_w": spread(random, 0.01, 0.1 if "weak" in traits else 0.3),
        "phase_std_deg": random.choice([50 / 360, 8, 15]),
        "epsilon": random.choice([0.01, 0.2]),
    }
    if "joules" in traits:
        keys |= {"uav_weight": 1, "propulsion_weight": 1}
    if "pass" in traits:
        time = np.linspace(-random.uniform(0.2, 1), random.uniform(0.2, 1), slots)
        visible = np.abs(time) < random.uniform(0.7, 1.1)
        visible[[np.flatnonzero(served == node)[0] for node in range(nodes)]] = True
        keys |= {"satellite_range_km": 600 * np.hypot(1, 1.5 * time), "satellite_visible": visible}
    # A stream of its own, so that a seed gives the same flight in every world.
    outdoors = np.random.default_rng([8, seed])
    if world != "paper":
        keys |= _world_keys(outdoors, world)
        keys["node_max_power_w"] *= spread(outdoors, 1, 10)
    scenario = Scenario(**keys)
    problem = build_problem(scenario, positions)
    air_speed, battery = least_limits(problem, path)
    keys = {"battery_j": battery * (1.001 if "edge" in traits else spread(random, 1.02, 2))}
    if scenario.wind_mps or scenario.wind_epsilon:
        keys["max_speed_mps"] = air_speed * scenario.max_speed_mps / speed
    rest = world != "paper" and outdoors.random() < 0.15
    if random.random() < 0.2 or rest:
        peak = float(peak_acceleration(path, problem.slot_time, rest))
        keys["max_acceleration_mps2"] = max(1.001 * peak, random.uniform(1, 5))
        keys["rest_at_ends"] = rest
    load = random.uniform(0.97, 0.999) if "edge" in traits else random.uniform(0.5, 1)
    load = spread(random, 0.003, 0.1) if "light" in traits else load
    design = loaded(problem, scenario, path, served, load, even=random.random() < 0.7)
    data = np.bincount(design.served_node, design.offloaded_bits) / 1e6
    # Behind a cliff, a light load can fall below the one bit that a scenario must have.
    data = np.where(data < 1e-6, 0.0, data)
    return Planted(family, scenario.replace(data_mbit=data, **keys), positions, design, world)


def least_limits(problem: Problem, path: Floats) -> tuple[float, float]:
    """A speed limit and a battery that the path just keeps; each gets half of `wind_epsilon`."""
    speed, battery = float(problem.air_speeds(path).max()), problem.propulsion(path)
    if not (problem.wind_epsilon and problem.wind.std):
        return speed, battery
    risk, chance = replace(problem, max_speed=np.inf).wind_risk(path), 0.49 * problem.wind_epsilon
    return risk.speed_quantile(chance), max(battery, risk.energy_quantile(chance))


def _world_keys(random: Generator, world: str) -> dict[str, Any]:
    """The keys of this world, and of any other one by chance."""
    traits = {world} | {trait for trait in WORLDS if random.random() < 0.12}
    keys: dict[str, Any] = {}
    if traits & {"blockage", "cliff", "guarded"}:
        names = ("suburban", "urban", "dense_urban", "high_rise")
        keys["ground_channel"] = str(random.choice(names, p=[0.4, 0.3, 0.2, 0.1]))
    if traits & {"cliff", "guarded", "misplaced"}:
        keys["ground_epsilon"] = spread(random, 0.002, 0.2)
    if traits & {"guarded", "misplaced"} and world != "cliff":
        keys |= {"rician_k_db": random.uniform(5, 20), "shadowing_db": random.uniform(0, 5)}
    if "exponent" in traits:
        keys["path_loss_exponent"] = random.uniform(1.8, 2.8)
    if "misplaced" in traits:
        keys["position_std_m"] = spread(random, 2, 40)
    if traits & {"wind", "uncertain wind"}:
        keys |= {"wind_mps": random.uniform(0, 12), "wind_from_deg": random.uniform(0, 360)}
    if "uncertain wind" in traits:
        keys |= {
            "wind_std_mps": spread(random, 0.5, 4),
            "wind_epsilon": spread(random, 1e-3, 0.2),
        }
    return keys


def spread(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _flight(
    random: Generator, start: Floats, nodes: Floats, finish: Floats, slots: int
) -> tuple[Floats, Ints]:
    """A steady flight through points between the nodes and their centre, and a schedule for it."""
    centre = nodes.mean(axis=0)
    points = centre + random.uniform(0.2, 0.95) * (nodes - centre)
    order = shortest_order(start, points, finish)
    corners = np.vstack([start, points[order], finish])
    mileage = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
    flown = np.linspace(0, mileage[-1], slots + 1)
    path = np.column_stack([np.interp(flown, mileage, axis) for axis in corners.T])
    path[1:-1] = (path[:-2] + 2 * path[1:-1] + path[2:]) / 4
    return path, order[np.arange(slots) * len(nodes) // slots]


def loaded(
    problem: Problem, scenario: Scenario, path: Floats, served: Ints, load: float, even: bool
) -> Design:
    """Carries `load` times the most that the flight can. With `even`, all nodes send the same."""
    link = guarantee(scenario, "robust")
    distance = problem.altitude**2 + np.sum((path[1:, None] - problem.node_position) ** 2, axis=2)
    collector = problem.ground_rate(problem.node_max_power, distance, np.arange(problem.nodes))
    collector = np.minimum(collector, problem.max_cpu / problem.cycles_per_bit)
    forward = problem.forwarding_rate(link.array_gain)[:, None]
    share = (
        forward / (collector + forward).clip(min=1e-300) if problem.forwards else 1 + 0 * collector
    )
    capacity = problem.slot_time * share * collector
    if even:
        served = _evened(capacity, served)
    slots = np.arange(problem.slots)
    bits = capacity[slots, served]
    totals = np.bincount(served, bits)
    bits = load * bits * (totals.min() / totals[served] if even else 1)
    return with_least_powers(problem, link, path, served, bits, share[slots, served])


def _evened(capacity: Floats, served: Ints) -> Ints:
    """Gives slots to the node that can send least, while that leaves the giver better off."""
    served, slots = served.copy(), np.arange(len(served))
    for _ in range(10 * len(served)):
        own = capacity[slots, served]
        totals = np.bincount(served, own)
        needy = totals.argmin()
        able = (totals[served] - own > totals[needy]) & (own > 0)
        if not able.any():
            break
        served[np.argmax(able * capacity[:, needy] / np.where(able, own, 1))] = needy
    return served
