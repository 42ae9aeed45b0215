"""A swept key's values, from the ends of a range."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ntnrobust.model.errors import InputError, unknown_key
from ntnrobust.model.rules import Choice, Count, Number, Rule, checked
from ntnrobust.model.typed_numbers import as_typed
from ntnrobust.study.spec.limits import MAX_SWEEP_VALUES, check_limit

_ANY = Number(-1e300, 1e300)
_RULES: dict[str, Rule] = {
    "from": _ANY,
    "to": _ANY,
    "step": _ANY,
    "count": Count(2, MAX_SWEEP_VALUES),
    "scale": Choice(("linear", "log")),
}


def range_values(name: str, table: Mapping[Any, Any]) -> Sequence[float]:
    """`from` and `to` with a `count`, or with a `step`, which on a log `scale` is a factor."""
    for key in table:
        if key not in _RULES:
            raise InputError(f"the range of {name} has an {unknown_key(str(key), _RULES)}")
    given = {key: checked(f"{name}.{key}", value, _RULES[key]) for key, value in table.items()}
    if not {"from", "to"} <= given.keys() or ("step" in given) == ("count" in given):
        raise InputError(f"the range of {name} needs from, to, and either step or count")
    first, last, log = given["from"], given["to"], given.get("scale") == "log"
    if log and min(first, last, given.get("step", 1)) <= 0:
        raise InputError(f'the range of {name} has scale = "log", so its numbers must be above 0')
    if "count" in given:
        return as_typed(
            (np.geomspace if log else np.linspace)(first, last, given["count"]).tolist()
        )
    step = given["step"]
    span, stride = (np.log(last / first), np.log(step)) if log else (last - first, step)
    if stride == 0 or span / stride < 0:
        raise InputError(f"the range of {name} never gets from {first:g} to {last:g} by {step:g}")
    count = int(min(span / stride, 1e18) + 1e-9) + 1
    check_limit(f"the range of {name} has {{}} values", count, MAX_SWEEP_VALUES)
    places = np.arange(count)
    return as_typed((first * step**places if log else first + step * places).tolist())
