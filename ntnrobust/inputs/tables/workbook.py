"""Reads the sheet of an xlsx workbook that holds the positions."""

import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from io import BytesIO
from itertools import islice
from typing import Any
from zipfile import ZipFile

from ntnrobust.inputs.tables.column_choice import Chosen, no_header
from ntnrobust.inputs.tables.header_row import find_header, table_below
from ntnrobust.inputs.tables.table import (
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_TITLE_ROWS,
    Cell,
    Row,
    Table,
    Unreadable,
    cell_text,
    check_unpacked_size,
)
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.extras import extra_package

MAX_SHEET_CELLS = 2_000_000


def read_workbook(data: bytes, sheet: str | None, chosen: Chosen) -> Table:
    openpyxl = extra_package("openpyxl", "geo", "reading a workbook")
    try:
        _check_archive(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about styles and extensions, not values
            values, formulas = (
                openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            with closing(values), closing(formulas):
                return _read_sheet(values, formulas, sheet, chosen)
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways inside openpyxl
        raise InputError(
            f"it is a damaged workbook or archive ({shown(error, 120)}); save it again"
        ) from None


def _check_archive(data: bytes) -> None:
    with ZipFile(BytesIO(data)) as archive:
        members = archive.infolist()
    if not any(re.match(r"xl/workbook\w*\.xml", member.filename) for member in members):
        raise InputError(
            "it is an archive but not an xlsx workbook, KMZ or zipped GIS file; "
            "save it as one, or as CSV"
        )
    check_unpacked_size(members)


def _read_sheet(values: Any, formulas: Any, sheet: str | None, chosen: Chosen) -> Table:
    titles = [each.title for each in values.worksheets]
    if sheet is None:
        wanted = [each.title for each in values.worksheets if each.sheet_state == "visible"]
    else:
        wanted = [title for title in titles if title.strip().lower() == sheet.strip().lower()]
        if not wanted:
            raise InputError(f"sheet is {shown(sheet)}; the sheets are {shown(titles, 200)}")
    openings = {
        title: list(islice(_rows(values[title], formulas[title]), MAX_TITLE_ROWS))
        for title in wanted
    }
    found = {title: at for title, rows in openings.items() if (at := find_header(rows, chosen))}
    if len(found) > 1:
        raise InputError(
            f"the sheets {shown(list(found), 200)} all have coordinates; choose one, "
            f"as in sheet = {shown(next(iter(found)))}"
        )
    if not found:
        first = next((rows[0] for rows in openings.values() if rows), None)
        if first is None:
            raise InputError("it is empty")
        raise no_header(", ".join(map(cell_text, first.cells)))
    title, (start, headless) = found.popitem()
    rows = list(islice(_rows(values[title], formulas[title]), start, MAX_ROWS + 1))
    if start + len(rows) > MAX_ROWS:
        raise InputError(f"it has more than the limit of {MAX_ROWS:,} rows")
    return table_below(rows, headless, f"sheet {shown(title)}")


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    """The rows that are not empty."""
    values.reset_dimensions()  # some programs declare too small a size
    formulas.reset_dimensions()
    seen = 0
    both = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    for number, (stored, written) in enumerate(both, start=1):
        seen += len(stored) + 1
        if seen > MAX_SHEET_CELLS:
            raise InputError(
                f"sheet {shown(values.title)} spans more than {MAX_SHEET_CELLS:,} cells"
            )
        cells = [_cell(*pair) for pair in zip(stored[:MAX_COLUMNS], written, strict=False)]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(f"row {number}", cells)


def _cell(stored: Any, written: Any) -> Cell:
    value = stored.value
    if value is None:
        if written.data_type == "f" and stored.data_type == "n":
            return Unreadable(
                "a formula with no stored result; open the workbook in a spreadsheet and save it"
            )
        return ""
    if stored.data_type == "e" and value != "#N/A":
        return Unreadable(f"the error {value}")
    if isinstance(value, str | bool):
        return str(value).strip()
    if not isinstance(value, int | float):
        problem = f"the date or time {value}; format the cell as a number or as text"
        return Unreadable(problem, str(value).removesuffix(" 00:00:00"))
    if isinstance(value, int) and re.fullmatch("00+", stored.number_format or ""):
        return f"{value:0{len(stored.number_format)}d}"  # an id shown as 007
    return float(value)
