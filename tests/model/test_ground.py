"""The loss that a design counts on: published values, a simulation, and the solvers' table."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ntnrobust import Link, Scenario
from ntnrobust.model.audit import audit
from ntnrobust.model.design import with_least_powers
from ntnrobust.model.distance_law import distance_law
from ntnrobust.model.ground import counted_loss_db, outage_chance, path_loss_db
from ntnrobust.model.problem import build_problem
from ntnrobust.model.world import CHANNELS, GroundChannel

SUBURBAN, URBAN, DENSE = (CHANNELS[name] for name in ("suburban", "urban", "dense_urban"))


@pytest.mark.parametrize(
    ("channel", "epsilon", "losses"),
    [
        (GroundChannel(None, 2, 10), 0.01, 5 * [6.184]),
        (GroundChannel(None, 2, 10, 4), 0.01, 5 * [11.078]),
        (GroundChannel(URBAN), None, [1, 1.033, 1.614, 8.398, 16.686]),
        (GroundChannel(URBAN), 0.01, [1, 1, 20, 20, 20]),
        (GroundChannel(URBAN, 2, 10, 4), 0.01, [12.082, 12.402, 25.276, 37.616, 40.948]),
        (GroundChannel(SUBURBAN, 2, 15, 2), 0.05, [4.017, 4.017, 4.017, 4.027, 21.719]),
        (GroundChannel(DENSE, 2, 10), 0.1, [4.628, 5.288, 25.784, 31.191, 32.324]),
    ],
)
def test_the_check_values(channel, epsilon, losses):
    distance = np.array([0, 50, 100, 200, 400])
    free = 10 * np.log10(100**2 + distance**2)
    exact = counted_loss_db(channel, 100, epsilon, distance)
    assert exact - free == pytest.approx(losses, abs=1.2e-3)
    tabled = 10 * np.log10(distance_law(channel, 100, epsilon)(100**2 + distance**2))
    assert tabled - free == pytest.approx(losses, abs=0.01)


@pytest.mark.parametrize(
    ("name", "elevation"),
    [("suburban", 20.34), ("urban", 42.44), ("dense_urban", 54.62), ("high_rise", 75.52)],
)
def test_the_published_elevation_of_widest_coverage(name, elevation):
    angles = np.arange(5, 85, 0.005)
    distance = 100 / np.tan(np.radians(angles))
    loss = counted_loss_db(GroundChannel(CHANNELS[name]), 100, None, distance)
    assert angles[np.argmax(20 * np.log10(distance) - loss)] == pytest.approx(elevation, abs=0.011)


@pytest.mark.parametrize(
    ("channel", "altitude", "distance"),
    [
        (GroundChannel(URBAN, 2.7, 6, 3, position_std_m=40), 60, 30),
        (GroundChannel(SUBURBAN, 2, position_std_m=25), 100, 330),
        (GroundChannel(None, 4, 40, 0.05, position_std_m=500), 20, 0),
        (GroundChannel(DENSE, 2, -10, 15), 300, 200),
    ],
)
def test_the_quantile_against_a_simulation(channel, altitude, distance):
    count, epsilon = 200_000, 0.05
    east, north, shadow, real, imaginary = np.random.default_rng(0).normal(size=(5, count))
    away = np.hypot(distance + channel.position_std_m * east, channel.position_std_m * north)
    loss = 10 * channel.path_loss_exponent * np.log10(np.hypot(altitude, away))
    loss, clear = loss + channel.shadowing_db * shadow, np.ones(count, bool)
    if channel.blockage:
        a, b, clear_db, blocked_db = channel.blockage
        chance = 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan(altitude / away)) - a)))
        clear = np.random.default_rng(1).random(count) < chance
        loss += np.where(clear, clear_db, blocked_db)
    if channel.rician_k_db is not None:
        k = clear * 10 ** (channel.rician_k_db / 10)
        loss -= 10 * np.log10(((np.sqrt(2 * k) + real) ** 2 + imaginary**2) / (2 * k + 2))
    share = np.mean(loss > counted_loss_db(channel, altitude, epsilon, distance))
    assert share == pytest.approx(epsilon, abs=4 * np.sqrt(epsilon / count))


def test_a_rare_fade_against_the_rayleigh_law():
    channel = GroundChannel(URBAN._replace(los_a=90.0), rician_k_db=10)  # nearly always blocked
    loss = counted_loss_db(channel, 100, 1e-9, 500) - path_loss_db(channel, 100, 500)
    assert loss == pytest.approx(20 + 90, abs=1e-3)


@settings(max_examples=15)
@given(
    st.builds(
        GroundChannel,
        blockage=st.sampled_from(list(CHANNELS.values())),
        path_loss_exponent=st.sampled_from([2, 1, 2.6, 6]),
        rician_k_db=st.none() | st.integers(-10, 25),
        shadowing_db=st.sampled_from([0, 1, 4, 20]),
        position_std_m=st.sampled_from([0, 0, 0, 10]),
    ),
    st.sampled_from([100, 5, 2000]),
    st.sampled_from([None, 0.5, 0.01, 1e-4]),
)
def test_the_table_is_safe_and_wastes_little(channel, altitude, epsilon):
    distance = np.append(0, altitude * np.geomspace(1e-3, 1e3, 300))
    squared, law = altitude**2 + distance**2, distance_law(channel, altitude, epsilon)
    exact, tabled = counted_loss_db(channel, altitude, epsilon, distance), law(squared)
    assert np.all(np.diff(tabled) >= 0)
    assert np.all(10 * np.log10(tabled) > exact - 3e-6)
    assert np.all(10 * np.log10(law.lower_bound(squared)) < exact + 3e-6)
    if epsilon and (channel.shadowing_db or channel.rician_k_db is not None):
        assert (
            outage_chance(channel, altitude, distance, 10 * np.log10(tabled)).min() > 0.85 * epsilon
        )


def test_a_cliff_is_rounded_on_its_near_side_with_two_derivatives():
    law = distance_law(GroundChannel(URBAN), 100, 0.01)
    c0, c1, c2, c3 = law.table[:-2].T
    ends = np.column_stack([c0 + c1 + c2 + c3, c1 + 2 * c2 + 3 * c3, c2 + 3 * c3])
    assert ends == pytest.approx(law.table[1:-1, :3], abs=1e-12)
    edge = 100 / np.tan(np.radians(9.61 + np.log(99 * 9.61) / 0.16))  # blocked 1 % of the time
    squared = 100**2 + (edge * np.array([np.exp(-0.025), 1])) ** 2
    near, at = 10 * np.log10(law(squared) / squared)
    assert near == pytest.approx(1, abs=0.02) and at >= 20


def test_free_space_is_exact_whatever_the_target():
    for epsilon in (None, 0.01):
        law = distance_law(GroundChannel(), 123.4, epsilon)
        assert law.uniform and law.factor == 1.0


@pytest.mark.parametrize(
    "keys",
    [
        {"ground_channel": "urban"},
        {"path_loss_exponent": 2.2},
        {"rician_k_db": 10, "ground_epsilon": 0.01},
        {"ground_channel": "urban", "ground_epsilon": 0.01},
        {"shadowing_db": 3, "position_std_m": 20, "ground_epsilon": 1e-6},
    ],
)
def test_the_audit_holds_a_design_to_the_real_channel(keys):
    plain = Scenario(
        duration_s=4, slots=2, start_m=[0, 0], finish_m=[0, 40], data_mbit=1, node_max_power_w=100
    )
    free, real = (build_problem(each, [[100, 20]]) for each in (plain, plain.replace(**keys)))
    path, link = np.linspace([0, 0], [0, 40], 3), Link(8.0, np.full(8, 8**-0.5, complex))
    plan = (link, path, np.zeros(2, int), np.array([1e6, 0]), np.full(2, 0.5))
    design = with_least_powers(real, *plan)
    assert audit(real, design).passed
    # What a solver written for free space computes is the rate that the audit allows.
    rate = real.ground_rate(design.node_power, real.squared_distance(path, design.served_node))
    assert rate == pytest.approx([1e6, 0])
    for power in (
        0.999 * design.node_power,
        with_least_powers(free, *plan).node_power,
        np.zeros(2),
    ):
        assert set(audit(real, replace(design, node_power=power)).violations) == {"ground_link"}
