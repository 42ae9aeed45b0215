"""Reads the points of a GeoJSON file, with their properties as columns."""

import json
from collections.abc import Iterator
from typing import Any

from ntnrobust.inputs.tables.table import MAX_COLUMNS, MAX_ROWS, Cell, Row, Table, Unreadable
from ntnrobust.model.errors import InputError, shown


def read_geojson(text: str) -> Table:
    try:
        # Whole numbers stay text, so that a long id keeps every digit.
        document = json.loads(text, parse_int=str, strict=False)
        features = _features(document)
        points = [list(_points(feature.get("geometry"))) for feature in features]
    except json.JSONDecodeError as error:
        raise InputError(f"it is not valid JSON (line {error.lineno}: {error.msg})") from None
    except RecursionError:
        raise InputError("it is nested too deeply to be GeoJSON") from None
    if max(len(features), sum(map(len, points))) > MAX_ROWS:
        raise InputError(f"it has more than the limit of {MAX_ROWS:,} features")

    properties = [_properties(feature) for feature in features]
    keys = list(dict.fromkeys(key for each in properties for key in each))
    if len(keys) > MAX_COLUMNS:
        raise InputError(f"it has more than the limit of {MAX_COLUMNS:,} properties")
    table = Table("GeoJSON", ["", "", *keys], [], geometry=True, crs=_declared_crs(document))
    table.decimal_is_certain = True
    for number, (feature, values, own) in enumerate(
        zip(features, properties, points, strict=True), start=1
    ):
        label, cells = f"feature {number}", [_cell(values.get(key)) for key in keys]
        geometry = feature.get("geometry")
        if not own and isinstance(geometry, dict) and geometry.get("type") != "MultiPoint":
            table.warnings.append(
                f"{label} is a {shown(geometry.get('type'))}, not a point: skipped"
            )
            continue
        for point in own or [None]:
            table.rows.append(Row(label, [*_position(point, label), *cells]))
    if not any(points):
        raise InputError("it has no Point features")
    return table


def _features(document: Any) -> list[dict[str, Any]]:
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


def _points(geometry: Any) -> Iterator[Any]:
    kind = str(geometry.get("type")).strip().lower() if isinstance(geometry, dict) else None
    if kind == "point":
        yield geometry.get("coordinates")
    elif kind == "multipoint" and isinstance(geometry.get("coordinates"), list):
        yield from geometry["coordinates"]
    elif kind == "geometrycollection" and isinstance(geometry.get("geometries"), list):
        for member in geometry["geometries"]:
            yield from _points(member)


def _position(point: Any, label: str) -> list[Cell]:
    if point is None or point == []:
        return ["", ""]
    if not isinstance(point, list) or len(point) < 2:
        raise InputError(f"{label} has the coordinates {shown(point)}; a point needs two numbers")
    return [_cell(value) for value in point[:2]]


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    given = feature.get("properties")
    own_id = {"feature id": feature["id"]} if "id" in feature else {}
    return own_id | (given if isinstance(given, dict) else {})


def _cell(value: Any) -> Cell:
    if isinstance(value, list | dict):
        return Unreadable(f"{shown(value)}, not a single value")
    return value if isinstance(value, float) else "" if value is None else str(value).strip()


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
