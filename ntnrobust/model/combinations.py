"""Scenario keys that follow from others, and keys that contradict each other."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from ntnrobust.model.errors import InputError
from ntnrobust.model.key_units import given_twice

MAX_SLOTS = 10_000

_ROTOR = (
    *("blade_power_w", "induced_power_w", "tip_speed_mps", "induced_speed_mps"),
    *("drag_ratio", "air_density_kgm3", "rotor_solidity", "rotor_area_m2"),
)
# Keys from a data sheet, and those whose place they take.
IN_PLACE_OF = {
    "ground_carrier_ghz": ("reference_gain_db",),
    "noise_figure_db": ("noise_dbm",),
    "power_curve_w": ("hover_power_w", *_ROTOR),
    "hover_power_w": _ROTOR,
    "slot_s": ("slots",),
}
# Keys that follow from another unless they are given, and all keys that they then depend on.
DERIVED_FROM = {"slots": ("slot_s", "duration_s"), "max_speed_mps": ("power_curve_w",)}


def chooses_duration(values: Mapping[str, Any]) -> bool:
    return bool(values.get("free_duration")) or values.get("objective") == "time"


def stated_in(record: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The keys to give for a cube's record of all of them. It has None for one that is derived."""
    return {
        key: value
        for key, value in record.items()
        if value is not None and (key == "max_speed_mps" or not _same(value, defaults[key]))
    }


def _same(value: Any, default: Any) -> bool:
    return isinstance(value, str | int | float) and value == default


def derived_values(values: Mapping[str, Any], given: Collection[str]) -> dict[str, Any]:
    """The values that `slot_s` and `power_curve_w` give to other keys."""
    derived: dict[str, Any] = {}
    if values["power_curve_w"] and "max_speed_mps" not in given:
        derived["max_speed_mps"] = values["power_curve_w"][-1][0]
    if length := values["slot_s"]:
        duration = values["duration_s"]
        slots = math.floor(duration / length * (1 + 1e-9))
        stated = (
            f"duration_s of {duration:g} is {duration / length:,.6g} slots at slot_s of {length:g}"
        )
        if not 1 <= slots <= MAX_SLOTS:
            raise InputError(f"{stated}; it must be from 1 to {MAX_SLOTS:,}")
        derived["slots"] = slots
        if not math.isclose(slots * length, duration, rel_tol=2e-9):
            if not chooses_duration(values):
                raise InputError(
                    f"{stated}; it must be a whole number, as for {slots * length:.12g} s"
                )
            derived["duration_s"] = slots * length
    return derived


def check_combinations(values: Mapping[str, Any], given: Collection[str]) -> None:
    """Raises InputError for keys that contradict each other."""
    for key, replaced in IN_PLACE_OF.items():
        for usual in replaced if values[key] is not None else ():
            if usual in given and values[usual] is not None:
                raise given_twice(usual, key)
    _check_aircraft(values, given)
    _check_satellite(values)
    data = values["data_mbit"]
    demands = data if isinstance(data, tuple) else (data,)
    if max(demands) == 0 or any(0 < demand < 1e-6 for demand in demands):
        raise InputError(
            "data_mbit must be above 0 for at least one node, "
            "and 0 or at least one bit (1e-6) for each"
        )
    chosen = [name for name in ("ground_epsilon", "wind_epsilon") if values[name]]
    if values["mission_epsilon"] and chosen:
        raise InputError(
            f"mission_epsilon cannot be set with {' or '.join(chosen)}, which it chooses itself"
        )


def _check_aircraft(values: Mapping[str, Any], given: Collection[str]) -> None:
    if values["rest_at_ends"] and values["max_acceleration_mps2"] is None:
        raise InputError("rest_at_ends needs max_acceleration_mps2, the limit that it extends")
    if values["hover_power_w"] and "max_speed_mps" not in given:
        raise InputError(
            "hover_power_w needs max_speed_mps: the power stays near that of hovering only up to "
            "the cruising speed"
        )
    if (curve := values["power_curve_w"]) and values["max_speed_mps"] > curve[-1][0] * (1 + 1e-9):
        raise InputError(
            f"max_speed_mps is {values['max_speed_mps']:g}, but power_curve_w ends at "
            f"{curve[-1][0]:g} m/s and is never extrapolated; lower it, or leave it out"
        )


def _check_satellite(values: Mapping[str, Any]) -> None:
    if values["off_boresight_deg"] > 0 and values["half_power_angle_deg"] is None:
        raise InputError("off_boresight_deg above 0 needs half_power_angle_deg too")
    if values["epsilon_scope"] == "flight" and isinstance(values["epsilon"], tuple):
        raise InputError('epsilon must be one number when epsilon_scope is "flight"')
    matrix = values["phase_correlation"]
    if isinstance(matrix, tuple) and len(matrix) != values["antennas"]:
        raise InputError(
            f"phase_correlation has {len(matrix)} rows for {values['antennas']} antennas; "
            "it must be one number, or a matrix with a row per antenna"
        )
