"""The model's formulas at the paper's parameters, against values worked out independently."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from ntnrobust import Scenario
from ntnrobust.model import channel
from ntnrobust.model.problem import build_problem

ROTOR = build_problem(Scenario(), [[0, 0]]).rotor


def test_hover_power():
    assert ROTOR.power(0) == pytest.approx(168.49, abs=1e-9)


def test_the_speed_of_least_power():
    speed = ROTOR.endurance_speed
    assert speed == pytest.approx(10.2125, abs=5e-5)
    assert ROTOR.power(speed) == pytest.approx(126.007, abs=5e-4)


def test_the_speed_of_least_energy_per_metre():
    best = minimize_scalar(lambda speed: ROTOR.power(speed) / speed, bounds=(1, 30))
    assert best.x == pytest.approx(18.2953, abs=5e-5)
    assert best.fun == pytest.approx(8.8290, abs=5e-5)


def test_rotor_power_is_the_papers_formula():
    v = np.linspace(0, 30, 31)
    blade = 79.86 * (1 + 3 * v**2 / 120**2)
    induced = 88.63 * np.sqrt(np.sqrt(1 + v**4 / (4 * 4.03**4)) - v**2 / (2 * 4.03**2))
    drag = 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * v**3
    assert ROTOR.power(v) == pytest.approx(blade + induced + drag, rel=1e-12)


def test_one_antennas_gain_over_noise():
    assert channel.clear_sky_gain(Scenario()) == pytest.approx(2.914000e-3, abs=5e-10)


@pytest.mark.parametrize(("carrier", "loss"), [(2e9, 159.1), (20e9, 179.1), (30e9, 182.6)])
def test_free_space_loss_of_the_3gpp_low_orbit(carrier, loss):
    gain = channel.free_space_gain(1075.1e3, carrier)
    assert -10 * np.log10(gain) == pytest.approx(loss, abs=0.05)


def test_a_design_counts_on_the_median_rain_loss_or_the_fixed_one():
    clear = channel.clear_sky_gain(Scenario())
    median = clear / 10 ** (np.exp(-8.6) / 10)
    assert channel.satellite_gain(Scenario()) == pytest.approx(median, rel=1e-12)
    assert channel.satellite_gain(Scenario(rain_loss_db=10)) == pytest.approx(clear / 10)


@pytest.mark.parametrize(("angle", "share"), [(0, 1), (1e-7, 1), (0.4, 0.5)])
def test_the_beam_is_3_db_down_at_its_half_power_angle(angle, share):
    scenario = Scenario(off_boresight_deg=angle, half_power_angle_deg=0.4)
    assert channel.beam_pattern(scenario) == pytest.approx(share, abs=1e-5)


def test_the_ground_rate_right_above_a_node():
    # 1 W − 60 dB − 40 dB of distance over −135 dBW of noise is 35 dB.
    rate = build_problem(Scenario(), [[0, 0]]).ground_rate(1, 100**2)
    assert rate == pytest.approx(3e6 * np.log2(1 + 10**3.5))


def test_gain_falls_with_the_square_of_each_slots_range():
    gain = channel.clear_sky_gain(Scenario(slots=2, satellite_range_km=[600, 1200]))
    assert gain == pytest.approx([2.914e-3, 2.914e-3 / 4], rel=1e-6)


def test_a_flights_target_is_shared_among_the_slots_that_forward():
    scenario = Scenario(slots=3, satellite_visible=[True, False, True], epsilon_scope="flight")
    assert (1 - channel.slot_epsilon(scenario)) ** 2 == pytest.approx(0.8)
