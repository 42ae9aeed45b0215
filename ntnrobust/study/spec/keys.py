"""Every key of a study file, and the table that it belongs in."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from ntnrobust.inputs import PASS_SWEEP_KEYS, RAIN_SWEEP_KEYS, SATELLITE_KEYS, SITE_KEYS
from ntnrobust.inputs.key_rules import Described
from ntnrobust.methods.table import BUILT_IN, Kind
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.key_units import hint_at, nearest_key, stored_key, unknown_quantity
from ntnrobust.model.rules import (
    Choice,
    Correlation,
    Count,
    Flag,
    ListOf,
    Number,
    OneOrEach,
    Rule,
    Unset,
    checked,
)
from ntnrobust.model.scenario import KEYS, MAX_NODES, POINT, Key
from ntnrobust.model.solution import MAX_EFFORT, ROUTES
from ntnrobust.model.topology import AREA
from ntnrobust.stress import CONDITION_KEYS, MAX_SAMPLES
from ntnrobust.study.spec.limits import MAX_TOPOLOGIES


@dataclass(frozen=True)
class Line:
    """One line of text."""

    longest: int

    def __str__(self) -> str:
        return f"one line of text in quotes, of 1 to {self.longest} characters"

    def clean(self, value: Any) -> str:
        text = " ".join(value.split()) if isinstance(value, str) and "\n" not in value else ""
        if not 1 <= len(text) <= self.longest or any(ord(letter) < 32 for letter in text):
            raise ValueError
        return text


def _anything(value: Any) -> Any:
    """For a key that the reader of its method checks."""
    return value


STUDY_KEYS = {
    "name": Key("title of the study, and name of its cube", Line(200)),
    "seed": Key("seed of every random topology and stress test", Count(0, 2**63 - 1)),
    "deadline_s": Key("time after which a cell counts as hung", Number(0.1, 1e7)),
}

TOPOLOGY_KEYS = {
    "count": Key("number of topologies", Count(1, MAX_TOPOLOGIES)),
    "nodes": Key("nodes in a topology", Count(1, MAX_NODES)),
    "area_m": Key("the area that the nodes are uniform in", AREA),
    "positions_m": Key("given nodes", ListOf(ListOf(POINT, "a list of points"), "a list")),
    "use": Key("the function that draws the nodes", Described('"file.py:function"', _anything)),
    "options": Key("its further arguments", Described("a table", _anything)),
    "files": Key("the data files that it reads", Described("a list of paths", _anything)),
}

# The tables in which users define methods, each under a name of its own.
METHOD_TABLES = {
    "schemes": Kind.SCHEME,
    "solvers": Kind.SOLVER,
    "error_laws": Kind.ERROR_LAW,
    "policies": Kind.POLICY,
}

_HALF_WIDTH = Number(0, 1e15, exclusive=True)
PRECISION_KEYS = {
    "energy": Key("half-width of the mean weighted energy's interval", _HALF_WIDTH),
    "price": Key("half-width of the price of robustness's interval", _HALF_WIDTH),
    "feasible_share": Key(
        "half-width of the feasible share's interval", Number(0, 0.5, exclusive=True)
    ),
}

METHOD_KEYS = {
    "scheme": Key("the array gain that the design counts on", Choice(tuple(BUILT_IN[Kind.SCHEME]))),
    "route": Key("a free path, or the shortest tour", Choice(ROUTES)),
    "solver": Key("the solver", Choice(tuple(BUILT_IN[Kind.SOLVER]))),
    "effort": Key("multiplies the work of the search", Count(1, MAX_EFFORT)),
}

STRESS_KEYS = {
    "samples": Key("simulated flights of each design", Count(1, MAX_SAMPLES)),
    "breaking_point": Key("whether to find each design's breaking point", Flag()),
    "rare_events": Key("whether to estimate outages too rare to count", Flag()),
    **CONDITION_KEYS,
}


def scalar_rule(rule: Rule) -> Rule | None:
    """The rule for one swept value of a key; None if the key has no scalar form."""
    if isinstance(rule, OneOrEach) and rule.as_text:
        return rule
    if isinstance(rule, OneOrEach | Unset):
        return scalar_rule(rule.item)
    if isinstance(rule, Correlation):
        return Number(-1, 1)
    return None if isinstance(rule, ListOf) else rule


SWEEP_KEYS = {
    name: key
    for name, key in (
        KEYS | METHOD_KEYS | {"nodes": TOPOLOGY_KEYS["nodes"]} | PASS_SWEEP_KEYS | RAIN_SWEEP_KEYS
    ).items()
    if scalar_rule(key.rule)
}

TABLES: dict[str, Mapping[str, Key]] = {
    "scenario": KEYS,
    "topologies": SITE_KEYS | TOPOLOGY_KEYS,
    "stress": STRESS_KEYS,
    "satellite": SATELLITE_KEYS,
    "sweep": SWEEP_KEYS,
    "precision": PRECISION_KEYS,
}


ALL_KEYS = frozenset(STUDY_KEYS).union(*TABLES.values())

_MOST_FAULTS = 50
TO_SWEEP = "; to compare several values, move the key to [sweep]"


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Starts the message of any InputError with the place of the fault."""
    try:
        yield
    except InputError as error:
        message = str(error)
        raise InputError(message if message.startswith(place) else f"{place} {message}") from None


