"""Reads the nodes out of a table: coordinates as written, names, demands and power limits."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from ntnrobust.inputs.tables import numerals
from ntnrobust.inputs.tables.column_choice import Column
from ntnrobust.inputs.tables.column_meaning import folded, hemisphere_column, meaning_of_o
from ntnrobust.inputs.tables.table import Row, Table, Unreadable, cell_text, is_blank
from ntnrobust.inputs.tables.units import DEFAULT_UNIT, UNITS, converted
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.units import DEGREES

MAX_NAME_LENGTH = 200

_SUMMARY = re.compile(r"((grand|sub) ?)?totals?:?|(sum|mean|average):?", re.IGNORECASE)
_NO_DATA = re.compile(r"-99999?([.,]0*)?")  # as GIS tools and loggers mark a missing value
_HEMISPHERES = {
    "latitude": "n|s|north|south|nord|norte|s[uü]d|sur|sul",
    "longitude": "e|w|o|east|west|este?|oeste|o[uv]?e?st",
}
# These also head the way that a camera or a slope faces.
_VAGUE_HEADERS = ("dir", "direction", "ref")


@dataclass
class NodeRows:
    """The rows of a table that hold a node."""

    table: Table
    pair: tuple[Column, Column]  # east or longitude first
    name: Column | None
    former_names: Sequence[Column | None]  # the columns that earlier releases took
    rows: list[Row] = field(init=False)

    def __post_init__(self) -> None:
        located = [row for row in self.table.rows if self._has_position(row)]
        # If every row starts with #, it is part of the names.
        comments_exist = not all(row.commented for row in located)
        self.rows = []
        for row in self.table.rows:
            if not self._has_position(row):
                if not (row.commented and comments_exist):
                    self._skip(row, "has no coordinates")
            elif row.commented and comments_exist:
                self._skip(row, "is commented out")
            elif any(_SUMMARY.fullmatch(cell_text(row[at])) for at in self._label_columns()):
                self._skip(row, "is a summary")
            else:
                self.rows.append(row)
        if not self.rows:
            raise InputError("it has no row with coordinates")

    def _label_columns(self) -> set[int]:
        """Those of earlier releases, so that a file keeps its nodes when its names change."""
        return {0, *(column.index for column in self.former_names if column)}

    def _has_position(self, row: Row) -> bool:
        cells = [row[column.index] for column in self.pair]
        if any(map(is_blank, cells)) or any(_NO_DATA.fullmatch(cell_text(c)) for c in cells):
            return False
        if row.commented:
            return all(re.match(r"[#/% ]*[NSEW]?[-+ ]?\d", cell_text(cell)) for cell in cells)
        return any(not isinstance(cell, str) or re.search(r"\d", cell) for cell in cells)

    def _skip(self, row: Row, why: str) -> None:
        self.table.warnings.append(f"{self.label(row)} {why}: skipped")

    def label(self, row: Row) -> str:
        name = cell_text(row[self.name.index]) if self.name else ""
        if not name and not self.table.geometry:
            name = ", ".join(filter(None, map(cell_text, row.cells)))
        return f"{row.label} ({shown(name, 40)})" if name else row.label

    def names(self, column: Column | None) -> tuple[str, ...]:
        names = []
        for number, row in enumerate(self.rows):
            name = ""
            if column:
                with self._naming_cell(row, column):
                    name = _printable(cell_text(row[column.index]))
                    if len(name) > MAX_NAME_LENGTH:
                        raise InputError(f"a name has at most {MAX_NAME_LENGTH} characters")
            names.append(name or f"node {number}")
        return tuple(names)

    def texts(self, *columns: Column | None) -> list[str]:
        cells = (row[column.index] for column in columns if column for row in self.rows)
        return [cell for cell in cells if isinstance(cell, str)]

    def angles(self, column: Column, role: str) -> list[float]:
        angles = []
        for row, beside in zip(self.rows, self._hemispheres(role), strict=True):
            with self._naming_cell(row, column):
                cell = row[column.index]
                degrees, letter = numerals.read_angle(cell_text(cell))
                sexagesimal = len(re.findall(r"[\d.,]+", cell_text(cell))) > 1
                if (column.header.unit or "").lower() in ("dms", "ddm") and not sexagesimal:
                    raise InputError("the header promises minutes, but this is a plain number")
                letter = letter or beside
                if letter == "O":
                    letter = meaning_of_o(column.title)
                if column.header.sign < 0:
                    letter = letter or ("S" if role == "latitude" else "W")
                # A tenth of a millimetre, so that the digits a spreadsheet drops do not count.
                angles.append(round(numerals.signed_angle(degrees, letter, role), 9))
        return angles

    def _hemispheres(self, role: str) -> list[str]:
        """Each row's letter from the column of N and S, or E and W, that GPS loggers write."""
        headers = self.table.headers
        are_paired = sum(folded(title) in _VAGUE_HEADERS for title in headers) > 1
        for place, title in enumerate(headers):
            if not hemisphere_column(title, role):
                continue
            texts = ["" if is_blank(row[place]) else cell_text(row[place]) for row in self.rows]
            odd = [t for t in texts if t and not re.fullmatch(_HEMISPHERES[role], t.lower())]
            is_vague = folded(title) in _VAGUE_HEADERS
            if len(odd) == sum(map(bool, texts)) or (is_vague and odd):
                continue
            if is_vague and not are_paired:
                self.table.warnings.append(
                    f'{shown(title)} is not used; if it holds the hemisphere, name it "hemisphere"'
                )
                continue
            if odd:
                raise InputError(
                    f"{self.rows[texts.index(odd[0])].label}: {shown(title)} is {shown(odd[0])}; "
                    f"it must be {'N or S' if role == 'latitude' else 'E or W'}"
                )
            return [text[:1].upper() for text in texts]
        return [""] * len(self.rows)

    def quantities(self, column: Column, mark: str | None, insist: bool) -> list[float | None]:
        """The column in metres, Mbit or watts, with None for a blank."""
        role = column.header.role
        values: list[float | None] = []
        for row in self.rows:
            with self._naming_cell(row, column):
                cell, unit = row[column.index], ""
                if is_blank(cell):
                    values.append(None)
                    continue
                if isinstance(cell, str):
                    text, unit = numerals.split_unit(cell)
                    if role in "xy" and re.search("[°º]", cell):
                        raise InputError("degrees need the headers latitude and longitude")
                    cell = numerals.plain_number(text, mark, insist=insist)
                if unit and (unit.lower() not in UNITS[role] or unit.lower() in DEGREES):
                    raise InputError(f"{shown(unit)} is not a known unit for it")
                unit = unit or column.header.unit or DEFAULT_UNIT[role]
                values.append(converted(float(cell), unit, role))  # type: ignore[arg-type]
        return values

    def elevations(self, column: Column | None, mark: str | None) -> tuple[float | None, ...]:
        """In metres. They only serve a warning, so what cannot be read is unknown, not a fault."""
        heights = []
        for row in self.rows:
            text, unit = numerals.split_unit(cell_text(row[column.index] if column else row.height))
            metres = None
            with suppress(InputError, KeyError):
                number = float(numerals.plain_number(text, mark if column else "."))
                metres = converted(
                    number, unit or (column and column.header.unit) or "m", "elevation"
                )
            # A point that was drawn on a map has a third coordinate of 0.
            known = metres is not None and -500 < metres < 9_000 and (column or metres)
            heights.append(round(metres or 0.0, 2) if known else None)
        return tuple(heights)

    def groups(self) -> dict[str, tuple[str, ...]]:
        """The columns by which `where` could keep a part of the nodes."""
        columns = {
            title: tuple(cell_text(row[place])[:MAX_NAME_LENGTH] for row in self.rows)
            for place, title in enumerate(self.table.headers)
            if title and place not in (self.pair[0].index, self.pair[1].index)
        }
        return {title: own for title, own in columns.items() if 1 < len(set(own)) < len(own)}

    @contextmanager
    def _naming_cell(self, row: Row, column: Column) -> Iterator[None]:
        cell = row[column.index]
        what = column.header.role if column.index in self.table.geometry else column
        if isinstance(cell, Unreadable):
            raise InputError(f"{row.label}: {what} holds {cell.problem}")
        try:
            yield
        except InputError as error:
            raise InputError(f"{row.label}: {what} is {shown(cell_text(cell))}; {error}") from None


def _printable(name: str) -> str:
    """A name on one line, without what a terminal would obey or UTF-8 cannot hold."""
    name = unicodedata.normalize("NFC", name)
    return " ".join(re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", name).split())
