"""Reads well-known binary (WKB), the form in which GDAL hands over a shape."""

import struct
from io import BytesIO
from typing import Any

_COLLECTIONS = (4, 5, 6, 7)


def geometry_of(wkb: bytes | None) -> dict[str, Any] | None:
    """A two-dimensional shape as in GeoJSON. Only points keep their coordinates."""
    return None if wkb is None else _shape(BytesIO(wkb))


def _shape(stream: BytesIO) -> dict[str, Any]:
    order = "<" if stream.read(1) == b"\1" else ">"

    def whole() -> int:
        return int(struct.unpack(f"{order}I", stream.read(4))[0])

    kind = whole()
    if kind == 1:
        return {"type": "Point", "coordinates": list(struct.unpack(f"{order}2d", stream.read(16)))}
    if kind in _COLLECTIONS:
        return {
            "type": "GeometryCollection",
            "geometries": [_shape(stream) for _ in range(whole())],
        }
    if kind not in (2, 3):
        return {"type": "Surface"}
    for _ in range(whole() if kind == 3 else 1):
        stream.read(16 * whole())
    return {"type": "Polygon" if kind == 3 else "LineString"}
