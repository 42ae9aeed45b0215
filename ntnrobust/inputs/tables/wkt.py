"""Reads a column of shapes in well-known text (WKT), such as POINT (8.2 47.1).

shapely would need the geo extra for a text file in metres. Nor does it read PostGIS's SRID, curves
or R's vectors.
"""

import re
from dataclasses import replace

from ntnrobust.inputs.tables.table import Cell, Row, Table, cell_text, is_blank
from ntnrobust.model.errors import InputError, shown

_TYPE = (
    "(?:MULTI)?(?:POINT|LINESTRING|POLYGON|CURVE|SURFACE)|GEOMETRYCOLLECTION"
    "|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON"
)
_SHAPE = re.compile(
    rf"(?:SRID=(\d+); ?)?({_TYPE}) ?(?:ZM|Z|M)? ?(?:EMPTY|\(([-+\w\s.,()]*)\))", re.IGNORECASE
)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_POINT = re.compile(rf"[\s(]*({_NUMBER})\s+({_NUMBER})(?:\s+({_NUMBER}))?(?:\s+{_NUMBER})?[\s)]*")
# R writes the points of an sf table as vectors, and other lists of numbers too.
_R_VECTOR = re.compile(rf"c\(({_NUMBER}(?:, ?{_NUMBER}){{1,3}})\)")
SHAPE_HEADER = re.compile(r"(?i)[#\w. ]*(wkt|geom|shape)\w*")


def _shape_in(cell: Cell) -> re.Match[str] | None:
    text = " ".join(cell_text(cell).split())
    if vector := _R_VECTOR.fullmatch(text):
        text = f"POINT ({vector[1].replace(',', ' ')})"
    return _SHAPE.fullmatch("POINT EMPTY" if text in ("c(NA, NA)", "c(NaN, NaN)") else text)


def is_shape(cell: Cell) -> bool:
    match = _shape_in(cell)
    if match is None or match[3] is None:
        return match is not None
    # "Point (2)" is a name, and under the wrong separator a whole row can end like a shape.
    return bool(re.search(r"\d\s+[-+.\d]", match[3])) and ")" not in match[3].partition("(")[0]


def shape_columns(table: Table) -> list[int]:
    def holds_shapes(place: int) -> bool:
        texts = (cell_text(row[place]) for row in table.rows)
        titled = SHAPE_HEADER.fullmatch(table.headers[place])
        return any(is_shape(text) and (titled or not text.startswith("c(")) for text in texts)

    return list(filter(holds_shapes, range(len(table.headers))))


def with_points(table: Table) -> Table:
    """The table with a row for each point, whose coordinates are two further columns."""
    place, *more = shape_columns(table)
    if more:
        titles = shown([table.headers[each] for each in (place, *more)])
        raise InputError(f"the columns {titles} all hold shapes; keep one in the file")
    width, rows, systems, warnings = len(table.headers), [], set(), list(table.warnings)
    for row in table.rows:
        match = _shape_in(row[place])
        points: list[tuple[Cell, Cell, Cell]] = [("", "", "")]
        if match and not match[2].upper().endswith("POINT"):
            warnings.append(f"{row.label} is a {shown(match[2])}, not a point: skipped")
            continue
        if match and match[3] is not None:
            points = [_point(part, row, place) for part in match[3].split(",")]
            systems.add(match[1])
        elif not (match or is_blank(row[place]) or row.commented):
            raise _unreadable(row, place)
        has_z = match and not re.search(r"(?i)POINT ?M", match[0])  # M is a measure
        cells = [row[at] if at != place else "" for at in range(width)]
        rows += [
            Row(row.label, [*cells, x, y], row.commented, z if has_z else "") for x, y, z in points
        ]
    if len(systems) > 1:
        raise InputError(f"the points of {shown(table.headers[place])} differ in their SRID")
    srid = next(iter(systems), None)
    return replace(
        table,
        kind=f"{table.kind}, with WKT in {shown(table.headers[place])}",
        headers=[*table.headers, "", ""],
        rows=rows,
        geometry=range(width, width + 2),
        crs=f"EPSG:{srid}" if srid and int(srid) else None,
        warnings=warnings,
    )


def _point(text: str, row: Row, place: int) -> tuple[Cell, Cell, Cell]:
    match = _POINT.fullmatch(text)
    if match is None:
        raise _unreadable(row, place)
    return float(match[1]), float(match[2]), match[3] or ""


def _unreadable(row: Row, place: int) -> InputError:
    return InputError(
        f"{row.label}: the shape is {shown(cell_text(row[place]))}; "
        "it must be like POINT (8.2 47.1), with decimal points"
    )
