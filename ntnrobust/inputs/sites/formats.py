"""Tells the kinds of site file apart by their content, since suffixes are often wrong."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ntnrobust.inputs.gis import files as gis
from ntnrobust.inputs.sites.selection import Where, Within
from ntnrobust.inputs.tables.column_choice import Chosen
from ntnrobust.inputs.tables.decoding import NOT_UNICODE, decode, is_in_doubt, is_markup
from ntnrobust.inputs.tables.delimited import read_delimited
from ntnrobust.inputs.tables.geojson import read_geojson
from ntnrobust.inputs.tables.table import Table
from ntnrobust.inputs.tables.workbook import read_workbook
from ntnrobust.model.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """The keys of [topologies] that say how to read a file."""

    crs: str | None = None
    columns: Chosen = field(default_factory=dict)
    sheet: str | None = None
    layer: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    merge_repeats: bool = False
    where: Where = field(default_factory=dict)
    within: Within | None = None


def read_table(path: Path, data: bytes, options: ReadOptions) -> Table:
    """`data` is the file's content. Some formats also need the files beside `path`."""
    layer, encoding = options.layer, options.encoding
    if path.suffix.lower().removeprefix(".") in gis.COMPANIONS:
        raise InputError("it is a part of a shapefile; name the .shp file")
    if data.startswith(b"PK\x03\x04"):
        zipped = gis.read_archive(data, layer, encoding)
        return zipped or read_workbook(data, options.sheet, options.columns)
    if data.startswith(gis.SHAPEFILE_MARK):
        return gis.read_shapefile(path, data, encoding)
    if data.startswith(gis.DATABASE_MARK):
        return gis.read_geopackage(path, data, layer)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an xls workbook or has a password; save it as plain xlsx or CSV")
    text = decode(data, encoding)
    if is_markup(text):
        return gis.read_document(data, layer, encoding)
    is_json = re.match(r"\s*(\[\s*)?\{", text) or '"FeatureCollection"' in text[:1000]
    table = read_geojson(text) if is_json else read_delimited(text, options.columns)
    table.warnings += [NOT_UNICODE] * (not encoding and is_in_doubt(data))
    return table
