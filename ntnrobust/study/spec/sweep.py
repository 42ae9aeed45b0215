"""The swept keys, and their order as dimensions."""

from collections.abc import Mapping
from typing import Any

from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rules import ListOf, checked
from ntnrobust.model.scenario import Key
from ntnrobust.model.typed_numbers import as_typed
from ntnrobust.study.spec.keys import METHOD_KEYS, SWEEP_KEYS, scalar_rule, with_names
from ntnrobust.study.spec.limits import MAX_SWEEP_VALUES, check_limit
from ntnrobust.study.spec.own_methods import Methods, names_of
from ntnrobust.study.spec.ranges import range_values

Sweep = dict[str, tuple[Any, ...]]

DEFAULT_SCHEMES = ("robust", "nonrobust")

# These act through the link alone, so cells that differ only in them share a schedule search.
LINK_KEYS = ("scheme", "epsilon", "epsilon_scope", "phase_correlation", "phase_std_deg")


def read_sweep(table: Mapping[str, Any], methods: Methods) -> Sweep:
    """The order of the keys in the file plays no part. Link keys vary fastest, after the method."""
    given = {"scheme": DEFAULT_SCHEMES, **table}
    names = sorted(given, key=lambda name: (name in LINK_KEYS, name in METHOD_KEYS, name))
    keys = {name: with_names(SWEEP_KEYS[name], names_of(methods, name)) for name in names}
    return {name: swept_values(name, given[name], keys[name]) for name in names}


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def swept_values(name: str, values: Any, key: Key) -> tuple[Any, ...]:
    rule = scalar_rule(key.rule) or key.rule
    if isinstance(values, Mapping):
        values = range_values(name, values)
    if is_list(values):
        check_limit(f"{name} has {{}} values", len(values[: 2**62]), MAX_SWEEP_VALUES)
    listed = ListOf(rule, "a list of one or more values in [brackets]")
    cleaned = as_typed(checked(name, values, listed))
    seen = set()
    for value in cleaned:
        # 0.3 and 0.1 + 0.2 are one value to whoever reads the table or selects a cell.
        mark = float(f"{value:.12g}") if isinstance(value, float) else value
        if mark in seen:
            raise InputError(f"{name} repeats the value {shown(value)}; each may appear only once")
        seen.add(mark)
    return cleaned
