"""The keys of [topologies] that go with site files."""

from collections.abc import Mapping
from datetime import date
from numbers import Real
from typing import Any

from ntnrobust.inputs.key_rules import Described, text, text_or_whole
from ntnrobust.inputs.sites.selection import Where, Within
from ntnrobust.inputs.sites.site import SCENARIO_KEYS
from ntnrobust.inputs.tables.column_choice import ROLES
from ntnrobust.model.errors import shown
from ntnrobust.model.rules import Choice, Count, Flag, Number
from ntnrobust.model.scenario import Key

MAX_FILES = 200

_ALIASES = {"lat": "latitude", "lon": "longitude", "easting": "x", "northing": "y"}
_ALIASES |= {"demand": "data"} | {key: role for role, key in SCENARIO_KEYS.items()}
_CIRCLE = {
    "latitude": Number(-90, 90),
    "longitude": Number(-180, 360),
    "x": Number(-1e9, 1e9),
    "y": Number(-1e9, 1e9),
    "radius_m": Number(1e-3, 2e7),
}


def _by_role(table: Any) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise ValueError
    return {_ALIASES.get(str(key).lower(), str(key).lower()): table[key] for key in table}


def _files(value: Any) -> tuple[str, ...]:
    names = tuple(map(text, value if isinstance(value, list | tuple) else [value]))
    if not 1 <= len(names) <= MAX_FILES:
        raise ValueError
    if len(set(names)) < len(names):
        raise ValueError("a file is repeated")
    return names


def _columns(value: Any) -> dict[str, str | int]:
    chosen = _by_role(value)
    for role, choice in chosen.items():
        place = isinstance(choice, int) and choice is not True and choice > 0
        if role not in ROLES or not (place or choice is False or text(choice)):
            raise ValueError(f"{shown(role)} is unknown")
    return chosen


def _endpoint(value: Any) -> Any:
    if isinstance(value, str | int) and not isinstance(value, bool):
        return str(value).strip()
    parts = list(value.values()) if isinstance(value, Mapping) else value
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise ValueError
    for part in parts:
        number = isinstance(part, Real) and not isinstance(part, bool) and -1e9 < part < 1e9  # type: ignore[operator]
        if not (number or isinstance(part, str)):
            raise ValueError
    return value


def _where(value: Any) -> Where:
    if not isinstance(value, Mapping) or not value:
        raise ValueError
    where = {
        str(title): tuple(each) if isinstance(each, list | tuple) else (each,)
        for title, each in value.items()
    }
    for title, values in where.items():
        if not values or not all(isinstance(each, str | Real | date) for each in values):
            raise ValueError(f"{shown(title)} needs a value, or a list of values")
    return where


def _within(value: Any) -> Within:
    circle = _by_role(value)
    if set(circle) not in ({"latitude", "longitude", "radius_m"}, {"x", "y", "radius_m"}):
        raise ValueError
    for key, each in circle.items():
        try:
            circle[key] = _CIRCLE[key].clean(each)
        except ValueError:
            raise ValueError(f"{key} must be {_CIRCLE[key]}") from None
    return circle


_ENDPOINT = Described(
    "a node's name, {latitude = 47.8, longitude = 11.1}, {x = 0, y = 500}, "
    "or a pair in the file's own coordinates",
    _endpoint,
)
SITE_KEYS: dict[str, Key] = {
    "file": Key("site files", Described(f"a path, or a list of up to {MAX_FILES}", _files)),
    "count": Key("topologies to draw around each file's layout", Count(1, 10_000_000)),
    "jitter_m": Key("deviation of a drawn node, east and north", Number(0, 10_000)),
    "crs": Key("the file's coordinate system", Described('like "EPSG:32632"', text_or_whole)),
    "start": Key("first waypoint", _ENDPOINT),
    "finish": Key("last waypoint", _ENDPOINT),
    "columns": Key(
        "which column holds what",
        Described(
            f"a table that gives {', '.join(ROLES)} a header, a column number from 1, or false",
            _columns,
        ),
    ),
    "sheet": Key("the workbook's sheet", Described("a sheet's name", text_or_whole)),
    "layer": Key("the GIS file's layer or folder", Described("a layer's name", text_or_whole)),
    "where": Key(
        "keeps the rows with these values",
        Described('a table of columns and their values, like { area = "north" }', _where),
    ),
    "within": Key(
        "keeps the rows near a place",
        Described(
            "like { latitude = 46.5, longitude = 9.8, radius_m = 2000 }, or with x and y", _within
        ),
    ),
    "merge_repeats": Key("whether rows at one place become one node", Flag()),
    "encoding": Key("code page of a file that is not Unicode", Described('like "cp1250"', text)),
    "decimal": Key("decimal mark, where the file leaves it open", Choice((".", ","))),
}
