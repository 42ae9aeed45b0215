"""What a source of uncertainty declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ntnrobust.model.causes import Cause
from ntnrobust.model.rules import Unset
from ntnrobust.model.scenario import KEYS, Key
from ntnrobust.sources.sampling import Draws, Effect, Plan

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


@dataclass(frozen=True, eq=False)
class Source:
    """One thing in which a flight can differ from the paper's perfect one."""

    name: str
    phrase: str  # its name in a sentence
    cause: Cause
    keys: Mapping[str, Condition]
    stream: int  # of random numbers; every stored result depends on it, so it never changes
    acts: Callable[[Truth], bool]
    ties_slots: Callable[[Truth], bool]  # whether a flight's slots share their luck, if it acts
    effect: Callable[[Plan, Truth, Draws], Effect]  # called only if it acts
    check: Callable[[Truth], object] = lambda truth: None  # raises InputError for a contradiction
    bit_generator: type[np.random.BitGenerator] = np.random.SFC64

    def draws_from(self, draws: Draws) -> Draws:
        """The view of a stress test's draws that reads this source's own stream."""
        return draws.on_stream(self.stream, self.bit_generator)
