"""Reads the points of a GeoJSON file, with their properties as columns."""

import json
from typing import Any

from ntnrobust.inputs.tables.features import table_of_features
from ntnrobust.inputs.tables.table import Table
from ntnrobust.model.errors import InputError, shown


def read_geojson(text: str) -> Table:
    try:
        # Whole numbers stay text, so that a long id keeps every digit.
        document = json.loads(text, parse_int=str, strict=False)
        return table_of_features(_features(document), "GeoJSON", _declared_crs(document))
    except json.JSONDecodeError as error:
        raise InputError(f"it is not valid JSON (line {error.lineno}: {error.msg})") from None
    except RecursionError:
        raise InputError("it is nested too deeply to be GeoJSON") from None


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
