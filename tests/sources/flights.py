"""Designs built without a solver, and a plain simulation that shares no code with the package."""

import numpy as np
from scipy import stats

from ntnrobust.link import guarantee
from ntnrobust.model.design import with_least_powers
from ntnrobust.model.problem import build_problem
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import Solution, Status

LOS = {
    "suburban": (4.88, 0.43, 0.1, 21),
    "urban": (9.61, 0.16, 1.0, 20),
    "dense_urban": (12.08, 0.11, 1.6, 23),
    "high_rise": (27.23, 0.08, 2.3, 34),
}


def planned(path, nodes, served=None, margin_db=0.0, mbit=2.0, scheme="sphere", **keys):
    """Each slot carries `mbit`, its node's data in all, with a margin over free space."""
    path = np.array(path, dtype=float)
    slots = len(path) - 1
    served = np.zeros(slots, dtype=int) if served is None else np.array(served)
    bits = np.broadcast_to(1e6 * np.array(mbit), slots).copy()
    scenario = Scenario(
        **{"slots": slots, "duration_s": slots, "phase_std_deg": 0, "battery_j": 1e9}
        | {"start_m": path[0], "finish_m": path[-1]}
        | {"data_mbit": np.bincount(served, bits, len(nodes)) / 1e6}
        | keys
    )
    problem, link = build_problem(scenario, nodes), guarantee(scenario, scheme)
    design = with_least_powers(problem, link, path, served, bits, np.full(slots, 0.5))
    design.node_power[:] *= 10 ** (margin_db / 10)
    return Solution(scenario, problem, Status.SOLVED, "", design)


def hovering(distance, slots=1, **keys):
    return planned([[distance, 0]] * (slots + 1), [[0, 0]], **keys)


def rotor_watts(speed):
    induced = np.sqrt(np.sqrt(1 + speed**4 / (4 * 4.03**4)) - speed**2 / (2 * 4.03**2))
    drag = 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * speed**3
    return 79.86 * (1 + 3 * speed**2 / 120**2) + 88.63 * induced + drag


def simulate(solution, flights, adaptive, channel, exponent, k_db, sigma, position, wind, gusts):
    """Each flight's outcomes, for slots of one second and the paper's constants."""
    rng, design, scenario = np.random.default_rng(99), solution.design, solution.scenario
    busy = design.offloaded_bits > 0
    bits, share, node = (
        values[busy] for values in (design.offloaded_bits, design.offload_share, design.served_node)
    )
    at, nodes = design.position[1:][busy], solution.problem.node_position

    def field():
        apart = np.linalg.norm(at[:, None] - at, axis=-1)
        covariance = np.exp(-apart / 50) * (node[:, None] == node)
        return rng.multivariate_normal(np.zeros(len(at)), covariance, flights, method="eigh")

    places = nodes + position * rng.standard_normal((flights, *nodes.shape))
    reach = np.linalg.norm(at - places[:, node], axis=-1)
    a, b, clear_db, blocked_db = LOS[channel]
    elevation = np.degrees(np.arctan(scenario.altitude_m / reach))
    clear = stats.norm.cdf(field()) <= 1 / (1 + a * np.exp(-b * (elevation - a)))
    factor = np.where(clear, 10 ** (k_db / 10), 0)
    scatter = (rng.standard_normal(clear.shape) + 1j * rng.standard_normal(clear.shape)) / 2**0.5
    fading = np.abs(np.sqrt(factor) + scatter) ** 2 / (factor + 1)
    loss_db = np.where(clear, clear_db, blocked_db) + sigma * field()
    gain = 1e-6 * (scenario.altitude_m**2 + reach**2) ** (-exponent / 2) * 10 ** (-loss_db / 10)
    ground = share * 3e6 * np.log2(1 + design.node_power[busy] * gain * fading / 10**-13.5) / bits

    errors = np.radians(scenario.phase_std_deg) * rng.standard_normal((*clear.shape, 8))
    array = np.abs(np.exp(1j * errors) @ np.conj(design.beam)) ** 2
    snr = design.uav_power[busy] * solution.problem.satellite_gain[busy] * array
    satellite = (1 - share) * 30e6 * np.log2(1 + snr) / (0.1 * bits)

    data = np.bincount(node, bits, len(nodes))

    def delivered(ratio):
        sent = np.minimum(ratio * bits, share * 1e7 * scenario.max_cpu_ghz)
        sent = sent if adaptive else bits * (ratio >= 1)
        return np.minimum(sent @ np.eye(len(nodes))[node], data)

    def short(ratio):
        return np.any(delivered(ratio) < data * (1 - 1e-6), axis=1)

    air = np.array(wind) + gusts * rng.standard_normal((flights, 1, 2))
    speed = np.linalg.norm(np.diff(design.position, axis=0) - air, axis=-1)
    blown = (speed.max(axis=1) > 30) | (rotor_watts(speed).sum(axis=1) > scenario.battery_j)
    both = np.minimum(ground, satellite)
    return {
        "mission_failure": short(both) | blown,
        "delivered_share": delivered(both).sum(axis=1) / data.sum(),
        "ground_outage": (ground < 1).mean(axis=1),
        "satellite": short(satellite),
        "ground": short(ground),
        "wind": blown,
    }
