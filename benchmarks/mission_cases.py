"""Missions with a target: towns, passes, weather, real radios and tight batteries."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ntnrobust import Scenario
from ntnrobust.model.rain import RainYear
from ntnrobust.model.topology import uniform_positions

TARGET = 0.01
USUAL = {"phase_std_deg": 8, "epsilon": 1e-4, "data_mbit": 40, "mission_epsilon": TARGET}
FADING = {"rician_k_db": 10, "shadowing_db": 3}
ADAPTIVE = {"rate_control": "adaptive"}
WIND = {"wind_mps": 3, "wind_std_mps": 3, "battery_j": 19_000}
SUBURB, TOWN = ({"ground_channel": name, **FADING} for name in ("suburban", "urban"))
FEEDBACK = {"policy": "feedback", "node_max_power_w": 0.1, "wind_std_mps": 2}
PLAN = {"policy": "plan", **ADAPTIVE}
PASS = {"satellite_range_km": 600 * np.hypot(1, np.linspace(-0.3, 1, 110))}
RADIOS = {"snr_gap_db": 3, "min_snr_db": 3, "max_rate_mbps": 20, "node_gain_db": -2}
QUADCOPTER = {"hover_power_w": 470, "max_speed_mps": 20, "power_std": 0.04, "backhaul": "none"}
# 0.9 dB of rain for 1 % of the year, and 3.9 dB for 0.1 %.
WEATHER = {"rain": "itu", "weather": RainYear((12.0,), (0.0,))}


@dataclass(frozen=True)
class Case:
    keys: dict[str, Any]
    weather: dict[str, Any] = field(default_factory=dict)  # for the stress test too

    def solve_arguments(self, topology: int) -> tuple[tuple[Scenario, np.ndarray], dict[str, Any]]:
        positions = uniform_positions(20, topology, 10, (1000, 1000))
        options = self.weather | {"rain_exceedance": "chosen"} if self.weather else {}
        return (Scenario(**USUAL | self.keys), positions), options


CASES = {
    "fading": Case({"rician_k_db": 12}),
    "suburb": Case(SUBURB | {"position_std_m": 5}),
    "town with no fading": Case({"ground_channel": "urban"}),
    "wind": Case(FADING | WIND),
    "wind, adaptive": Case(FADING | ADAPTIVE | WIND),
    "pass and weather": Case(FADING | PASS, WEATHER),
    "suburb, pass and weather, adaptive": Case(SUBURB | ADAPTIVE | PASS, WEATHER),
    "quadcopter, adaptive": Case(FADING | ADAPTIVE | RADIOS | QUADCOPTER | {"battery_j": 57_000}),
    "plan, fixed rate": Case({"policy": "plan", "rician_k_db": 12}),
    "plan, suburb and wind": Case(PLAN | SUBURB | {"wind_std_mps": 2}),
    "plan, pass and weather": Case(PLAN | FADING | PASS, WEATHER),
    "feedback, time to spare": Case(FEEDBACK | SUBURB | {"time_limit_s": 140, "battery_j": 24_000}),
    "feedback, town": Case(FEEDBACK | TOWN | {"shadowing_db": 4}),
    "feedback, tight battery": Case(FEEDBACK | SUBURB | {"time_limit_s": 140, "battery_j": 15_000}),
    "feedback, pass and weather": Case(FEEDBACK | FADING | PASS, WEATHER),
    "feedback, quadcopter": Case(FEEDBACK | SUBURB | RADIOS | QUADCOPTER | {"battery_j": 55_000}),
}
