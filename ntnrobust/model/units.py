"""The one table of units, for the keys of a study and for the columns of site files and logs.

Each quantity has the lower-case names of its units, with their sizes in one base unit.
"""

import math
from collections.abc import Mapping

Quantity = Mapping[str, float]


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
SECONDS = _named({"s sec seconds": 1, "ms": 1e-3, "min minutes": 60, "h hours": 3600})
METRES_PER_SECOND = _named({"mps": 1, "kmh kph": 1 / 3.6, "knots kn": 1852 / 3600, "mph": 0.44704})
JOULES = _named({"j": 1, "kj": 1e3, "wh": 3600, "kwh": 3.6e6})
HERTZ = _named({"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9})
BITS_PER_SECOND = _named({"bps": 1, "kbps": 1e3, "mbps": 1e6, "gbps": 1e9})
ANGLE = {"deg": 1, "rad": 180 / math.pi}

# Only the columns of logs have these.
VOLTS = _named({"v volt volts": 1, "cv": 1e-2, "mv millivolt millivolts": 1e-3})
AMPERES = _named({"a amp amps ampere amperes": 1, "ca": 1e-2, "ma milliamp milliamps": 1e-3})
LOGGED_SECONDS = SECONDS | _named(
    {
        "second secs": 1,
        "msec millis millisecond milliseconds": 1e-3,
        "us μs usec microsecond microseconds": 1e-6,
        "ns nanosecond nanoseconds": 1e-9,
    }
)
LOGGED_SPEEDS = METRES_PER_SECOND | _named(
    {"cmps": 1e-2, "ftps fps": FOOT, "kt kts knot": METRES_PER_SECOND["knots"]}
)

# No name stands in two of them, so the ending of a key tells its quantity.
QUANTITIES = (
    *(METRES, MEGABITS, WATTS, SECONDS, METRES_PER_SECOND),
    *(JOULES, HERTZ, BITS_PER_SECOND, ANGLE),
)
# Their sizes are those of 0 dB.
_LEVELS = ("dbm", "dbw")


def in_base_unit(number: float, unit: str, quantity: Quantity) -> float:
    return quantity[unit] * (10 ** (min(number, 1000) / 10) if unit in _LEVELS else number)


def convert(number: float, unit: str, wanted: str) -> float:
    """Between two units of one quantity. It is NaN for a power of 0 or less as a level."""
    quantity = next(each for each in QUANTITIES if unit in each)
    ratio = in_base_unit(number, unit, quantity) / quantity[wanted]
    if wanted in _LEVELS:
        ratio = 10 * math.log10(ratio) if ratio > 0 else math.nan
    return float(f"{ratio:.14g}")  # so that 0.3 km and 300 m are the same study
