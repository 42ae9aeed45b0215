"""Random scenarios built around a flight that is known to keep every limit.

Hypothesis draws each value itself, so it can shrink a failure to few nodes and slots, a straight
path and the paper's world.
"""

import numpy as np
from hypothesis import strategies as st

from benchmarks.wide_cases import least_limits, wide_case
from ntnrobust import Scenario
from ntnrobust.link import guarantee
from ntnrobust.model.design import with_least_powers
from ntnrobust.model.problem import build_problem, peak_acceleration
from ntnrobust.model.world import CHANNELS


class Draws:
    """Values of several kinds from `integer(low, high)`. Its lowest answer is the simplest."""

    def __init__(self, integer):
        self.integer = integer

    def uniform(self, first, last, size=None):
        shares = [self.integer(0, 100) / 100 for _ in range(np.prod(size or 1))]
        return first + (last - first) * (np.reshape(shares, size) if size else shares[0])

    def spread(self, first, last):
        return float(first * (last / first) ** self.uniform(0, 1))

    def centred(self, most, size):
        steps = np.rint(self.uniform(0, 100, size))
        return most * steps / 100 * (-1) ** steps

    def choice(self, values):
        return values[self.integer(0, len(values) - 1)]

    def sometimes(self):
        return self.integer(0, 3) == 3


def planted(seed, least_slack=1.0, outdoors=False):
    random = np.random.default_rng(seed)
    draws = Draws(lambda low, high: int(random.integers(low, high + 1)))
    return _planted(draws, least_slack, outdoors)


@st.composite
def planted_cases(draw, least_slack=1.0, outdoors=False):
    return _planted(Draws(lambda low, high: draw(st.integers(low, high))), least_slack, outdoors)


def wide_cases():
    """Small ones of the benchmarks' families, in the form that `planted` gives."""

    def case(seed):
        drawn = wide_case(seed, most_nodes=9, most_slots=48)
        return drawn.scenario, drawn.positions, drawn.design

    return st.integers(0, 10**6).map(case)


def _planted(draw, least_slack, outdoors):
    """A scenario, its node positions, and a design of the robust scheme that passes its audit.

    The design is drawn first. Each limit is then set far above it or just above it, so that
    each one binds in a good share of the scenarios.
    """

    def slack():
        return least_slack * (
            draw.spread(1, 1.02) if draw.sometimes() else draw.choice([100, 1.5, 1.1])
        )

    nodes = draw.integer(1, 6)
    slots, slot_time = nodes + draw.integer(0, 29), draw.spread(5, 0.3)
    speed = draw.choice([12, draw.spread(2, 25)]) * draw.uniform(1, 0.8, slots)
    heading = np.cumsum(draw.centred(0.7, slots))
    path = np.cumsum(np.append(0, speed * slot_time * np.exp(1j * heading)))
    path = np.column_stack([path.real, path.imag])
    free = list(range(slots))
    own_slots = np.array([free.pop(draw.integer(0, len(free) - 1)) for _ in range(nodes)])
    served = np.abs(np.arange(slots)[:, None] - own_slots).argmin(axis=1)
    positions = path[own_slots + 1] + draw.centred(draw.spread(20, 700), (nodes, 2))
    visible = draw.uniform(0, 1, slots) < 0.7 if draw.sometimes() else np.ones(slots, bool)
    visible[own_slots] = True
    share = draw.uniform(0.3, 0.9) + draw.centred(0.05, slots)
    rate = draw.spread(2e6, 25e6) * draw.uniform(1, 0.6, nodes)[served] * visible

    scenario = Scenario(
        slots=slots,
        duration_s=slots * slot_time,
        start_m=path[0],
        finish_m=path[-1],
        altitude_m=draw.spread(300, 30),
        result_ratio=draw.spread(0.01, 0.5),
        capacitance=1e-29 if draw.sometimes() else 1e-27,
        satellite_range_km=np.linspace(600, 1000, slots) if draw.sometimes() else 600,
        satellite_visible=visible,
        antenna_gain_db=35 if draw.sometimes() else 20,
        phase_std_deg=draw.choice([50 / 360, 8, 20]),
        epsilon=draw.choice([0.2, 0.05, 0.01]),
        uav_weight=draw.choice([1, 0]) if draw.sometimes() else 0.1,
        propulsion_weight=draw.choice([0.05, 0]) if draw.sometimes() else 0.001,
        **(_world(draw) if outdoors else {}),
    )
    problem = build_problem(scenario, positions)
    # Behind a wall the drawn rate could take more power than a scenario may have.
    rate = np.minimum(rate, problem.ground_rate(1e3, problem.squared_distance(path, served)))
    bits = slot_time * share * rate
    design = with_least_powers(problem, guarantee(scenario, "robust"), path, served, bits, share)
    node_power = np.array([design.node_power[served == node].max() for node in range(nodes)])
    air_speed, battery = least_limits(problem, path)
    scenario = scenario.replace(
        data_mbit=np.bincount(served, bits) / 1e6,
        max_speed_mps=np.clip(air_speed * slack(), 1e-3, 1000),
        battery_j=battery * draw.choice([slack(), least_slack]),
        node_max_power_w=np.minimum(node_power * slack(), 1e6),
        max_cpu_ghz=100 * rate.max() / 1e9 * slack(),
        uav_max_power_w=min(1e6, design.uav_power.max() * slack()),
    )
    if outdoors and draw.sometimes():
        peak = peak_acceleration(path, slot_time, rest_at_ends=True)
        scenario = scenario.replace(
            rest_at_ends=True, max_acceleration_mps2=min(1000, peak * slack())
        )
    return scenario, positions, design


def _world(draw):
    keys = {"ground_channel": draw.choice(list(CHANNELS))}
    if draw.sometimes():
        keys["path_loss_exponent"] = draw.uniform(1.8, 3)
    if draw.integer(0, 1):
        keys["ground_epsilon"] = draw.spread(0.3, 1e-3)
        keys["rician_k_db"] = draw.choice([None, 20, 10, 0])
        keys["shadowing_db"] = draw.choice([0, 2, 6])
        keys["position_std_m"] = draw.spread(1, 50) if draw.sometimes() else 0
    if draw.integer(0, 1):
        keys |= {"wind_mps": draw.uniform(0, 20), "wind_from_deg": draw.uniform(0, 360)}
    if draw.sometimes():
        keys |= {"wind_std_mps": draw.spread(0.3, 5), "wind_epsilon": draw.spread(0.3, 1e-4)}
    return keys
