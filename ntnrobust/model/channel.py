"""The link budgets: noise, path loss, rain, beam pattern, antennas and the outage target."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import jv

from ntnrobust.model.arrays import Floats
from ntnrobust.model.scenario import Numbers, Scenario

# Rounded as in the paper, so that its figures come out.
LIGHT_SPEED = 3e8
BOLTZMANN = 1.38e-23


def from_db(decibels: ArrayLike) -> Floats:
    return 10 ** (np.asarray(decibels, dtype=float) / 10)


def one_each(value: ArrayLike, count: int) -> Floats:
    """A key that is one number or a list, as an array of `count` entries."""
    return np.full(count, value, dtype=float)


def free_space_gain(range_m: ArrayLike, carrier_hz: float) -> Floats:
    return (LIGHT_SPEED / (4 * np.pi * carrier_hz * np.asarray(range_m, dtype=float))) ** 2


def thermal_noise_dbm(bandwidth_mhz: float) -> float:
    """kTB at 290 K, with the usual rounding to −174 dBm/Hz."""
    return float(-174 + 10 * np.log10(1e6 * bandwidth_mhz))


def ground_budget_db(scenario: Scenario) -> tuple[float, float]:
    """β₀, the ground link's gain at 1 m in dB, and σ₀², its noise in dBm."""
    gain, noise = scenario.reference_gain_db, scenario.noise_dbm
    if scenario.ground_carrier_ghz is not None:
        gain = float(10 * np.log10(free_space_gain(1, 1e9 * scenario.ground_carrier_ghz)))
    if scenario.noise_figure_db is not None:
        noise = thermal_noise_dbm(scenario.ground_bandwidth_mhz) + scenario.noise_figure_db
    return gain, noise


def beam_pattern(scenario: Scenario) -> float:
    """The receive gain as a share of its peak.

    It is (J₁(u)/2u + 36·J₃(u)/u³)², with u = 2.07123·sin φ / sin φ₃. The angle φ is from the
    boresight, and the gain is halved at φ₃.

    References
    ----------
    Tang, Jiang, Zhang, Du, Liu and Liu, "Energy-efficient integrated communication and computation
    via non-terrestrial networks with uncertainty awareness".
    """
    if scenario.half_power_angle_deg is None:
        return 1.0
    off_axis, half_power = np.radians([scenario.off_boresight_deg, scenario.half_power_angle_deg])
    u = 2.07123 * np.sin(off_axis) / np.sin(half_power)
    if u < 1e-8:
        return 1.0
    return float((jv(1, u) / (2 * u) + 36 * jv(3, u) / u**3) ** 2)


def design_rain_loss_db(scenario: Scenario) -> Numbers:
    """The rain loss that a design counts on: the stated one, or else the lognormal's median."""
    if scenario.rain_loss_db is not None:
        return scenario.rain_loss_db
    return float(np.exp(scenario.rain_log_mean))


def clear_sky_gain(scenario: Scenario) -> Floats:
    """a² before rain, per watt, for each slot; 0 where the satellite is out of sight."""
    range_m = 1e3 * one_each(scenario.satellite_range_km, scenario.slots)
    return clear_sky_gain_at(scenario, range_m) * one_each(
        scenario.satellite_visible, scenario.slots
    )


def clear_sky_gain_at(scenario: Scenario, range_m: Floats) -> Floats:
    """a² before rain, per watt, of a satellite in sight at these ranges."""
    noise = BOLTZMANN * 1e6 * scenario.satellite_bandwidth_mhz * scenario.noise_temperature_k
    antennas = from_db(scenario.antenna_gain_db) * beam_pattern(scenario)
    return free_space_gain(range_m, 1e9 * scenario.carrier_ghz) * antennas / noise


def satellite_gain(scenario: Scenario) -> Floats:
    """a², one antenna's signal-to-noise ratio per watt, for each slot."""
    return clear_sky_gain(scenario) / from_db(design_rain_loss_db(scenario))


def antenna_amplitudes(scenario: Scenario) -> Floats:
    """α, each antenna's amplitude relative to a. The array gain is |Σ b̄·α·exp(jθ̃)|²."""
    return np.sqrt(from_db(one_each(scenario.antenna_offset_db, scenario.antennas)))


def correlation_matrix(correlation: ArrayLike, antennas: int) -> Floats:
    """The matrix that a `phase_correlation` value stands for."""
    given = np.asarray(correlation, dtype=float)
    index = np.arange(antennas)
    return given if given.ndim else given ** np.abs(index[:, None] - index)


def slot_epsilon(scenario: Scenario) -> float | Floats:
    """The outage target of a slot: one number, or one per slot where the scenario gives a list.

    A target for the flight is split evenly over the slots that can forward. Their errors are
    independent, so the chances of no outage multiply.
    """
    if isinstance(scenario.epsilon, tuple):
        return np.array(scenario.epsilon)
    if scenario.epsilon_scope == "slot":
        return scenario.epsilon
    forwarding = max(1.0, one_each(scenario.satellite_visible, scenario.slots).sum())
    return float(-np.expm1(np.log1p(-scenario.epsilon) / forwarding))
