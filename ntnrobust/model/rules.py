"""Rules for the value of a key. Each one checks a value and can say what it allows.

One rule serves a key in a study file, an argument in Python, the error message and the comment that
`init` writes. pydantic's validators cannot say what they allow, and for a key that takes a number
or a list they give an error for each alternative. So pydantic only holds a `Scenario`'s values.
"""

import json
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np

from ntnrobust.model.errors import InputError, shown

MAX_CURVE_POINTS = 100


class Rule(Protocol):
    def __str__(self) -> str:
        """What is allowed, to follow the words "it must be"."""

    def clean(self, value: Any) -> Any:
        """The value in its plain, hashable form. Raises ValueError if it is not allowed."""


class RuleError(InputError):
    """A value that breaks its key's rule."""

    value: Any
    rule: Rule


def checked(key: str, value: Any, rule: Rule) -> Any:
    """The clean value, or an InputError that names the key and what is allowed."""
    try:
        return rule.clean(_without_numpy(value))
    except ValueError as error:
        detail = f" ({error})" if error.args else ""
        refusal = RuleError(f"{key} is {shown(value)}{detail}; it must be {rule}")
        refusal.value, refusal.rule = value, rule  # not arguments, so that it still pickles
        raise refusal from None


def _without_numpy(value: Any) -> Any:
    """Python's own lists and numbers for arrays of any rank, also those of pandas and xarray."""
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def _plain(number: float) -> str:
    return f"{int(number):,}" if number == int(number) and abs(number) < 1e9 else f"{number:g}"


def _is_list(value: Any) -> bool:
    return isinstance(value, Sequence | np.ndarray) and not isinstance(value, str | bytes)


@dataclass(frozen=True)
class Number:
    low: float
    high: float
    exclusive: bool = False
    negligible: float = 0.0  # a smaller size counts as 0

    def __str__(self) -> str:
        if self.exclusive:
            return f"a number above {_plain(self.low)} and below {_plain(self.high)}"
        return f"a number from {_plain(self.low)} to {_plain(self.high)}"

    def clean(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise ValueError
        number: Any = value
        if not self.low <= number <= self.high:
            raise ValueError
        if self.exclusive and number in (self.low, self.high):
            raise ValueError
        return float(number) if abs(number) > self.negligible else 0.0  # also for −0.0


@dataclass(frozen=True)
class Count:
    low: int
    high: int

    def __str__(self) -> str:
        return f"a whole number from {self.low:,} to {self.high:,}"

    def clean(self, value: Any) -> int:
        whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
        if isinstance(value, bool) or not whole or not self.low <= int(value) <= self.high:
            raise ValueError
        return int(value)


@dataclass(frozen=True)
class Flag:
    def __str__(self) -> str:
        return "true or false"

    def clean(self, value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise ValueError
        return bool(value)


@dataclass(frozen=True)
class Choice:
    """One of a few words, in any letter case."""

    words: tuple[str, ...]

    def __str__(self) -> str:
        return "one of " + ", ".join(f'"{word}"' for word in self.words)

    def clean(self, value: Any) -> str:
        spelled = {word.lower(): word for word in self.words}
        if not isinstance(value, str) or value.strip().lower() not in spelled:
            raise ValueError
        return spelled[value.strip().lower()]


@dataclass(frozen=True)
class ChoiceOrFunction(Choice):
    """From Python, a user's function may take the place of a built-in one's name."""

    def clean(self, value: Any) -> Any:
        return value if callable(value) and isinstance(value, Hashable) else super().clean(value)


@dataclass(frozen=True)
class ListOf:
    item: Rule
    wording: str
    length: int | None = None

    def __str__(self) -> str:
        return f"{self.wording}, each {self.item}"

    def clean(self, value: Any) -> tuple[Any, ...]:
        if not _is_list(value) or len(value) == 0 or self.length not in (None, len(value)):
            raise ValueError
        items = []
        for place, item in enumerate(value, start=1):
            try:
                items.append(self.item.clean(_without_numpy(item)))
            except ValueError:
                raise ValueError(f"entry {place} is {shown(item)}") from None
        return tuple(items)


@dataclass(frozen=True)
class OneOrEach:
    """One value for all, or a list with a value for each slot, node or antenna."""

    item: Rule
    per: str
    as_text: bool = False  # whether the list may come as `text_of` gives it

    def __str__(self) -> str:
        return f"{self.item}, or a list with one per {self.per}"

    def clean(self, value: Any) -> Any:
        value = _from_text(value) if self.as_text else value
        return (ListOf(self.item, self.per) if _is_list(value) else self.item).clean(value)


@dataclass(frozen=True)
class Curve:
    """Pairs [x, y] in the order of rising x."""

    wording: str
    x: Number
    y: Number
    from_zero: bool = False

    def __str__(self) -> str:
        order = "rise from 0" if self.from_zero else "rise"
        return (
            f"a list of 2 to {MAX_CURVE_POINTS} pairs {self.wording}, whose first entries {order}; "
            f"the first is {self.x}, and the second {self.y}"
        )

    def clean(self, value: Any) -> tuple[tuple[float, float], ...]:
        pairs = ListOf(ListOf(Number(-1e300, 1e300), "a pair", 2), "pairs").clean(_from_text(value))
        if not 2 <= len(pairs) <= MAX_CURVE_POINTS:
            raise ValueError
        xs, ys = zip(*pairs, strict=True)
        xs, ys = ListOf(self.x, "x").clean(xs), ListOf(self.y, "y").clean(ys)
        if np.diff(xs).min() < 1e-3 or (self.from_zero and xs[0]):
            raise ValueError
        return tuple(zip(xs, ys, strict=True))


def text_of(value: Any) -> Any:
    """A clean list as text, for where a list would mean a sweep. Any other value stays."""
    return json.dumps(value) if isinstance(value, tuple) else value


def _from_text(value: Any) -> Any:
    try:
        return json.loads(value) if isinstance(value, str) and value.startswith("[") else value
    except (ValueError, RecursionError):
        raise ValueError from None


@dataclass(frozen=True)
class Unset:
    """Lets None stand for a key that is left out."""

    item: Rule

    def __str__(self) -> str:
        return str(self.item)

    def clean(self, value: Any) -> Any:
        return None if value is None else self.item.clean(value)


def when_set(rule: Rule) -> Rule:
    return rule.item if isinstance(rule, Unset) else rule


@dataclass(frozen=True)
class Correlation:
    """The correlation of neighbours, or a whole correlation matrix."""

    def __str__(self) -> str:
        return (
            "a number from -1 to 1, or a symmetric, positive semidefinite matrix "
            "with ones on its diagonal"
        )

    def clean(self, value: Any) -> Any:
        entry = Number(-1, 1)
        if not _is_list(value):
            return entry.clean(value)
        rows = ListOf(ListOf(entry, "a row", len(value)), "rows").clean(value)
        matrix = np.array(rows)
        if np.abs(matrix - matrix.T).max() > 1e-12 or np.abs(np.diag(matrix) - 1).max() > 1e-12:
            raise ValueError
        if np.linalg.eigvalsh(matrix)[0] < -1e-10:
            raise ValueError("it has a negative eigenvalue")
        return rows
