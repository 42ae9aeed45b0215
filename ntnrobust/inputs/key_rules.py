"""Rules for the keys of [topologies] and [satellite] that the model's own rules do not cover."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.key_units import known_keys, naming_as_given
from ntnrobust.model.rules import checked
from ntnrobust.model.scenario import Key


@dataclass(frozen=True)
class Described:
    """A rule made of its wording and a function that cleans a value or raises ValueError."""

    wording: str
    cleaner: Callable[[Any], Any]

    def __str__(self) -> str:
        return self.wording

    def clean(self, value: Any) -> Any:
        return self.cleaner(value)


def text(value: Any) -> str:
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(value, str) or not value.strip():
        raise ValueError
    return value.strip()


def text_or_whole(value: Any) -> str:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else text(value)


def checked_table(table: Any, keys: Mapping[str, Key]) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"it is {shown(table)}; it must be a table of keys")
    with naming_as_given(table, keys):
        stored = known_keys(table, keys)
        return {name: checked(name, value, keys[name].rule) for name, value in stored.items()}


def locate(name: str, folder: Path) -> Path:
    """A file that a study names. Backslashes work too, so that studies from Windows run."""
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path raises for an unknown user)
    if "\\" in name and not os.path.exists(path):  # noqa: PTH110 (Path raises for a long name)
        return folder / name.replace("\\", "/")
    return path
