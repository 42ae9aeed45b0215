"""The swept keys, and their order as dimensions."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ntnrobust.model.errors import InputError, shown, unknown_key
from ntnrobust.model.rules import Choice, Count, ListOf, Number, Rule, checked, text_of
from ntnrobust.model.scenario import Key
from ntnrobust.model.typed_numbers import as_typed
from ntnrobust.study.spec.keys import METHOD_KEYS, SWEEP_KEYS, scalar_rule
from ntnrobust.study.spec.limits import MAX_SWEEP_VALUES, check_limit
from ntnrobust.study.spec.own_methods import Methods, owner_of, with_own

Sweep = dict[str, tuple[Any, ...]]

DEFAULT_SCHEMES = ("robust", "nonrobust")

# These act through the link alone, so cells that differ only in them share a schedule search.
LINK_KEYS = ("scheme", "epsilon", "epsilon_scope", "phase_correlation", "phase_std_deg")

_ANY = Number(-1e300, 1e300)
_RULES: dict[str, Rule] = {
    "from": _ANY,
    "to": _ANY,
    "step": _ANY,
    "count": Count(2, MAX_SWEEP_VALUES),
    "scale": Choice(("linear", "log")),
}


@dataclass(frozen=True)
class _OptionValue:
    def __str__(self) -> str:
        return "a finite number, a text, true or false"

    def clean(self, value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        is_number = isinstance(value, int | float) and abs(value) < (
            math.inf if isinstance(value, float) else 2**63
        )
        if not is_number and not (isinstance(value, str) and value.isprintable()):
            raise ValueError
        return value


def read_sweep(table: Mapping[str, Any], methods: Methods, backhaul: str = "satellite") -> Sweep:
    """The order of the keys in the file plays no part."""
    given: dict[str, Any] = {"scheme": ("nonrobust",) if backhaul == "none" else DEFAULT_SCHEMES}
    for name, values in table.items():
        # TOML reads NAME.OPTION without quotes as a table within the table.
        nested = name not in SWEEP_KEYS and "." not in name and isinstance(values, Mapping)
        given |= {f"{name}.{key}": values[key] for key in values} if nested else {name: values}
    return {
        name: swept_values(name, given[name], with_own(name, SWEEP_KEYS[name], methods))
        if name in SWEEP_KEYS
        else _option_values(name, given[name], methods)
        for name in in_order(given)
    }


def in_order(names: Iterable[str]) -> list[str]:
    """Link keys vary fastest, after the method and its options."""
    return sorted(
        names, key=lambda name: (name in LINK_KEYS, "." in name, name in METHOD_KEYS, name)
    )


def _option_values(name: str, given: Any, methods: Methods) -> tuple[Any, ...]:
    """They are all of one type, as a coordinate is."""
    owner_of(name, methods)
    values = swept_values(name, given, Key("an option", _OptionValue()))
    kinds = set(map(type, values))
    if isinstance(given, Mapping):  # a range, which is whole if it was written so
        whole = all(type(given.get(end, 0)) is int for end in ("from", "to", "step"))
        return tuple(map(int, values)) if whole and all(v % 1 == 0 for v in values) else values
    if len(kinds) > 1 and kinds != {int, float}:
        raise InputError(f"{name} is {shown(given)}; it must be all numbers, all text or all flags")
    return tuple(map(float, values)) if len(kinds) > 1 else values


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def swept_values(name: str, values: Any, key: Key) -> tuple[Any, ...]:
    rule = scalar_rule(key.rule) or key.rule
    if isinstance(values, Mapping):
        values = range_values(name, values)
    if is_list(values):
        check_limit(f"{name} has {{}} values", len(values[: 2**62]), MAX_SWEEP_VALUES)
    listed = ListOf(rule, "a list of one or more values in [brackets]")
    cleaned = as_typed([text_of(value) for value in checked(name, values, listed)])
    if len({isinstance(value, str) for value in cleaned}) > 1 and not isinstance(
        rule, _OptionValue
    ):
        raise InputError(f"{name} is {shown(values)}; it must be all numbers, or all lists")
    seen = set()
    for value in cleaned:
        # 0.3 and 0.1 + 0.2 are one value to whoever reads the table or selects a cell.
        mark = float(f"{value:.12g}") if isinstance(value, float) else value
        if mark in seen:
            raise InputError(f"{name} repeats the value {shown(value)}; each may appear only once")
        seen.add(mark)
    return cleaned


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
