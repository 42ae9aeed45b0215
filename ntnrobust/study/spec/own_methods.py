"""The tables of a study that define the user's own schemes, solvers, error laws and policies."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ntnrobust.methods.definitions import defined_method
from ntnrobust.methods.method import CALL_SECONDS, Method
from ntnrobust.methods.table import BUILT_IN, TEST_KEYS
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.scenario import Key
from ntnrobust.study.spec.keys import METHOD_TABLES, blaming, with_names

# By "kind.name", as in "scheme.backoff". A study has one generator, under "topologies".
Methods = dict[str, Method]

LONGEST_NAME = 40
METHOD_KINDS = tuple(METHOD_TABLES.values())


def call_seconds(deadline_s: float | None) -> float:
    """The longest that one call of a user's method may take."""
    return CALL_SECONDS if deadline_s is None else deadline_s


def read_methods(document: Mapping[str, Any], folder: Path, seconds: float) -> Methods:
    methods = {}
    for heading, kind in METHOD_TABLES.items():
        tables = document.get(heading, {})
        if not isinstance(tables, Mapping) or isinstance(tables.get("use"), str):
            raise InputError(
                f"each method needs a name and a table of its own, as in [{heading}.mine]"
            )
        taken = list(BUILT_IN[kind])
        for name, table in tables.items():
            with blaming(f"[{heading}.{shown(name)[1:-1]}]"):
                _check_name(name, taken)
                methods[f"{kind}.{name}"] = defined_method(kind, name, table, folder, seconds)
            taken.append(name.lower())
    return methods


def with_own(name: str, key: Key, methods: Methods) -> Key:
    """The key of this name. If it chooses a method, it allows the user's of that kind too."""
    kind = TEST_KEYS.get(name, name)
    return with_names(key, [method.name for method in methods.values() if method.kind == kind])


def owner_of(key: str, methods: Methods) -> Method:
    """The method that a swept "NAME.OPTION" is for. Raises InputError unless there is just one."""
    name, _, option = key.rpartition(".")
    named = [each for each in methods.values() if each.name == name and each.kind in METHOD_KINDS]
    if name == "topologies" and not named:
        raise InputError(f"{key}: a generator's options cannot be swept; run a study for each")
    if not named:
        known = ", ".join(each.name for each in methods.values())
        raise InputError(
            f"unknown key {shown(key)}; one with a dot is NAME.OPTION, for a method of your own, "
            + (f"and yours are {known}" if known else "and the study has none")
        )
    if named[1:]:
        raise InputError(f"{key} could be for {named[0]} or {named[1]}; rename one of them")
    if not option.isidentifier() or not re.fullmatch(r"\w[\w -]*", name):
        raise InputError(
            f"{shown(key)} cannot name a dimension; the option must be a Python name, and the "
            "method's name may have only letters, digits, spaces, _ and -"
        )
    if option in named[0].options:
        raise InputError(
            f"{key} is also in the options of {named[0]}; it may stand in only one of them"
        )
    return named[0]


def _check_name(name: Any, taken: list[str]) -> None:
    plain = isinstance(name, str) and name.isprintable() and name == name.strip()
    if not plain or not 1 <= len(name) <= LONGEST_NAME:
        raise InputError(f"the name must be plain text of 1 to {LONGEST_NAME} characters")
    if name.lower() in taken:
        raise InputError("another method has this name, built in or yours; choose a new one")
