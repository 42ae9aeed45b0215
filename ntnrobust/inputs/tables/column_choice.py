"""Chooses the columns of a table that give positions, and what differs by node."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ntnrobust.inputs.tables import numerals
from ntnrobust.inputs.tables.column_meaning import (
    Header,
    folded,
    read_as,
    recognise,
    recognise_prefixed,
)
from ntnrobust.inputs.tables.table import Table, cell_text
from ntnrobust.inputs.tables.units import DEFAULT_UNIT
from ntnrobust.model.errors import InputError, shown

ROLES = ("latitude", "longitude", "x", "y", "name", "data", "power", "gain", "rate", "elevation")
GEOGRAPHIC, PLANAR = ("longitude", "latitude"), ("x", "y")

# A shapefile cuts node_max_power_w to node_max_p.
_RESEMBLES = {
    "data": r"^(data|payload)\b|demand|\b([kmg]i?b|(k|m|g|kilo|mega|giga)?(bit|byte)s?)\b",
    "power": r"^((node|max|tx|transmit) )*power\b|(power|tx|eirp).* w$|^node max p$"
    r"|^(?!.*\b(rssi?|rsrp|rx|received?|signal|noise|sensitivity)\b).*\b(dbm|dbw|eirp)\b"
    r"|(power|tx|output).* mw$",
    "gain": r"\bgain\b.*\bdbi?$|^node gain\b",
    "rate": r"\b[kmg]?bps$|^max(imum)? (data )?rate\b",
}
_MEANINGS = {"data": "demand", "power": "transmit power limit", "gain": "gain", "rate": "top rate"}
_NAMES = {"gain": "node gain", "rate": "max rate"}
_NUMBER = re.compile(r"-?\d+[.,]?\d*")

# The `columns` key: a role's header, its place from 1, or False to leave the role out.
Chosen = Mapping[str, str | int]


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    header: Header

    def __str__(self) -> str:
        return shown(self.title) if self.title else f"column {self.index + 1}"


def candidates(titles: Sequence[str], chosen: Chosen, role: str) -> list[Column]:
    """The columns that could fill a role."""
    found = _matching(titles, chosen, role, recognise)
    if found or _plain_pairs(titles, chosen):
        return found
    return _matching(titles, chosen, role, recognise_prefixed)


def _matching(
    titles: Sequence[str], chosen: Chosen, role: str, meaning: Callable[[str], Header | None]
) -> list[Column]:
    choice = chosen.get(role)
    if choice is False:
        return []
    if choice is not None:
        places = places_of(titles, choice)
        return [Column(place, titles[place], read_as(titles[place], role)) for place in places]
    taken = {place for other in chosen.values() if other for place in places_of(titles, other)}
    return [
        Column(place, title, header)
        for place, title in enumerate(titles)
        if place not in taken and (header := meaning(title)) and header.role == role
    ]


def places_of(titles: Sequence[str], choice: str | int) -> list[int]:
    if not isinstance(choice, str):
        return [choice - 1] if choice <= len(titles) else []
    exact = [place for place, title in enumerate(titles) if title == choice.strip()]
    wanted = folded(choice)
    return exact or [place for place, title in enumerate(titles) if folded(title) == wanted != ""]


def pairs_in(titles: Sequence[str], chosen: Chosen) -> list[tuple[str, str]]:
    """The kinds of position for which both coordinates have a column."""
    return [p for p in (GEOGRAPHIC, PLANAR) if all(candidates(titles, chosen, role) for role in p)]


def _plain_pairs(titles: Sequence[str], chosen: Chosen) -> list[tuple[str, str]]:
    pairs = GEOGRAPHIC, PLANAR
    return [p for p in pairs if all(_matching(titles, chosen, role, recognise) for role in p)]


def is_header(titles: Sequence[str], chosen: Chosen, prefixed: bool = False) -> bool:
    """Whether a row names both coordinates of a position."""
    named = {role: choice for role, choice in chosen.items() if isinstance(choice, str)}
    return bool((pairs_in if prefixed else _plain_pairs)(titles, named))


def numbered_pair(chosen: Chosen) -> list[int] | None:
    """The indices of the coordinate columns, if `columns` gives them by place."""
    for pair in (GEOGRAPHIC, PLANAR):
        places = [chosen.get(role) for role in pair]
        if all(place and isinstance(place, int) for place in places):
            return [int(place or 0) - 1 for place in places]
    return None


def no_header(first_row: str) -> InputError:
    return InputError(
        f"no row names the coordinate columns (the first is {shown(first_row, 90)}); add a header "
        "with latitude and longitude, x and y, or easting and northing, or say which is which, "
        "as in columns = {latitude = 2, longitude = 3}"
    )


def check_chosen(table: Table, chosen: Chosen) -> None:
    used: dict[int, str] = {}
    for role, choice in chosen.items():
        found = candidates(table.headers, chosen, role)
        if choice and not found:
            titles = shown([title for title in table.headers if title], 200)
            raise InputError(f"columns.{role} is {shown(choice)}; the columns are {titles}")
        if found and role != "name" and used.setdefault(found[0].index, role) != role:
            raise InputError(f"columns gives {found[0]} for both {used[found[0].index]} and {role}")


def coordinate_column(table: Table, chosen: Chosen, role: str) -> Column:
    found = candidates(table.headers, chosen, role)
    # "N" and "E" alone could as well be a count or an error.
    found = [column for column in found if folded(column.title) not in ("n", "e")] or found
    # Tables often give each position twice, once in decimal degrees and once in minutes.
    found = [column for column in found if "dms" not in folded(column.title).split()] or found
    return single(found, chosen, role)


def optional_column(table: Table, chosen: Chosen, role: str) -> Column | None:
    """The column of demands, power limits, gains or top rates, if the table has one."""
    found = [
        column
        for column in candidates(table.headers, chosen, role)
        if role in chosen or _is_radio_quantity(column)
    ]
    if not found:
        if role not in chosen:
            _warn_of_unused(table, role)
        return None
    column = single(found, chosen, role)
    cells = (numerals.split_unit(cell_text(row[column.index])) for row in table.rows)
    if column.header.unit is None and any(re.search(r"\d", n) and not unit for n, unit in cells):
        table.warnings.append(f"{column} gives no unit; it is read as {DEFAULT_UNIT[role]}")
    return column


def _is_radio_quantity(column: Column) -> bool:
    """A bare "power" may be a turbine's rating, and in several languages "data" is a date."""
    unit = column.header.unit
    bare = unit is None and folded(column.title) in ("data", "power", "payload")
    if column.header.role == "gain":  # of a sensor's amplifier, unless it says otherwise
        bare = "node" not in folded(column.title).split()
    rating = (unit or "").lower() == "kw" or (unit == "MW" and not column.title.isupper())
    return not (bare or rating or column.header.unknown)


