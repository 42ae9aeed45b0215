"""Reads CSV, TSV and plain text, finding the separator and the header below any title lines."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence

from ntnrobust.inputs.tables.column_choice import Chosen, no_header
from ntnrobust.inputs.tables.header_row import find_header, is_filler, table_below, titles_of
from ntnrobust.inputs.tables.table import MAX_COLUMNS, MAX_ROWS, MAX_TITLE_ROWS, Row, Table
from ntnrobust.model.errors import InputError

# Two spaces come before one, so that aligned columns may hold names such as "North gate".
_SEPARATORS = {
    "\t": "tabs",
    ";": "semicolons",
    ",": "commas",
    "|": "bars",
    "  ": "spaces",
    " ": "spaces",
}
_COMMENT = re.compile(r"\s*(#(?!N/A)|//|%)")
# R writes a list's entries, such as c(8.2, 47.1), without quotes. Quoted text is passed over.
_BARE_VECTOR = re.compile(r'"[^"]*"|(?<![^,;|\s])(c\([^()"]*\))(?![^,;|\s])')


def read_delimited(text: str, chosen: Chosen) -> Table:
    # A spreadsheet may save a million empty rows below the table.
    text = text.rstrip(",;\t \n")
    if not text.strip():
        raise InputError("it is empty")
    if text.count("\n") >= MAX_ROWS:
        raise InputError(f"it has more than the limit of {MAX_ROWS:,} lines")
    lines = text.split("\n")
    empty, refusal = None, None
    for separator in _SEPARATORS:
        try:
            table = _read_with(separator, lines, chosen)
        except InputError as error:
            if separator != "  ":
                raise refusal or error from None
            refusal = error
            continue
        if table and any(row.width > 1 and not row.commented for row in table.rows):
            return table
        empty = empty or table
    if empty and not refusal:
        return empty
    raise refusal or no_header(next(line for line in lines if line.strip()))


def stream_delimited(
    lines: list[str], find: Callable[[Sequence[Row]], int | None]
) -> tuple[Table, Iterator[Row]] | None:
    """A table of any length, without its rows, and those one by one.

    `find` gives the header's index among the opening rows, or None.
    """

    def body(rows: Iterator[Row], header: Row, separator: str) -> Iterator[Row]:
        for row in rows:
            if not is_filler(row, header):
                _check_width(row, len(header.cells), separator)
                yield row

    for separator, name in _SEPARATORS.items():
        if (start := find(_opening(lines, separator))) is not None:
            rows = _records(lines, start, separator)
            header = next(rows)
            table = Table(f"text separated by {name}", titles_of(header), [])
            return _with_decimal(table, separator), body(rows, header, separator)
    return None


def _opening(lines: list[str], separator: str) -> list[Row]:
    # Each line is tried on its own, so that a stray quote in a title hides nothing.
    return [_first_record(lines, at, separator) for at in range(len(lines))[:MAX_TITLE_ROWS]]


def _read_with(separator: str, lines: list[str], chosen: Chosen) -> Table | None:
    found = find_header(_opening(lines, separator), chosen)
    if found is None:
        return None
    start, headless = found
    rows = list(_records(lines, start, separator))
    table = table_below(rows, headless, f"text separated by {_SEPARATORS[separator]}")
    for row in table.rows:
        _check_width(row, len(table.headers), separator)
    return _with_decimal(table, separator)


def _with_decimal(table: Table, separator: str) -> Table:
    table.decimal = "," if separator == ";" else "."
    table.decimal_is_certain = separator == ","
    return table


def _first_record(lines: list[str], at: int, separator: str) -> Row:
    try:
        return next(_records(lines[at : at + 5], 0, separator, checked=False), Row("", []))
    except InputError:
        return Row("", [])


def _records(lines: list[str], start: int, separator: str, checked: bool = True) -> Iterator[Row]:
    def prepared(line: str) -> str:
        if "c(" in line:
            line = _BARE_VECTOR.sub(lambda match: f'"{match[1]}"' if match[1] else match[0], line)
        if separator.strip(" "):
            return line + "\n"
        return re.sub(r"\s{2,}|\t" if separator == "  " else r"\s+", delimiter, line.strip()) + "\n"

    delimiter = "\t" if separator == "  " else separator
    source = map(prepared, lines[start:])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    at = start
    try:
        for cells in reader:
            first, at = at, start + reader.line_num
            swallowed = (part for cell in cells for part in cell.split("\n")[1:])
            if (
                checked
                and at > first + 1
                and any(_looks_like_a_row(part, delimiter) for part in swallowed)
            ):
                raise InputError(f"line {first + 1} opens a quote that runs into the next rows")
            if any(cells[MAX_COLUMNS:]):
                raise InputError(f"line {first + 1} has more than {MAX_COLUMNS:,} columns")
            cells = [cell.strip() for cell in cells[:MAX_COLUMNS]]
            if any(cells):
                commented = bool(_COMMENT.match(lines[first]))
                if commented and not separator.strip(" ") and not cells[0].strip("#/%"):
                    del cells[0]  # the mark of "# x y" is not a column
                yield Row(f"line {first + 1}", cells, commented)
            elif not checked:
                return
    except csv.Error as error:
        raise InputError(f"line {at + 1} cannot be read ({error})") from None


def _looks_like_a_row(line: str, delimiter: str) -> bool:
    cells = line.split(delimiter)
    return sum(bool(re.match(r"\s*[-+]?\d", cell)) for cell in cells) >= 2


def _check_width(row: Row, width: int, separator: str) -> None:
    """A row of another width has its values under the wrong headers."""
    spaced = not separator.strip(" ")
    uneven = not row.commented and (any(row.cells[width:]) or (spaced and row.width < width))
    if uneven and sum(bool(re.match(r"[-+]?\d", str(cell))) for cell in row.cells) >= 2:
        fix = "fill empty cells with NA, " if spaced else ""
        raise InputError(
            f"{row.label} has {row.width} values for {width} headers; give every column "
            f"a header, {fix}and put quotes around values that contain {_SEPARATORS[separator]}"
        )
