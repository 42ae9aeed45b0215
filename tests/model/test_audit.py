"""A design small enough to work out by hand, and that design with one limit broken at a time."""

from dataclasses import replace

import numpy as np
import pytest

from ntnrobust import Scenario
from ntnrobust.model.audit import audit
from ntnrobust.model.design import Link, with_least_powers
from ntnrobust.model.problem import build_problem

SCENARIO = Scenario(duration_s=4, slots=2, start_m=[0, 0], finish_m=[0, 40], data_mbit=[9, 12])
NODES = [[100, 20], [0, 40]]
PROBLEM = build_problem(SCENARIO, NODES)
PATH = np.array([[0.0, 0], [0, 20], [0, 40]])
LINK = Link(8.0, np.full(8, 8**-0.5, complex))
BITS = np.array([9e6, 12e6])
DESIGN = with_least_powers(PROBLEM, LINK, PATH, np.array([0, 1]), BITS, np.array([0.5, 0.5]))
JUST_OVER, JUST_UNDER = 1 + 3e-6, 1 - 3e-6


def test_the_four_energies():
    # Each link has one second: 3 and 4 bit/s/Hz at 141 and 100 m, then 0.03 and 0.04 bit/s/Hz.
    ground = (7 * 2e4 + 15 * 1e4) / 10**7.5
    compute = 1e-27 * (9e8**3 + 12e8**3)
    forward = (2**0.03 + 2**0.04 - 2) / (8 * 2.914e-3) * 10 ** (np.exp(-8.6) / 10)
    propulsion = 4 * 126.0337
    energy = audit(PROBLEM, DESIGN).energy
    parts = (energy.ground, energy.compute, energy.forward, energy.propulsion)
    assert parts == pytest.approx((ground, compute, forward, propulsion), rel=1e-6)
    assert energy.total == pytest.approx(ground + 0.1 * (compute + forward) + 0.001 * propulsion)


def test_the_margins():
    report = audit(PROBLEM, DESIGN)
    assert report.passed
    tight = {name for name, margin in report.margins.items() if abs(margin) < 1e-12}
    assert tight == {"ends", "ground_link", "demand", "satellite_link", "beam_norm", "array_gain"}
    assert report.margins["speed"] == pytest.approx(1 - 10 / 30)
    assert report.margins["processor"] == pytest.approx(1 - 1.2 / 6)


@pytest.mark.parametrize(
    ("limit", "key", "just_enough"),
    [
        ("speed", "max_speed_mps", 10),
        ("battery", "battery_j", audit(PROBLEM, DESIGN).energy.propulsion),
        ("processor", "max_cpu_ghz", 1.2),
        ("node_power", "node_max_power_w", DESIGN.node_power),
        ("uav_power", "uav_max_power_w", DESIGN.uav_power.max()),
    ],
)
def test_a_limit_is_held_to_one_part_in_a_million(limit, key, just_enough):
    def broken(factor):
        problem = build_problem(SCENARIO.replace(**{key: just_enough * factor}), NODES)
        return set(audit(problem, DESIGN).violations)

    assert broken(1 - 3e-7) == set()
    assert broken(JUST_UNDER) == {limit}


@pytest.mark.parametrize(
    ("limit", "change"),
    [
        ("ends", {"position": PATH + np.array([[1e-3, 0], [0, 0], [0, 0]])}),
        ("ends", {"position": PATH + np.array([[0, 0], [0, 0], [1e-3, 0]])}),
        ("ground_link", {"node_power": DESIGN.node_power * (1 - 1e-5)}),
        ("ground_link", {"position": PATH - np.array([[0, 0], [1, 0], [0, 0]])}),
        ("demand", {"offloaded_bits": BITS * [1, JUST_UNDER]}),
        ("satellite_link", {"uav_power": DESIGN.uav_power * JUST_UNDER}),
        ("satellite_link", {"array_gain": np.array([8, 8 * JUST_UNDER])}),
        ("beam_norm", {"beam": LINK.beam * JUST_OVER}),
        ("array_gain", {"array_gain": 8 * JUST_OVER}),
        ("array_gain", {"beam": np.eye(8, dtype=complex)[0]}),
        ("well_formed", {"position": PATH[1:]}),
        ("well_formed", {"position": PATH * np.nan}),
        ("well_formed", {"served_node": np.array([0, -1])}),
        ("well_formed", {"served_node": np.array([0, 2])}),
        ("well_formed", {"node_power": -DESIGN.node_power}),
        ("well_formed", {"uav_power": np.array([np.inf, 1])}),
    ],
)
def test_a_spoiled_design_fails_on_that_limit_alone(limit, change):
    report = audit(PROBLEM, replace(DESIGN, **change))
    assert not report.passed
    assert set(report.violations) == {limit}


def test_listening_for_more_than_the_slot():
    overlong = replace(DESIGN, offload_share=np.array([0.5, 1.01]))
    assert "offload_share" in audit(PROBLEM, overlong).violations


def test_a_slot_out_of_the_satellites_sight_carries_nothing():
    problem = build_problem(SCENARIO.replace(satellite_visible=[True, False]), NODES)
    assert set(audit(problem, DESIGN).violations) == {"satellite_link"}
