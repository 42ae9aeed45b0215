"""Numbers and settings as text, with as many digits as the reader needs to tell them apart."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ntnrobust.analysis.cube_access import LEFT_OUT

Row = dict[Any, Any]

MISSING = "n/a"
MOST_DECIMALS = 15

WORDINGS = {
    "scheme": "{}",
    "epsilon": "ε = {}",
    "phase_std_deg": "assumed deviation {}°",
    "true_phase_std_deg": "true deviation {}°",
    "error_law": "{} errors",
}
_SURROUNDINGS = {
    "free_space": "open country",
    "suburban": "a suburban area",
    "urban": "an urban area",
    "dense_urban": "a dense urban area",
    "high_rise": "a high-rise area",
}
WORDINGS |= {
    f"{key} = {name}": f"{verb} {place}"
    for key, verb in (("ground_channel", "designed for"), ("true_ground_channel", "flown in"))
    for name, place in _SURROUNDINGS.items()
}
WORDINGS |= {
    "true_rate_control = fixed": "at a fixed rate",
    "true_rate_control = adaptive": "at an adaptive rate",
}


def decimals_for(size: float, digits: int = 2) -> int:
    """The decimals that show this many digits of a difference of this size."""
    if not 0 < abs(size) < math.inf:
        return 0
    magnitude = math.floor(math.log10(abs(size)) + 1e-9)  # 100 − 99.999 is a hair below 0.001
    return min(MOST_DECIMALS, max(0, digits - 1 - magnitude))


def fixed(value: float, decimals: int) -> str:
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else str(value)
    if value != 0 and abs(value) < 1e-9:
        return f"{value:.1e}"
    return f"{value:z,.{decimals}f}" if value else "0"


def number(value: float, digits: int = 3) -> str:
    return fixed(value, decimals_for(value, digits))


def chance(value: float, scale: int = 1) -> str:
    """A probability, times `scale`. Only 0 and 1 themselves are ever shown as 0 and 1."""
    if value in (0, 1):
        return f"{scale * value:.0f}"
    return fixed(
        scale * value, max(decimals_for(scale * value, 3), decimals_for(scale - scale * value))
    )


def near_one(ratio: float) -> str:
    """A ratio with three digits of its distance from 1, unless that is only rounding."""
    return fixed(ratio, max(3, decimals_for(round(ratio - 1, 11), 3)))


def percent(value: float) -> str:
    return MISSING if math.isnan(value) else f"{chance(value, 100)} %"


def estimate(value: float, low: float, high: float, unit: str = "", decimals: int = 0) -> str:
    """A value, to at least `decimals`, and its interval in brackets if it has one."""
    if math.isnan(value):
        return MISSING
    if not 0 < high - low < math.inf:
        return fixed(value, max(decimals, decimals_for(value, 4))) + unit
    needed = decimals_for(high - low)
    if value:
        needed = min(max(needed, decimals_for(value, 2)), decimals_for(value, 5))
    return f"{fixed(value, max(needed, decimals))}{unit} {_outwards(low, high, needed)}"


def chance_estimate(value: float, low: float, high: float, scale: int = 1) -> str:
    """An estimate of a probability, as a share or (with a `scale` of 100) in per cent."""
    unit = " %" if scale == 100 else ""
    if math.isnan(low) or math.isnan(value):
        return MISSING if math.isnan(value) else chance(value, scale) + unit
    if value > 0 and high < 1e-6:
        return _scientific(scale * value, scale * low, scale * high, unit)
    if value == high == 0:
        return f"0{unit} (exact)"
    if low > 1 - 1e-12:  # so near 1, the ends have lost their digits
        return f"{scale}{unit}"
    # One digit of the width, or two if it starts with 1 or 2; and one of the value itself.
    sizes = (high - low) / (1 if value in (0, 1) else 3), value, 1 - value
    decimals = max(decimals_for(scale * size, 1) for size in sizes)
    shown = str(scale) if value == 1 else fixed(scale * value, decimals)
    brackets = _outwards(scale * low, scale * high, decimals)
    return f"{shown}{unit} {brackets.replace(f' {fixed(scale, decimals)}]', f' {scale}]')}"


def ends(row: Row, name: str) -> tuple[float, float, float]:
    return row[name], row[f"{name}_low"], row[f"{name}_high"]


def interval(name: str, unit: str = "", decimals: int = 0) -> Callable[[Row], str]:
    """How to show a row's estimate of an amount."""
    return lambda row: estimate(*ends(row, name), unit, decimals)


def percentage(name: str) -> Callable[[Row], str]:
    """How to show a row's estimate of a probability."""
    return lambda row: chance_estimate(*ends(row, name), 100)


def ratio_estimate(value: float, low: float, high: float) -> str:
    """A ratio that may lie many powers of ten below 1."""
    if 0 < value < 1e-4 and high < 1e-3:
        return _scientific(value, low, high)
    return estimate(value, low, high) if high > low else number(value)


