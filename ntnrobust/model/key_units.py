"""Keys that end in another unit of their quantity, as `battery_wh` does for `battery_j`.

They are converted as soon as they are read, so all other code knows only the stored key.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

import numpy as np

from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.units import QUANTITIES, Quantity, convert

# So alike that one name is a slip for the other. blade_power and hover_power are not.
_SLIP = 0.8


def _parts(key: str) -> tuple[str, str, Quantity]:
    """The key without its unit, the unit, and all units of that quantity."""
    stem, _, unit = key.rpartition("_")
    quantity = next((each for each in QUANTITIES if stem and unit in each), {})
    return (stem, unit, quantity) if quantity else (key, "", {})


def stored_key(key: str, known: Collection[str]) -> str:
    """The known key that this one gives in another unit; or else the key itself."""
    if key in known:
        return key
    stem, _, quantity = _parts(str(key))
    return next((name for unit in quantity if (name := f"{stem}_{unit}") in known), key)


def as_key(value: Any, given: str, wanted: str) -> Any:
    """The value of the key `given` in the unit of `wanted`. Its rule refuses all but numbers."""
    if given == wanted or isinstance(value, bool):
        return value
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [as_key(each, given, wanted) for each in value]
    if isinstance(value, int | float) and abs(value) < 1e300:
        return convert(float(value), _parts(given)[1], _parts(wanted)[1])
    return value


def given_twice(first: str, second: str) -> InputError:
    return InputError(f"{first} and {second} give the same quantity; keep one of them")


def in_stored_units(table: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """Raises InputError if a quantity is given twice. Unknown keys stay as they are."""
    given: dict[str, str] = {}
    for key in table:
        if (first := given.setdefault(stored_key(key, known), key)) != key:
            raise given_twice(first, key)
    return {name: as_key(table[key], key, name) for name, key in given.items()}


def known_keys(table: Mapping[str, Any], known: Collection[str], *others: str) -> dict[str, Any]:
    """As `in_stored_units`, but it refuses all unknown keys. `others` may be hinted at too."""
    if unknown := [str(key) for key in table if stored_key(key, known) not in known]:
        raise InputError("\n".join(str(unknown_quantity(k, [*known, *others])) for k in unknown))
    return in_stored_units(table, known)


@contextmanager
def naming_as_given(keys: Iterable[str], known: Collection[str]) -> Iterator[None]:
    """Adds to an InputError about a converted key how the user wrote it."""
    try:
        yield
    except InputError as error:
        words = set(re.findall(r"\w+", str(error)))
        pairs = ((stored_key(key, known), key) for key in keys if key not in words)
        if notes := [f"{name} is converted from {key}" for name, key in pairs if name in words]:
            error.args = (f"{error} ({'; '.join(notes)})",)
        raise


def nearest_key(key: str, known: Collection[str]) -> str | None:
    """The key that was most likely meant, in the unit that was written if it has such a one."""
    stem, unit, quantity = _parts(folded := key.lower()[:100])
    if f"{folded}s" in known:  # slot is slots, and not slot_s
        return f"{folded}s"
    stems = {_parts(name)[0]: name for name in sorted(known)}
    begun = [each for each in stems if f"{each}_".startswith(f"{stem}_")]
    found = get_close_matches(stem, begun or stems, n=1, cutoff=0 if begun else _SLIP)
    # The last word may be a unit that is not known, or a slip in one that is.
    found = found or [each for each in stems if each == folded.rpartition("_")[0] != stems[each]]
    if not found:
        return next(iter(get_close_matches(folded, known, n=1, cutoff=_SLIP)), None)
    name = stems[found[0]]
    return f"{found[0]}_{unit}" if quantity and _parts(name)[2] is quantity else name


def hint_at(nearest: str, key: str) -> str:
    """Where the user has not written that key's unit, the value may need converting."""
    stem, unit, quantity = _parts(nearest)
    if not unit or key.lower().endswith(f"_{unit}"):
        return f"did you mean {nearest}?"
    # One name for each size, and the levels beside them.
    names = {(size, name.startswith("db")): name for name, size in reversed([*quantity.items()])}
    others = [f"{stem}_{name}" for name in reversed(names.values()) if name != unit]
    return f"did you mean {nearest}? Mind its unit; there are also {', '.join(others)}"


def unknown_quantity(key: str, known: Collection[str]) -> InputError:
    """As `unknown_key`, with a hint that never changes a value's unit unsaid."""
    if nearest := nearest_key(key, known):
        return InputError(f"unknown key {shown(key)}; {hint_at(nearest, key)}")
    return InputError(f"unknown key {shown(key)}; the keys are {', '.join(sorted(known))}")
