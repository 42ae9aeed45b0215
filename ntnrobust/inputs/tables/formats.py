"""Tells the kinds of site file apart by their content, since suffixes are often wrong."""

import re
from pathlib import Path

from ntnrobust.inputs.tables.column_choice import Chosen
from ntnrobust.inputs.tables.decoding import decode, marked_encoding, read_bytes
from ntnrobust.inputs.tables.delimited import read_delimited
from ntnrobust.inputs.tables.geojson import read_geojson
from ntnrobust.inputs.tables.table import MAX_FILE_BYTES, Table
from ntnrobust.inputs.tables.workbook import read_workbook
from ntnrobust.model.errors import InputError


def read_table(path: Path, chosen: Chosen, sheet: str | None, encoding: str | None) -> Table:
    data = read_bytes(path, MAX_FILE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, sheet, chosen)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an xls workbook or has a password; save it as plain xlsx or CSV")
    text = decode(data, encoding)
    if re.match(r"\s*<(\?xml|!doctype|html|kml|gpx|table)", text, re.IGNORECASE):
        raise InputError("it is XML or HTML; save it as CSV, xlsx or GeoJSON")
    is_json = re.match(r"\s*(\[\s*)?\{", text) or '"FeatureCollection"' in text[:1000]
    table = read_geojson(text) if is_json else read_delimited(text, chosen)
    # The degree sign is the same in every Windows code page, so it leaves no doubt.
    if not encoding and marked_encoding(data) is None and re.search(r"[^\x00-\x7f°\xa0]", text):
        table.warnings.append(
            "it is not Unicode, so it is read as Windows-1252; if names look wrong, "
            'give its code page, as in encoding = "cp1250"'
        )
    return table
