"""Random scenarios built around a flight that is known to keep every limit."""

import numpy as np
from hypothesis import strategies as st

from benchmarks.wide_cases import wide_case
from ntnrobust import Scenario
from ntnrobust.link import guarantee
from ntnrobust.model.design import with_least_powers
from ntnrobust.model.energy import energy_of
from ntnrobust.model.problem import build_problem


def planted(seed, least_slack=1.0):
    """A scenario, its node positions, and a design of the robust scheme that passes its audit.

    The design is drawn first. Each limit is then set far above it or just above it, so that
    each one binds in a good share of the scenarios.
    """
    random = np.random.default_rng(seed)

    def spread(low, high, size=None):
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    def sometimes(value, otherwise):
        return value if random.random() < 0.25 else otherwise

    def slack():
        return least_slack * sometimes(spread(1, 1.02), random.choice([1.1, 1.5, 100]))

    nodes = int(random.integers(1, 7))
    slots = nodes + int(random.integers(0, 30))
    slot_time = spread(0.3, 5)
    heading = np.cumsum(random.normal(0, 0.4, slots))
    steps = (
        random.choice([spread(2, 25), 12])
        * slot_time
        * random.uniform(0.8, 1, slots)
        * np.exp(1j * heading)
    )
    path = np.cumsum(np.append(0, steps))
    path = np.column_stack([path.real, path.imag])
    own_slots = random.choice(slots, nodes, replace=False)
    served = np.abs(np.arange(slots)[:, None] - own_slots).argmin(axis=1)
    positions = path[own_slots + 1] + random.normal(0, spread(10, 400), (nodes, 2))
    visible = sometimes(random.random(slots) < 0.7, np.ones(slots, bool))
    visible[own_slots] = True
    share = random.uniform(0.3, 0.9) + random.uniform(-0.05, 0.05, slots)
    bits = slot_time * share * spread(2e6, 25e6) * random.uniform(0.6, 1, nodes)[served] * visible

    scenario = Scenario(
        slots=slots,
        duration_s=slots * slot_time,
        start_m=path[0],
        finish_m=path[-1],
        altitude_m=spread(30, 300),
        data_mbit=np.bincount(served, bits) / 1e6,
        result_ratio=spread(0.01, 0.5),
        capacitance=sometimes(1e-29, 1e-27),
        satellite_range_km=sometimes(np.linspace(600, 1000, slots), 600),
        satellite_visible=visible,
        antenna_gain_db=sometimes(35, 20),
        phase_std_deg=random.choice([50 / 360, 8, 20]),
        epsilon=random.choice([0.01, 0.05, 0.2]),
        uav_weight=sometimes(random.choice([0, 1]), 0.1),
        propulsion_weight=sometimes(random.choice([0, 0.05]), 0.001),
    )
    problem = build_problem(scenario, positions)
    design = with_least_powers(problem, guarantee(scenario, "robust"), path, served, bits, share)
    node_power = np.array([design.node_power[served == node].max() for node in range(nodes)])
    scenario = scenario.replace(
        max_speed_mps=min(1000, problem.speeds(path).max() * slack()),
        battery_j=energy_of(problem, design).propulsion * random.choice([least_slack, slack()]),
        node_max_power_w=node_power * slack(),
        max_cpu_ghz=(100 * bits / (share * slot_time)).max() / 1e9 * slack(),
        uav_max_power_w=min(1e6, design.uav_power.max() * slack()),
    )
    return scenario, positions, design


def planted_cases(least_slack=1.0):
    return st.integers(0, 10**6).map(lambda seed: planted(seed, least_slack))


def wide_cases():
    """Small ones of every family, in the form that `planted` gives."""

    def case(seed):
        drawn = wide_case(seed, most_nodes=9, most_slots=48)
        return drawn.scenario, drawn.positions, drawn.design

    return st.integers(0, 10**6).map(case)
