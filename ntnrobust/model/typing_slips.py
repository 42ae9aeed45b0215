"""Hints for the ways in which people write numbers and ranges elsewhere."""

import re

_RANGE = "write a range as { from = 2, to = 10, step = 2 }, or with count in place of step"

SLIPS = {
    r"\d\s*%": "write a share as a fraction: 0.05 for 5 %",
    r"\d\s*(\^|\*\*)\s*[-+({]*\d": "write a power of ten with e, as in 1e-27",
    r"\d\s*:\s*-?[\d.]|\d\s*(\.\.\.?|…)\s*\d|\.\.\.": _RANGE,
    r"\b(a?range|linspace|logspace|geomspace|seq)\s*\(": _RANGE,
    r"\d\s*[*/]\s*[\d(a-z]": "a study file does no arithmetic, so write the result",
}


def slip_in(text: str) -> str | None:
    return next((hint for slip, hint in SLIPS.items() if re.search(slip, text[:200])), None)


def hint_for_text(text: str) -> str | None:
    """For text that stands where a number or a flag belongs."""
    if re.fullmatch(r"(?i)\s*([-+]?[\d_]*\.?\d+(e[-+]?\d+)?|true|false)\s*", text[:200]):
        return "leave out the quotes"
    return slip_in(text)
