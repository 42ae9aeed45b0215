"""The units that a header or a cell may carry."""

from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.units import BITS_PER_SECOND, DEGREES, MEGABITS, METRES, WATTS, in_base_unit

UNITS = {
    "latitude": DEGREES,
    "longitude": DEGREES,
    "x": METRES | DEGREES,
    "y": METRES | DEGREES,
    "data": MEGABITS,
    "power": WATTS,
    "gain": {"db": 1.0, "dbi": 1.0},
    "rate": {name: size / 1e6 for name, size in BITS_PER_SECOND.items()},
    "elevation": METRES,
}
DEFAULT_UNIT = {"x": "m", "y": "m", "data": "Mbit", "power": "W", "elevation": "m"}
DEFAULT_UNIT |= {"gain": "dB", "rate": "Mbps"}


def converted(number: float, unit: str, role: str) -> float:
    """The number in its role's default unit. Letter case counts only where it tells units apart."""
    folded = unit.lower()
    if unit in ("kb", "mb", "gb", "Kib", "Mib", "Gib"):
        prefix = unit[0].upper()
        names = f"{prefix}ibit or {prefix}iB" if "i" in unit else f"{prefix}bit or {prefix}byte"
        raise InputError(f"the unit {shown(unit)} could be bits or bytes; write {names}")
    if folded in ("kb", "mb", "gb"):
        return number * MEGABITS[folded] / (8 if unit.endswith("b") else 1)
    if role == "rate" and "Bp" in unit:
        raise InputError(f"the unit {shown(unit)} means bytes; give bits, as in kbps or Mbps")
    if folded == "mw" and unit.startswith("M"):
        raise InputError(f"the unit {shown(unit)} means megawatts; write mW for milliwatts")
    return in_base_unit(number, folded, UNITS[role])
