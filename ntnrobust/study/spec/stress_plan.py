"""The [stress] table: how many draws, and under which true conditions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

from ntnrobust.methods.table import TEST_KEYS, tested_with
from ntnrobust.model.rules import Curve, Rule, checked, text_of, when_set
from ntnrobust.sources.conditions import CONDITION_KEYS, SATELLITE_CONDITIONS, Conditions
from ntnrobust.study.spec.keys import STRESS_KEYS, value_of
from ntnrobust.study.spec.limits import MAX_CONDITIONS, check_limit
from ntnrobust.study.spec.own_methods import Methods, with_own
from ntnrobust.study.spec.sweep import Sweep, is_list, swept_values

DEFAULT_SAMPLES = 2000


@dataclass(frozen=True, eq=False)
class StressPlan:
    """`fixed` and `swept` name error laws and policies, and `methods` has the user's own."""

    samples: int
    breaking_point: bool
    fixed: dict[str, Any]
    swept: Sweep
    rare_events: bool = False
    methods: Methods = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.swept.values())

    @cached_property
    def conditions(self) -> list[Conditions]:
        """Every combination of the swept conditions, in C order."""
        combinations = product(*self.swept.values())
        keys = (self.fixed | dict(zip(self.swept, each, strict=True)) for each in combinations)
        return [self.conditions_of(each) for each in keys]

    def conditions_of(self, keys: Mapping[str, Any]) -> Conditions:
        """Of a value for each condition, with the user's methods in the place of their names."""
        own = {
            key: self.methods.get(f"{kind}.{keys[key]}", keys[key])
            for key, kind in TEST_KEYS.items()
        }
        return Conditions(**{**keys, **own})

    @property
    def draws_site_rain(self) -> bool:
        return "itu" in self.values_of("rain")

    def values_of(self, key: str) -> tuple[Any, ...]:
        return self.swept.get(key, (self.fixed[key],))

    def resolved(self) -> dict[str, Any]:
        table = {"samples": self.samples, "breaking_point": self.breaking_point}
        return table | {"rare_events": self.rare_events} | self.fixed | self.swept


def _is_swept(values: Any, rule: Rule) -> bool:
    """A curve is itself a list of pairs, so only a list of curves sweeps."""
    if isinstance(when_set(rule), Curve) and is_list(values) and len(values):
        first = values[0]
        return isinstance(first, str) or (is_list(first) and len(first) > 0 and is_list(first[0]))
    return is_list(values) or isinstance(values, Mapping)


def read_stress(table: Mapping[str, Any], methods: Methods) -> StressPlan:
    """A condition that is given as a list or a range is swept."""
    keys = {name: with_own(name, key, methods) for name, key in CONDITION_KEYS.items()}
    given = {name: table[name] for name in keys if table.get(name) is not None}
    swept = {
        name: swept_values(name, values, keys[name])
        for name, values in given.items()
        if _is_swept(values, keys[name].rule)
    }
    stated = {
        name: text_of(checked(name, given[name], keys[name].rule))
        for name in given
        if name not in swept
    }
    combinations = prod(len(values) for values in swept.values())
    check_limit(f"{' × '.join(swept)} gives {{}} true conditions", combinations, MAX_CONDITIONS)
    of_the_link = not SATELLITE_CONDITIONS.isdisjoint(given)
    return StressPlan(
        samples=value_of(table, STRESS_KEYS, "samples", DEFAULT_SAMPLES),
        breaking_point=value_of(table, STRESS_KEYS, "breaking_point", of_the_link),
        fixed=vars(Conditions()) | stated,
        swept=swept,
        rare_events=value_of(table, STRESS_KEYS, "rare_events", False),
        methods={key: methods[key] for key in sorted(methods.keys() & tested_with(stated | swept))},
    )
