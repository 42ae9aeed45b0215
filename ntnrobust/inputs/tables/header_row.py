"""Finds the header among the opening rows of a text file or a worksheet."""

import re
from collections.abc import Sequence

from ntnrobust.inputs.tables.column_choice import Chosen, is_header, numbered_pair
from ntnrobust.inputs.tables.column_meaning import read_as, recognise, recognise_prefixed
from ntnrobust.inputs.tables.table import Cell, Row, Table, cell_text, check_cell_count, is_blank
from ntnrobust.inputs.tables.wkt import SHAPE_HEADER, is_shape
from ntnrobust.model.errors import InputError

# Bounds the time that a wide file with no header can take.
_MAX_SEARCHED_CELLS = 10_000


def find_header(opening: Sequence[Row], chosen: Chosen) -> tuple[int, bool] | None:
    """The index of the table's first row, and whether that is data because no header exists."""
    named = _named_header(opening, chosen, False) or _named_header(opening, chosen, True)
    return named or _header_above_shapes(opening)


def _header_above_shapes(opening: Sequence[Row]) -> tuple[int, bool] | None:
    shapes = (
        (at, place)
        for at, row in enumerate(opening)
        for place, cell in enumerate(row.cells)
        if is_shape(cell) and not row.commented
    )
    first, place = next(shapes, (0, 0))
    above = [at for at in range(first) if opening[at][place] != ""]

    def sort_key(at: int) -> tuple[bool, ...]:
        row = opening[at]
        titled = SHAPE_HEADER.fullmatch(cell_text(row[place]))
        return not titled, row.width < opening[first].width, row.commented

    # Of equals the topmost, since a damaged first row of data must not pass for the header.
    return (min(above, key=sort_key), False) if above else None


def _named_header(
    opening: Sequence[Row], chosen: Chosen, prefixed: bool
) -> tuple[int, bool] | None:
    """A title or a comment can read like a header, so the last one above the data counts."""
    places = numbered_pair(chosen)
    found, header, searched = None, [""], 0
    for at, row in enumerate(opening):
        titles = [cell_text(cell) for cell in row.cells]
        searched += sum(map(bool, titles))
        if searched > _MAX_SEARCHED_CELLS:
            break
        numeric = [] if row.commented else list(map(is_numeric, row.cells))
        # Data can read like a header too, where N and E stand in columns of their own.
        if found is not None and sum(numeric) >= 2:
            break
        if places and numeric and all(is_numeric(row[place]) for place in places):
            above = [index for index in range(at) if opening[index].width > max(places)]
            labelled = above and not opening[above[-1]].commented
            return (above[-1], False) if labelled else (at, True)
        outranked = found is not None and row.commented and not opening[found].commented
        if is_header(titles, chosen, prefixed) and not outranked and not _is_unit_row(header, row):
            found, header = at, titles
    return None if found is None else (found, False)


def is_numeric(cell: Cell) -> bool:
    return bool(re.match(r"[NSEW]? ?[-+−]?\.?\d", cell_text(cell)))


def table_below(rows: Sequence[Row], headless: bool, kind: str) -> Table:
    """The table that starts with the first of these rows."""
    check_cell_count(len(rows), max(len(row.cells) for row in rows))
    if headless:
        return Table(kind, [""] * max(len(row.cells) for row in rows), list(rows))
    titles = titles_of(rows[0])
    body = [row for row in rows[1:] if not is_filler(row, rows[0])]
    if body and _is_unit_row(titles, body[0]):
        units = body.pop(0)
        titles = [_with_unit(title, units[place]) for place, title in enumerate(titles)]
    for row in body:
        worded = not row.commented and not any(map(is_numeric, row.cells))
        if worded and is_header([cell_text(cell) for cell in row.cells], {}):
            raise InputError(f"{row.label} starts a second table; keep one in a file or sheet")
    return Table(kind, titles, body)


def titles_of(header: Row) -> list[str]:
    titles = [" ".join(cell_text(cell).split()) for cell in header.cells]
    if header.commented:
        titles[0] = titles[0].lstrip("#/% ")
    return titles


def is_filler(row: Row, header: Row) -> bool:
    """Files that were joined repeat their header, and text tables underline it."""
    return _repeats(row, header) or _is_rule(row)


def _repeats(row: Row, header: Row) -> bool:
    if str(row[0]).lower() != str(header[0]).lower():  # spares a long log the rest
        return False
    first, second = (str(each.cells[: each.width]).lower() for each in (row, header))
    return first == second


def _is_rule(row: Row) -> bool:
    return not any(str(cell).strip("-=:+") for cell in row.cells)


def _with_unit(title: str, unit: Cell) -> str:
    if is_blank(unit) or not (recognise(title) or recognise_prefixed(title)):
        return title
    return f"{title} ({cell_text(unit).strip('#()[] ')})"


def _is_unit_row(titles: list[str], row: Row) -> bool:
    below = [
        (cell_text(row[place]), header.role)
        for place, title in enumerate(titles)
        if (header := recognise(title) or recognise_prefixed(title))
    ]
    numeric = any(is_numeric(text) for text, _ in below)
    named = any(
        re.search("(?i)lat|lon|easting|[xy]", text) for text, role in below if role != "data"
    )
    return not (numeric or named) and any(read_as(text, role).unit for text, role in below)
