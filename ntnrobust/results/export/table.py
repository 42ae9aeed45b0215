"""Writes a design as CSV, with a row for each slot."""

import csv
from io import StringIO

from ntnrobust.results.export.flight import Flight
from ntnrobust.results.export.spreadsheet import as_text

SIGNATURE = "slot,time_s,east_m,north_m,"


def encode(flight: Flight) -> bytes:
    columns = {name: values.tolist() for name, values in flight.slot_table().items()}
    columns["node_name"] = [as_text(name) for name in columns["node_name"]]
    buffer = StringIO()
    csv.writer(buffer).writerows([columns, *zip(*columns.values(), strict=True)])
    text = buffer.getvalue()
    # Excel needs the byte-order mark to recognise UTF-8, and plain scripts do better without it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
