"""How a study differs from the one in a cube: it grows, shrinks or clashes."""

import shlex
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import xarray as xr

from ntnrobust.methods.digest import difference
from ntnrobust.model.arrays import Ints
from ntnrobust.model.errors import shown
from ntnrobust.model.typed_numbers import as_typed
from ntnrobust.sources.clock import CLOCK_KEYS
from ntnrobust.sources.rain import widest_rain

# Settings of which more means the same results and others besides.
_AMOUNTS = ("topologies.count", "stress.samples", "stress.breaking_point", "stress.rare_events")
# Methods are compared by their digests, a precision only decides the count, and site notes only
# serve the warnings of an export. `records` and `dropped` follow from the methods.
_NO_SETTINGS = ("methods", "precision", "site_notes", "records", "dropped")
# Lists with an entry for each topology, and what a change in one means.
_PER_TOPOLOGY = {
    "topologies.positions_m": "topologies.positions_m: a position has changed",
    "topologies.sites": "topologies: the nodes are not those of the cube, so either a key that "
    "reads them (where, within, columns, crs and the like) or the site file's content has changed",
}
# The value of a sweepable key that a resolved study leaves out.
_UNSTATED = {"rain_exceedance": 0.0}


class Extent(Protocol):
    """What a layout and a stored cube have in common: a study, and the cells that it spans."""

    @property
    def study(self) -> Mapping[str, Any]: ...
    @property
    def axes(self) -> Mapping[str, Any]: ...
    @property
    def conditions(self) -> Mapping[str, Any]: ...
    @property
    def static(self) -> Mapping[str, tuple[Any, Any]]: ...


class Stated:
    """The extent of a resolved study, as far as its settings go."""

    def __init__(self, study: Mapping[str, Any]) -> None:
        self.study, self.static = study, dict[str, Any]()
        self.axes, self.conditions = (
            {key: values for key, values in study[table].items() if isinstance(values, list)}
            for table in ("sweep", "stress")
        )


@dataclass(frozen=True)
class Changes:
    """Each entry names a key and says in words what became of it."""

    more: list[str] = field(default_factory=list)
    less: list[str] = field(default_factory=list)
    clashes: list[str] = field(default_factory=list)
    retested: list[str] = field(default_factory=list)  # true conditions that the cube left unset


def compare(stored: Extent, wanted: Extent, redo: Collection[str] = ()) -> Changes:
    """`redo` has the methods, as in "scheme.mine", whose cells are to be computed again."""
    changes = compare_settings(stored, wanted, redo)
    if not changes.clashes and not (changes.more and changes.less):
        small, large = (wanted, stored) if changes.less else (stored, wanted)
        changes.clashes.extend(_changed_inputs(small, large, "topologies" in redo))
    return changes


def compare_settings(stored: Extent, wanted: Extent, redo: Collection[str] = ()) -> Changes:
    """As `compare`, without looking at the static variables."""
    changes = Changes()
    swept = [key for key in _swept(stored) | _swept(wanted) if key != "topology"]
    _compare_methods(stored, wanted, swept, redo, changes)
    for key in swept:
        if _is_option(key):
            _compare_option(key, stored, wanted, redo, changes)
        else:
            _compare_values(key, stored, wanted, changes)
    _compare_mission_rain(stored, wanted, changes)
    # A per-slot ε has no place on its axis, so it is compared as a setting.
    by_axis = {key for key in swept for e in (stored, wanted) if None not in _values(e, key)}
    before, after = _settings(stored.study), _settings(wanted.study)
    for name in before | after:
        if name.partition(".")[2] not in by_axis and before.get(name) != after.get(name):
            _compare_setting(name, before, after, changes)
    return changes


