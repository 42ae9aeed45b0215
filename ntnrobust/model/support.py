"""The scenario keys that the paper's algorithm knows. It refuses any other, and so any new one."""

from ntnrobust.model.distance_law import is_uniform
from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import Scenario

_BCD_KEYS = {
    *("duration_s", "slots", "slot_s", "altitude_m", "start_m", "finish_m", "max_speed_mps"),
    *("max_acceleration_mps2", "battery_j", "blade_power_w", "induced_power_w", "tip_speed_mps"),
    *("induced_speed_mps", "drag_ratio", "air_density_kgm3", "rotor_solidity", "rotor_area_m2"),
    *("data_mbit", "node_max_power_w", "ground_bandwidth_mhz", "reference_gain_db", "noise_dbm"),
    *("ground_carrier_ghz", "noise_figure_db", "rician_k_db", "shadowing_db", "ground_epsilon"),
    *("cycles_per_bit", "max_cpu_ghz", "capacitance", "result_ratio", "uav_max_power_w"),
    *("satellite_bandwidth_mhz", "carrier_ghz", "satellite_range_km", "satellite_visible"),
    *("antennas", "antenna_gain_db", "antenna_offset_db", "noise_temperature_k"),
    *("antenna_spacing_wavelengths", "direction_cosine", "off_boresight_deg"),
    *("half_power_angle_deg", "rain_log_mean", "rain_log_std", "rain_loss_db", "phase_std_deg"),
    *("phase_correlation", "epsilon", "epsilon_scope", "uav_weight", "propulsion_weight"),
}
# These change a design only together with a key that it refuses, or only the stress test.
_HARMLESS = {
    *("wind_from_deg", "wind_std_mps", "power_std", "los_a", "los_b", "los_loss_db"),
    *("blocked_loss_db", "shadowing_distance_m", "rate_control", "policy", "time_limit_s"),
    *("time_step_s", "fading_coherence_s", "phase_coherence_s"),
}


def check_for_bcd(scenario: Scenario) -> None:
    """Raises InputError, naming the keys, if the scenario is beyond the paper's algorithm."""
    known = _BCD_KEYS | _HARMLESS
    if not scenario.ground_epsilon or is_uniform(scenario.ground, scenario.ground_epsilon):
        known = known | {"position_std_m"}
    if named := [key for key, _ in scenario.__repr_args__() if key not in known]:
        raise InputError(
            f"the solver bcd cannot design for {' or '.join(named)}: it is the paper's algorithm, "
            "for the paper's aircraft, radios and mission, still air, a flying start and a loss "
            'beyond free space that is the same at every distance. Use solver = "joint"'
        )
