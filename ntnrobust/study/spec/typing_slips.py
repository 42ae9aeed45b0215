"""Hints for the ways in which people write numbers and ranges elsewhere."""

import re
from datetime import time

from ntnrobust.model.rules import Correlation, Count, Flag, Number, RuleError

_RANGE = "write a range as { from = 2, to = 10, step = 2 }, or with count in place of step"

SLIPS = {
    r"\d\s*%": "write a share as a fraction: 0.05 for 5 %",
    r"\d\s*(\^|\*\*)\s*[-+({]*\d": "write a power of ten with e, as in 1e-27",
    r"\d\s*:\s*-?[\d.]|\d\s*(\.\.\.?|…)\s*\d|\.\.\.": _RANGE,
    r"\b(a?range|linspace|logspace|geomspace|seq)\s*\(": _RANGE,
    r"\d\s*[*/]\s*[\d(a-z]": "a study file does no arithmetic, so write the result",
}
_QUOTED = {r"(?i)^\s*([-+]?[\d_]*\.?\d+(e[-+]?\d+)?|true|false)\s*$": "leave out the quotes"}


def hint_for(error: BaseException | None) -> str:
    """What to append to an error that came from text where a number or a flag belongs."""
    while error and not isinstance(error, RuleError):
        error = error.__context__
    if error is None:
        return ""
    rule, value = error.rule, error.value
    while hasattr(rule, "item"):
        rule = rule.item
    if not isinstance(rule, Number | Count | Flag | Correlation):
        return ""
    items = value if isinstance(value, list | tuple) else [value]
    # TOML reads 10:10:50 as a time of day.
    texts = (str(item)[:200] for item in items if isinstance(item, str | time))
    slips = (_QUOTED | SLIPS).items()
    return next(
        (f"; {hint}" for text in texts for slip, hint in slips if re.search(slip, text)), ""
    )