def same_cells(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> bool:
    """Whether two resolved studies have the same cells in the same order, whatever their notes."""
    tables = ("seed", "scenario", "topologies", "sweep", "stress", "satellite", "records")
    return all(stored.get(table) == wanted.get(table) for table in tables)


def places(small: Extent, large: Extent) -> dict[str, Ints]:
    """For each swept dimension of the larger study, where the smaller one's values lie."""
    found = {"topology": np.arange(len(small.axes["topology"]))}
    for key in _swept(large):
        if key != "topology" and not (key.startswith("true_") and _values(small, key) == [None]):
            index = {value: place for place, value in enumerate(_values(large, key))}
            # Where an option's value is not among them, no stored cell depends on it.
            at = (index.get(v, 0) if _is_option(key) else index[v] for v in _values(small, key))
            found[key] = np.array(list(at))
    return found


def part_of(
    variable: xr.Variable, where: Mapping[str, Ints], sizes: Mapping[Any, int]
) -> xr.Variable:
    """The part of a larger study's variable that a smaller one's, of these sizes, covers."""
    selection: dict[Any, Any] = {}
    for dim in map(str, variable.dims):
        if dim in where:
            selection[dim] = where[dim] if dim in sizes or len(where[dim]) > 1 else where[dim][0]
        elif dim in sizes:
            selection[dim] = slice(0, sizes[dim])
    return variable.isel(selection)


def _is_option(key: str) -> bool:
    """Whether a swept key is NAME.OPTION, of one of the user's methods."""
    return "." in key


def _swept(extent: Extent) -> dict[str, Any]:
    return {**extent.axes, **extent.conditions}


def _values(extent: Extent, key: str) -> list[Any]:
    """The values that a key takes, swept or not. None stands for "unset" and for "per slot"."""
    if key in _swept(extent):
        values = np.asarray(_swept(extent)[key]).tolist()
        return [_rounded(value) if value == value else None for value in as_typed(values)]
    if _is_option(key):
        name, _, option = key.rpartition(".")
        methods = extent.study.get("methods", {}).items()
        given = (each["options"].get(option) for k, each in methods if k.partition(".")[2] == name)
        return [_rounded(next((v for v in given if not isinstance(v, list | dict)), None))]
    settings = _settings(extent.study)
    value = next(
        (v for name, v in settings.items() if name.partition(".")[2] == key), _UNSTATED.get(key)
    )
    return [None if isinstance(value, list) else _rounded(value)]


def _rounded(value: Any) -> Any:
    """0.3 and 0.1 + 0.2 are one value."""
    return float(f"{value:.12g}") if isinstance(value, float) else value


def _settings(study: Mapping[str, Any]) -> dict[str, Any]:
    """The resolved study by dotted names, with lists for tuples, as JSON would give it back."""
    flat: dict[str, Any] = {}
    for table, content in study.items():
        if table in _NO_SETTINGS:
            continue
        if isinstance(content, Mapping):
            flat |= {f"{table}.{key}": _plain(value) for key, value in content.items()}
        else:
            flat[table] = content
    return flat


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _compare_methods(
    stored: Extent, wanted: Extent, swept: list[str], redo: Collection[str], changes: Changes
) -> None:
    old, new = (extent.study.get("methods", {}) for extent in (stored, wanted))
    for key in sorted(old.keys() & new.keys() - set(redo)):
        kind, _, name = key.partition(".")
        options = [each for each in swept if name and each.rpartition(".")[0] == name]
        what = difference(old[key], new[key], [each.rpartition(".")[2] for each in options])
        # A cube does not know what a function's default was.
        if not what and any(_values(stored, each) == [None] for each in options):
            what = "other options"
        if what:
            method = f'{kind.replace("_", " ")} "{name}"' if name else "the topology generator"
            changes.clashes.append(
                f"{method} has {what} now, and --redo {shlex.quote(name or kind)} "
                "computes its cells again"
            )


def _compare_option(
    key: str, stored: Extent, wanted: Extent, redo: Collection[str], changes: Changes
) -> None:
    method = key.rpartition(".")[0]

    def is_among(methods: Collection[str]) -> bool:
        return any(each.partition(".")[2] == method for each in methods)

    if key not in _swept(wanted) and _values(wanted, key) == [None]:
        remains = is_among(wanted.study.get("methods", {}))
        (changes.clashes if remains else changes.less).append(f"{key} is no longer swept")
    elif key not in _swept(stored) and (_values(stored, key) == [None] or is_among(redo)):
        changes.more.append(f"{key} adds {shown(_values(wanted, key))}")
    else:
        _compare_values(key, stored, wanted, changes)


def _compare_mission_rain(stored: Extent, wanted: Extent, changes: Changes) -> None:
    """Designs for a mission's target allow for the drawn rain, unless they have a margin."""
    if _values(stored, "mission_epsilon") != [None] and 0 in _values(stored, "rain_exceedance"):
        old, new = (widest_rain(_values(each, "rain")) for each in (stored, wanted))
        if old != new:
            changes.clashes.append(
                f'mission_epsilon allowed for rain = "{old}" in the cube, '
                f'and allows for rain = "{new}" in the study'
            )


def _compare_values(key: str, stored: Extent, wanted: Extent, changes: Changes) -> None:
    before, after = _values(stored, key), _values(wanted, key)
    if key.startswith("true_") and before == [None]:
        changes.more.append(f"{key} adds {shown(after)}")
        changes.retested.append(key)
        return
    shared = set(before) & set(after)
    added, dropped = ([v for v in values if v not in shared] for values in (after, before))
    if not shared:
        changes.clashes.append(_differs(key, *(v if v[1:] else v[0] for v in (before, after))))
        return
    if added:
        changes.more.append(f"{key} adds {shown(added)}")
    if dropped:
        changes.less.append(f"{key} leaves out {shown(dropped)}")
    elif key not in _swept(wanted):
        changes.less.append(f"{key} is no longer swept")


def _compare_setting(
    name: str, before: Mapping[str, Any], after: Mapping[str, Any], changes: Changes
) -> None:
    old, new = before.get(name), after.get(name)
    if name.startswith("stress.true_") and old is None:
        changes.more.append(f"{name} is set to {shown(new)}")
        changes.retested.append(name.removeprefix("stress."))
    elif old is None or new is None:
        changes.clashes.append(_differs(name, old, new))
    elif name in _AMOUNTS:
        (changes.more if new > old else changes.less).append(_differs(name, old, new))
    elif name in _PER_TOPOLOGY:
        common = min(len(old), len(new))
        # Topologies take the sites in turn, so only a list that has not wrapped round can grow.
        count = min(before["topologies.count"], after["topologies.count"])
        if old[:common] != new[:common] or count > common:
            changes.clashes.append(_PER_TOPOLOGY[name])
    else:
        changes.clashes.append(_differs(name, old, new))


def _differs(name: str, old: Any, new: Any) -> str:
    def text(value: Any) -> str:
        return "not one set value" if value is None else shown(value)

    key = name.removeprefix("scenario.")
    way_out = f" (true_{key} in [stress] tests the stored designs with it)"
    only_tests = f"true_{key}" in ("true_policy", *CLOCK_KEYS)
    return f"{name} is {text(old)} in the cube and {text(new)} in the study{way_out * only_tests}"


def _changed_inputs(small: Extent, large: Extent, new_nodes: bool) -> list[str]:
    """A last check: equal settings must have given the same nodes and the same pass."""
    where, changed = places(small, large), []
    for name in small.static.keys() & large.static.keys():
        if new_nodes and name == "node_position":
            continue
        mine, whole = (xr.Variable(*each.static[name]) for each in (small, large))
        theirs = part_of(whole, where, mine.sizes)
        sizes = {**theirs.sizes, **mine.sizes}
        if any(sizes[dim] != size for dim, size in theirs.sizes.items()) or not _agree(
            mine.set_dims(sizes).values, theirs.set_dims(sizes).values
        ):
            changed.append(f"{name} comes out differently, so an input has changed")
    return sorted(changed)


def _agree(first: Any, second: Any) -> bool:
    if first.dtype.kind == "f":  # another machine may round a sine differently
        return bool(np.allclose(first, second, rtol=1e-9, atol=1e-9, equal_nan=True))
    return bool(np.array_equal(first, second))
