"""The [stress] table: how many draws, and under which true conditions."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

from ntnrobust.stress import CONDITION_KEYS, Conditions
from ntnrobust.study.spec.keys import STRESS_KEYS, value_of
from ntnrobust.study.spec.limits import MAX_CONDITIONS, check_limit
from ntnrobust.study.spec.sweep import Sweep, is_list, swept_values

DEFAULT_SAMPLES = 2000


@dataclass(frozen=True, eq=False)
class StressPlan:
    samples: int
    breaking_point: bool
    fixed: Conditions
    swept: Sweep

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.swept.values())

    @cached_property
    def conditions(self) -> list[Conditions]:
        """Every combination of the swept conditions, in C order."""
        return [
            Conditions(**asdict(self.fixed) | dict(zip(self.swept, values, strict=True)))
            for values in product(*self.swept.values())
        ]

    @property
    def draws_site_rain(self) -> bool:
        return "itu" in self.swept.get("rain", (self.fixed.rain,))

    def resolved(self) -> dict[str, Any]:
        table = {"samples": self.samples, "breaking_point": self.breaking_point}
        return table | asdict(self.fixed) | self.swept


def read_stress(table: Mapping[str, Any]) -> StressPlan:
    """A condition that is given as a list is swept."""
    given = {name: table[name] for name in CONDITION_KEYS if table.get(name) is not None}
    swept = {
        name: swept_values(name, values, CONDITION_KEYS[name])
        for name, values in given.items()
        if is_list(values) or isinstance(values, Mapping)
    }
    fixed = Conditions(**{name: value for name, value in given.items() if name not in swept})
    combinations = prod(len(values) for values in swept.values())
    check_limit(f"{' × '.join(swept)} gives {{}} true conditions", combinations, MAX_CONDITIONS)
    return StressPlan(
        samples=value_of(table, STRESS_KEYS, "samples", DEFAULT_SAMPLES),
        breaking_point=value_of(table, STRESS_KEYS, "breaking_point", bool(given)),
        fixed=fixed,
        swept=swept,
    )