def check_names(document: Mapping[Any, Any]) -> None:
    """Raises InputError, with a line for each key or table that does not exist where it stands."""
    defined = (document.get(heading) for heading in METHOD_TABLES)
    own = {name for tables in defined if isinstance(tables, Mapping) for name in tables}
    faults = []
    for name, table in document.items():
        if name in METHOD_TABLES or stored_key(name, STUDY_KEYS) in STUDY_KEYS:
            continue
        if name not in TABLES:
            faults.append(str(_stray(str(name), None)))
        elif not isinstance(table, Mapping):
            faults.append(f"{name} is {shown(table)}; it must be one table, headed [{name}]")
        else:
            for key in table:
                is_option = name == "sweep" and ("." in str(key) or key in own)
                if stored_key(key, TABLES[name]) not in TABLES[name] and not is_option:
                    faults.append(f"[{name}] {_stray(str(key), name)}")
    if more := faults[_MOST_FAULTS:]:
        faults[_MOST_FAULTS:] = [f"and {len(more):,} more"]
    if faults:
        raise InputError("\n".join(faults))


def value_of(table: Mapping[str, Any], keys: Mapping[str, Key], name: str, default: Any) -> Any:
    return checked(name, table[name], keys[name].rule) if name in table else default


def with_names(key: Key, names: Iterable[str]) -> Key:
    """A key that chooses a method, with users' names allowed too, but no bare function."""
    if isinstance(key.rule, Unset):
        return replace(key, rule=Unset(with_names(replace(key, rule=key.rule.item), names).rule))
    if not isinstance(key.rule, Choice):
        return key
    return replace(key, rule=Choice((*key.rule.words, *names)))


def _stray(key: str, table: str | None) -> InputError:
    stored = stored_key(key, ALL_KEYS)
    if table == "sweep" and stored in KEYS:
        return InputError(f"{key} is not a scalar, so it cannot be swept; set it in [scenario]")
    if table == "stress" and f"true_{stored}" in CONDITION_KEYS:
        return InputError(
            f"{key} does not belong here; write true_{key} for what the flights meet, "
            "or put it in [scenario] for what the designs assume"
        )
    if home := _home(stored):
        return InputError(f"{key} does not belong here; {home}")
    known = list(TABLES[table] if table else [*STUDY_KEYS, *TABLES, *METHOD_TABLES])
    if not nearest_key(key, known) and (nearest := nearest_key(key, ALL_KEYS)):
        home = _home(stored_key(nearest, ALL_KEYS))
        return InputError(f"unknown key {shown(key)}; {hint_at(nearest, key)} ({home})")
    return unknown_quantity(key[:100], known)


def _home(key: str) -> str | None:
    if key in STUDY_KEYS:
        return "put it at the top of the file, before the first table"
    if key in METHOD_KEYS:
        return f"put it in [sweep] as a list of one or more values, each {METHOD_KEYS[key].rule}"
    return next((f"put it in [{name}]" for name, keys in TABLES.items() if key in keys), None)
