"""Reads the points of a GIS file through pyogrio, from a private copy under a name of ours."""

import sqlite3
import warnings
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ntnrobust.inputs.tables.geojson import Feature, table_of_features
from ntnrobust.inputs.tables.table import MAX_ROWS, Table
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.extras import extra_package

KINDS = {"gpx": "GPX", "kml": "KML", "shp": "shapefile", "gpkg": "GeoPackage"}

_GPX_LINES = ("routes", "tracks")


def read_layers(
    suffix: str, parts: Mapping[str, bytes], layer: str | None, encoding: str | None = None
) -> Table:
    """`parts` has the file and its companions, by suffix."""
    kind = KINDS[suffix]
    pyogrio = extra_package("pyogrio", "geo", f"reading a {kind}")
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are about field types, heights and file names
        for ending, content in parts.items():
            Path(folder, f"site.{ending}").write_bytes(content)
        path = Path(folder, f"site.{suffix}")
        try:
            skipped = _drop_views(path) if suffix == "gpkg" else []
            names = [name for name, shape in pyogrio.list_layers(path) if shape]
            names = ["waypoints", *_GPX_LINES] if suffix == "gpx" else names
            wanted = names if layer is None or suffix == "shp" else [chosen_layer(names, layer)]
            layers = {name: _read(pyogrio, path, name, encoding) for name in wanted}
        except InputError:
            raise
        except (UnicodeError, LookupError):
            raise InputError(
                "its text is not in the encoding that is declared for it; give the right one, "
                'as in encoding = "cp1250"'
            ) from None
        except Exception as error:  # pyogrio's errors have no common base
            detail = shown(str(error).replace(folder, "").partition(";")[0], 160)
            raise InputError(f"it is a damaged {kind} ({detail}); export it again") from None
    if suffix == "gpkg":  # its layers are separate data sets, each with its own crs
        layers = _one_point_layer(layers, skipped)
    features = [feature for own, _ in layers.values() for feature in own]
    crs = next((crs for _, crs in layers.values()), None)
    table = table_of_features(features, kind, None if "undefined" in str(crs).lower() else crs)
    table.warnings += skipped
    return table


def chosen_layer(names: list[str], layer: str) -> str:
    for name in names:
        if name.strip().lower() == layer.lower():
            return name
    raise InputError(f"layer is {shown(layer)}; the layers are {shown(names, 200)}")


def several_layers(names: list[str]) -> InputError:
    return InputError(
        f"the layers {shown(names, 200)} could all give the nodes; choose one, "
        f"as in layer = {shown(names[0])}"
    )


Layer = tuple[list[Feature], str | None]  # with its crs


def _read(pyogrio: Any, path: Path, name: str, encoding: str | None) -> Layer:
    meta, _, shapes, columns = pyogrio.raw.read(
        path, name, encoding, max_features=MAX_ROWS + 1, datetime_as_string=True
    )
    shapely = extra_package("shapely", "geo", "reading a GIS file")
    fields = dict(zip(meta["fields"].tolist(), (each.tolist() for each in columns), strict=True))
    features = [
        {
            "geometry": _geometry(shapely, shape),
            "properties": {k: each[at] for k, each in fields.items() if _is_set(each[at])},
        }
        for at, shape in enumerate(shapes)
    ]
    return features, meta["crs"]


def _geometry(shapely: Any, wkb: bytes | None) -> dict[str, Any] | None:
    """As in GeoJSON. What shapely cannot build, such as an open ring or a mesh, is no point."""
    try:
        return None if wkb is None else dict(shapely.from_wkb(wkb).__geo_interface__)
    except (shapely.errors.ShapelyError, NotImplementedError):
        return {"type": "Surface"}


def _is_set(value: Any) -> bool:
    return value is not None and (not isinstance(value, float) or value == value)


def _one_point_layer(layers: dict[str, Layer], skipped: list[str]) -> dict[str, Layer]:
    names = [
        name for name, (own, _) in layers.items() if any(_has_point(f["geometry"]) for f in own)
    ]
    if len(names) > 1:
        raise several_layers(names)
    if not names:
        return layers
    skipped += [
        f"layer {shown(name)} has no points: skipped" for name in layers if name not in names
    ]
    return {names[0]: layers[names[0]]}


def _has_point(shape: dict[str, Any] | None) -> bool:
    members = shape.get("geometries", ()) if shape else ()
    return bool(shape and shape["type"] in ("Point", "MultiPoint")) or any(map(_has_point, members))


def _drop_views(path: Path) -> list[str]:
    """A view or a virtual table is a program, which could read other files or never end."""
    programs = (
        "type = 'view' OR (type = 'table' AND rootpage = 0 AND NOT "
        "sql LIKE 'CREATE VIRTUAL TABLE _' || name || '_ USING rtree(%')"
    )
    with closing(sqlite3.connect(path)) as database:
        names = [n for (n,) in database.execute(f"SELECT name FROM sqlite_master WHERE {programs}")]
        database.execute("PRAGMA writable_schema = ON")
        database.execute(f"DELETE FROM sqlite_master WHERE type = 'trigger' OR {programs}")
        database.commit()
    with closing(sqlite3.connect(path)) as database:
        listed = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
    return [f"layer {shown(n)} is a view, not stored data: skipped" for n in names if n in listed]
