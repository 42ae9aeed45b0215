"""Keeps a part of a site file: the rows with given values (`where`), or near a place (`within`)."""

import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal, InvalidOperation
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ntnrobust.geo.frame import to_metres
from ntnrobust.inputs.sites.placement import Placement
from ntnrobust.inputs.sites.projection import frame_around
from ntnrobust.inputs.tables.column_choice import places_of
from ntnrobust.inputs.tables.numerals import plain_number
from ntnrobust.inputs.tables.table import Cell, Table, Unreadable, cell_text
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError, shown

Where = Mapping[str, tuple[Any, ...]]  # the allowed values of each column
Within = Mapping[str, float]


def rows_where(table: Table, where: Where) -> Table:
    """The rows that have one of the allowed values in each of these columns."""
    rows, warnings = table.rows, list(table.warnings)
    for title, values in where.items():
        column = _column(table, title)
        cells = dict.fromkeys(row[column] for row in rows)
        found = [{c for c in cells if _is_equal(c, value, table.decimal)} for value in values]
        missing = [value for value, own in zip(values, found, strict=True) if not own]
        if missing:
            fault = (
                f"where: no {'remaining ' * (rows is not table.rows)}row has "
                f"{' or '.join(map(_quoted, missing[:5]))} under {shown(title)}; "
                f"the values there are {shown(list(map(_text, cells)), 160)}"
            )
            if not any(found):
                raise InputError(fault)
            warnings.append(fault)
        allowed = set().union(*found)
        rows = [row for row in rows if row[column] in allowed]
    return replace(table, rows=rows, warnings=warnings)


def _column(table: Table, title: str) -> int:
    found = places_of(table.headers, title) if title.strip() else []
    if not found and title.isdecimal() and 1 <= int(title) <= len(table.headers):
        return int(title) - 1
    if len(found) > 1:
        raise InputError(
            f"where names {shown(title)}, which heads {len(found)} columns; "
            f"give the number of one in its place, such as {found[0] + 1}"
        )
    if not found:
        titles = shown(list(filter(None, table.headers)), 200)
        raise InputError(f"where names the column {shown(title)}; the columns are {titles}")
    return found[0]


def _text(cell: Cell) -> str:
    return cell.text if isinstance(cell, Unreadable) else cell_text(cell)


def _quoted(value: Any) -> str:
    return str(value) if isinstance(value, date) else shown(value)


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _is_equal(cell: Cell, value: Any, mark: str) -> bool:
    """A number matches however the file spells it, and text in any letter case."""
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            plain = plain_number(_text(cell), mark if isinstance(cell, str) else ".")
            return Decimal(plain) == Decimal(str(value))  # a float would round long identifiers
        except (InputError, InvalidOperation):
            return False
    return _folded(_text(cell)) == _folded(str(value))


def is_within(circle: Within, placed: Placement, points: Floats) -> NDArray[np.bool_]:
    """For each of these points in the file's own coordinates, by its distance on the ground."""
    system = placed.system
    if "x" in circle and system and system.geographic:
        raise InputError("its positions are degrees, so within needs latitude and longitude")
    if "x" not in circle and system is None:
        raise InputError("it is not tied to the Earth, so within needs x and y; or else set crs")
    points = points * placed.scale
    axes = ("x", "y") if "x" in circle else ("longitude", "latitude")
    centre = np.array([[circle[axis] for axis in axes]])
    if system is None:
        offsets = points - centre * placed.scale
    else:
        east, north = (system.degrees(centre * placed.scale) if "x" in circle else centre)[0]
        if not np.isfinite([east, north]).all():
            raise InputError(f"x and y of within lie outside the area of {system}")
        offsets = to_metres(frame_around(east, north), system.degrees(points))
    distances = np.linalg.norm(offsets, axis=1)
    if distances.min() > circle["radius_m"]:
        raise InputError(
            f"within keeps no row: the nearest is {distances.min():,.0f} m from its centre, "
            f"and radius_m is {circle['radius_m']:,g}"
        )
    return distances <= circle["radius_m"]
