"""Writes a design's table of slots as CSV, or as GeoJSON (RFC 7946) with the nodes and path."""

import csv
import json
from io import StringIO
from itertools import pairwise
from typing import Any

from ntnrobust.results.export.files import as_text, csv_bytes
from ntnrobust.results.export.flight import Flight

CSV_SIGNATURE = "slot,time_s,east_m,north_m,"
GEOJSON_SIGNATURE = '{"type": "FeatureCollection", "generator": "ntnrobust export"'

Point = list[float]


def encode_csv(flight: Flight) -> bytes:
    columns = {name: values.tolist() for name, values in flight.slot_table().items()}
    columns["node_name"] = [as_text(name) for name in columns["node_name"]]
    buffer = StringIO()
    csv.writer(buffer).writerows([columns, *zip(*columns.values(), strict=True)])
    return csv_bytes(buffer.getvalue())


def encode_geojson(flight: Flight) -> bytes:
    problem = flight.problem
    path = flight.degrees(flight.design.position).tolist()
    features = []
    for number, point in enumerate(flight.degrees(problem.node_position).tolist()):
        own = {"name": flight.names[number], "node": number}
        own |= {"data_mbit": problem.demand[number] / 1e6}
        own |= {"node_max_power_w": problem.node_max_power[number]}
        features.append(_feature("Point", point, {"kind": "node"} | own))

    summary = {"kind": "path", **flight.keys, "altitude_m": problem.altitude}
    summary |= flight.wind | flight.timing | flight.chosen
    summary |= {f"{name}_j": value for name, value in flight.energies().items()}
    pieces = cut_at_antimeridian(path)
    if len(pieces) == 1:
        features.append(_feature("LineString", path, summary))
    else:
        features.append(_feature("MultiLineString", pieces, summary))

    columns = {name: values.tolist() for name, values in flight.slot_table().items()}
    for point, row in zip(path[1:], zip(*columns.values(), strict=True), strict=True):
        own = dict(zip(columns, row, strict=True))
        features.append(_feature("Point", point, {"kind": "slot"} | own))
    lines = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features)
    return f'{GEOJSON_SIGNATURE}, "features": [\n{lines}\n]}}\n'.encode()


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def cut_at_antimeridian(path: list[Point]) -> list[list[Point]]:
    """Uncut, a map would draw such a step the long way round the Earth."""
    pieces = [[path[0]]]
    for before, after in pairwise(path):
        if abs(after[0] - before[0]) > 180:
            edge = 180.0 if before[0] > 0 else -180.0
            step = after[0] + 2 * edge - before[0]
            latitude = before[1] + (after[1] - before[1]) * (edge - before[0]) / (step or 1)
            pieces[-1].append([edge, latitude])
            pieces.append([[-edge, latitude]])
        pieces[-1].append(after)
    return pieces
