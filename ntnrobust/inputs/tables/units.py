"""The units that a header or a cell may carry."""

from ntnrobust.model.errors import InputError, shown


def _named(factors: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


FOOT = 0.3048
METRES = _named(
    {
        "m meter meters metre metres": 1,
        "km kilometer kilometers kilometre kilometres": 1e3,
        "cm": 1e-2,
        "mm": 1e-3,
        "ft foot feet": FOOT,
        "ftus usft": 1200 / 3937,
        "yd yard yards": 3 * FOOT,
        "mi mile miles": 5280 * FOOT,
    }
)
DEGREES = _named({"deg degs degree degrees grad grados degres dd dms ddm 度": 1})
MEGABITS = _named(
    {
        "bit bits": 1e-6,
        "kbit kbits kilobit kilobits": 1e-3,
        "mbit mbits megabit megabits": 1,
        "gbit gbits gigabit gigabits": 1e3,
        "byte bytes": 8e-6,
        "kbyte kbytes kilobyte kilobytes kb": 8e-3,
        "mbyte mbytes megabyte megabytes mb": 8,
        "gbyte gbytes gigabyte gigabytes gb": 8e3,
        "kibit": 2**10 / 1e6,
        "mibit": 2**20 / 1e6,
        "gibit": 2**30 / 1e6,
        "kib": 8 * 2**10 / 1e6,
        "mib": 8 * 2**20 / 1e6,
        "gib": 8 * 2**30 / 1e6,
    }
)
WATTS = _named({"w watt watts dbw": 1, "mw milliwatt milliwatts dbm": 1e-3, "kw": 1e3})

UNITS = {
    "latitude": DEGREES,
    "longitude": DEGREES,
    "x": METRES | DEGREES,
    "y": METRES | DEGREES,
    "data": MEGABITS,
    "power": WATTS,
    "elevation": METRES,
}
DEFAULT_UNIT = {"x": "m", "y": "m", "data": "Mbit", "power": "W", "elevation": "m"}


def converted(number: float, unit: str, role: str) -> float:
    """The number in metres, Mbit or watts. Letter case counts only where it tells units apart."""
    folded = unit.lower()
    if folded in ("dbm", "dbw"):
        return WATTS[folded] * 10 ** (min(number, 1000) / 10)
    if unit in ("kb", "mb", "gb", "Kib", "Mib", "Gib"):
        prefix = unit[0].upper()
        names = f"{prefix}ibit or {prefix}iB" if "i" in unit else f"{prefix}bit or {prefix}byte"
        raise InputError(f"the unit {shown(unit)} could be bits or bytes; write {names}")
    if folded in ("kb", "mb", "gb"):
        return number * MEGABITS[folded] / (8 if unit.endswith("b") else 1)
    if folded == "mw" and unit.startswith("M"):
        raise InputError(f"the unit {shown(unit)} means megawatts; write mW for milliwatts")
    return number * UNITS[role][folded]