def _scientific(value: float, low: float, high: float, unit: str = "") -> str:
    def rounded(end: float, way: Callable[[float], int]) -> str:
        power = 10.0 ** (math.floor(math.log10(end)) - 1) if end else 1.0
        return f"{way(round(end / power, 6)) * power:.1e}" if end else "0"

    return f"{value:.1e}{unit} [{rounded(low, math.floor)}, {rounded(high, math.ceil)}]"


def _outwards(low: float, high: float, decimals: int) -> str:
    """The ends, rounded so that the interval never looks tighter than it is."""
    low, high = (
        rounded(round(end * 10**decimals, 6)) / 10**decimals
        for rounded, end in ((math.floor, low), (math.ceil, high))
    )
    return f"[{fixed(low, decimals)}, {fixed(high, decimals)}]"


def value_text(key: str, value: Any) -> str:
    """The value of a swept key. The shortest exact form keeps close values apart."""
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if not isinstance(value, float | np.floating):
        return printable(str(value))
    if math.isnan(value):
        return "per slot" if key == "epsilon" else "unset"
    short = f"{value:.6g}"
    # A repeating decimal such as the paper's 50/360 is cut; a value that was typed is kept whole.
    return short if float(short) == value or len(repr(float(value))) > 15 else repr(float(value))


def setting_text(setting: Mapping[str, Any], wordings: Mapping[str, str] = WORDINGS) -> str:
    parts = []
    for key, value in setting.items():
        text = value_text(key, value)
        if not text:  # the option of another method
            continue
        if text in ("per slot", "unset"):
            parts.append(f"{key} {text}")
        elif key in wordings:
            parts.append(wordings[key].format(text))
        else:
            parts.append(wordings.get(plain := f"{printable(key)} = {text}", plain))
    return ", ".join(parts)


def printable(text: str, width: int = 400) -> str:
    """Users' text on one line, with no character that steers a terminal or breaks XML."""
    cut = text if len(text) <= width else text[: width - 1] + "…"
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in cut)


def whole(count: float) -> str:
    return MISSING if math.isnan(count) else f"{int(count):,}"


def rounded_up(count: float) -> str:
    """A count that is needed, to two digits; nothing if it is unknown."""
    if not 0 < count < 1e9:
        return "too many" if count > 0 else ""
    unit = 10 ** max(len(str(int(count))) - 2, 0)
    return whole(-(-count // unit) * unit)


def column_width(cells: Sequence[str]) -> int:
    """On a terminal, where a heading may take two lines."""
    heading, *rest = cells
    return max(*map(len, two_lines(heading, max(map(len, rest), default=0))), *map(len, rest))


def two_lines(heading: str, width: int) -> tuple[str, str]:
    """Breaks a heading that is wider than its cells, after a space or an underscore."""
    cuts = [at + 1 for at, letter in enumerate(heading) if letter in " _"]
    if len(heading) <= width or not cuts:
        return "", heading
    cut = min(cuts, key=lambda at: max(at, len(heading) - at))
    return heading[:cut].rstrip(), heading[cut:]


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{int(count):,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    *most, last = items
    return f"{', '.join(most)} {conjunction} {last}" if most else last


def left_out(counts: Mapping[Any, Any]) -> str:
    """ "3 infeasible, 1 error" from counts by status; empty if every cell is solved."""
    totals = {kind: int(np.sum(counts[kind])) for kind in LEFT_OUT}
    return ", ".join(f"{count:,} {kind}" for kind, count in totals.items() if count)


def is_uneven(frame: pd.DataFrame) -> bool:
    """Whether cells have failed, or the rows with results differ in the cells that they lack."""
    if "error" not in frame:
        return False
    lacking = frame[frame["solved" if "solved" in frame else "pairs"] > 0][list(LEFT_OUT)]
    return bool(frame.error.any()) or lacking.sum(axis=1).nunique() > 1


def topologies_used(row: Row) -> str:
    """ "2 of 4" for a row that leaves out cells, and otherwise nothing."""
    used = row["solved" if "solved" in row else "pairs"]
    lacking = sum(row[kind] for kind in LEFT_OUT)
    return f"{whole(used)} of {whole(used + lacking)}" if lacking else ""


def solved_of_tried(row: Row) -> str:
    tried = row["solved"] + row["infeasible"] + row["not_found"] + row["error"]
    return f"{whole(row['solved'])} of {whole(tried)}"


def solver_time(row: Row, unit: str = "") -> str:
    """A cell that ends in an error, as at its deadline, has no time stored."""
    lacking = f", without {counted(row['untimed'], 'error')}" if row["untimed"] else ""
    return MISSING if math.isnan(row["seconds"]) else number(row["seconds"], 2) + unit + lacking