def _warn_of_unused(table: Table, role: str) -> None:
    """Points out numbers that the user may have meant for this role."""
    for place, title in enumerate(table.headers):
        if not re.search(_RESEMBLES[role], folded(title)):
            continue
        cells = [numerals.split_unit(cell_text(row[place])) for row in table.rows]
        if units := {unit for number, unit in cells if _NUMBER.fullmatch(number)}:
            meaning = _MEANINGS[role]
            # The new name keeps the unit, or else the advice says which one it takes for granted.
            unit = read_as(title, role).unit
            meaning += f" in {DEFAULT_UNIT[role]}" * (not unit and "" in units)
            name = f"{_NAMES.get(role, role)} ({unit or DEFAULT_UNIT[role]})"
            way = f'name it "{name}"'
            if not _is_radio_quantity(Column(place, name, read_as(name, role))):
                way = f"set columns = {{{role} = {place + 1}}}"
            table.warnings.append(
                f"{shown(title)} is not used; if it is each node's {meaning}, {way}"
            )


def single(found: list[Column], chosen: Chosen, role: str) -> Column:
    """The one column for a role. Refuses several, and a unit that is not known."""
    if len(found) > 1:
        raise InputError(
            f"{found[0]} (column {found[0].index + 1}) and {found[1]} (column "
            f"{found[1].index + 1}) could both give {role}; choose one, as in "
            f"columns = {{{role} = {found[0].index + 1}}}"
        )
    column = found[0]
    if column.header.unknown and role not in chosen:
        raise InputError(
            f"{shown(column.header.unknown)} in the header {column} is not a known unit; convert "
            f"the column, or if it is only a remark, set columns = {{{role} = {column.index + 1}}}"
        )
    return column
