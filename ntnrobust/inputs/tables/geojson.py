"""Reads GeoJSON, and any GIS file's features in its form, as points with their properties."""

import json
from collections.abc import Iterator
from typing import Any

from ntnrobust.inputs.tables.table import (
    MAX_COLUMNS,
    MAX_ROWS,
    Cell,
    Row,
    Table,
    Unreadable,
    check_cell_count,
)
from ntnrobust.model.errors import InputError, shown

Feature = dict[str, Any]


def read_geojson(text: str) -> Table:
    try:
        # Whole numbers stay text, so that a long id keeps every digit.
        document = json.loads(text, parse_int=str, strict=False)
        return table_of_features(_features(document), "GeoJSON", _declared_crs(document))
    except json.JSONDecodeError as error:
        raise InputError(f"it is not valid JSON (line {error.lineno}: {error.msg})") from None
    except RecursionError:
        raise InputError("it is nested too deeply to be GeoJSON") from None


def _features(document: Any) -> list[Feature]:
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection":
        features = document.get("features")
    elif kind == "Feature":
        features = [document]
    elif isinstance(kind, str) and ("coordinates" in document or "geometries" in document):
        features = [{"geometry": document}]
    else:
        features = document
    if not isinstance(features, list) or not all(isinstance(each, dict) for each in features):
        raise InputError("it is JSON but not GeoJSON: it needs a FeatureCollection of points")
    return features


def _declared_crs(document: Any) -> str | None:
    """The `crs` member of GeoJSON before RFC 7946, which QGIS and GDAL still write."""
    member = document.get("crs") if isinstance(document, dict) else None
    if member is None or isinstance(member, str):
        return member
    details = member.get("properties") if isinstance(member, dict) else None
    if isinstance(details, dict) and isinstance(details.get("name"), str):
        return str(details["name"])
    if isinstance(details, dict) and "code" in details:
        return f"EPSG:{details['code']}"
    raise InputError(f"its crs member is {shown(member)}; it must name a system such as EPSG:32632")


def table_of_features(features: list[Feature], kind: str, crs: str | None) -> Table:
    """The coordinates are the first two columns, and the properties follow."""
    parts = [list(_parts(feature.get("geometry"))) for feature in features]
    points = [[place for shape, place in each if shape.lower() == "point"] for each in parts]
    if max(len(features), sum(map(len, points))) > MAX_ROWS:
        raise InputError(f"it has more than the limit of {MAX_ROWS:,} features")
    if not any(points):
        others = "; lines and areas are not nodes" * any(parts)
        raise InputError(f"it has no Point features{others}")

    properties = [_properties(feature) for feature in features]
    keys = list(dict.fromkeys(key for each in properties for key in each))
    if len(keys) > MAX_COLUMNS:
        raise InputError(f"it has more than the limit of {MAX_COLUMNS:,} properties")
    check_cell_count(max(len(features), sum(map(len, points))), len(keys))
    table = Table(kind, ["", "", *keys], [], decimal_is_certain=True, geometry=range(2), crs=crs)
    for number, (values, shapes, own) in enumerate(zip(properties, parts, points, strict=True), 1):
        label, cells = f"feature {number}", [_cell(values.get(key)) for key in keys]
        if other := next((shape for shape, _ in shapes if shape.lower() != "point"), None):
            what = f"a part of {label}" if own else label
            table.warnings.append(f"{what} is a {shown(other)}, not a point: skipped")
        for point in own or ([] if other else [None]):
            east, north, height = _position(point, label)
            table.rows.append(Row(label, [east, north, *cells], height=height))
    return table


def _parts(geometry: Any) -> Iterator[tuple[str, Any]]:
    """The type and the coordinates of each single shape."""
    if not isinstance(geometry, dict):
        return
    kind, coordinates = str(geometry.get("type")).strip(), geometry.get("coordinates")
    if kind.lower() == "multipoint":
        for each in coordinates if isinstance(coordinates, list | tuple) else ():
            yield "Point", each
    elif kind.lower() == "geometrycollection" and isinstance(geometry.get("geometries"), list):
        for member in geometry["geometries"]:
            yield from _parts(member)
    else:
        yield kind, coordinates


def _position(point: Any, label: str) -> list[Cell]:
    if point in (None, [], ()):
        return ["", "", ""]
    if not isinstance(point, list | tuple) or len(point) < 2:
        raise InputError(f"{label} has the coordinates {shown(point)}; a point needs two numbers")
    return [_cell(value) for value in (*point, None)[:3]]


def _properties(feature: Feature) -> dict[str, Any]:
    given = feature.get("properties")
    own_id = {"feature id": feature["id"]} if "id" in feature else {}
    return own_id | (given if isinstance(given, dict) else {})


def _cell(value: Any) -> Cell:
    if isinstance(value, list | dict | bytes):
        return Unreadable(f"{shown(value)}, not a single value")
    return value if isinstance(value, float) else "" if value is None else str(value).strip()
