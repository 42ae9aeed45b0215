"""A true condition: a key that says what a flight really meets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ntnrobust.model.rules import Unset
from ntnrobust.model.scenario import KEYS, Key

# The value of every condition, with the assumed one filled in where it is unset.
Truth = Mapping[str, Any]


@dataclass(frozen=True)
class Condition(Key):
    """A key of [stress] and of `stress_test`."""

    default: Any = None
    assumed: str | None = None  # the scenario key whose value it takes when it is unset
    # That value is taken only while this other condition is as assumed too.
    goes_with: str | None = None


def true_keys(*names: str, goes_with: str | None = None) -> dict[str, Condition]:
    """The condition `true_KEY` for each of these scenario keys."""

    def condition(name: str) -> Condition:
        key = KEYS[name]
        rule = key.rule if isinstance(key.rule, Unset) else Unset(key.rule)
        meaning = f"{key.meaning}, as really met; unset, as assumed"
        return Condition(meaning, rule, assumed=name, goes_with=goes_with)

    return {f"true_{name}": condition(name) for name in names}
