"""The local frame of a georeferenced site, and the optional packages that geography needs."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.extras import extra_package

WGS84 = "EPSG:4326"


@contextmanager
def offline_pyproj() -> Iterator[ModuleType]:
    """pyproj, kept from fetching datum grids even where PROJ_NETWORK allows it."""
    pyproj = extra_package("pyproj", "geo", "converting coordinates")
    was_enabled = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        yield pyproj
    finally:
        pyproj.network.set_network_enabled(was_enabled)


def to_metres(proj: str, degrees: Floats) -> Floats:
    """Rows of WGS 84 [longitude, latitude] as [east, north] in the frame of this PROJ string."""
    with offline_pyproj() as pyproj:
        return np.column_stack(pyproj.Proj(proj)(*degrees.T.tolist()))


def to_degrees(proj: str, metres: Floats) -> Floats:
    """The inverse of `to_metres`."""
    with offline_pyproj() as pyproj:
        return np.column_stack(pyproj.Proj(proj)(*metres.T.tolist(), inverse=True))


def to_grid(crs: str, degrees: Floats) -> Floats | None:
    """WGS 84 degrees as [easting, northing] in the system's unit; None if it is not projected."""
    with offline_pyproj() as pyproj:
        if not pyproj.CRS(crs).is_projected:
            return None
        transformer = pyproj.Transformer.from_crs(WGS84, crs, always_xy=True)
        grid = np.column_stack(transformer.transform(*degrees.T.tolist()))
        return grid[:, :: axis_order(transformer.target_crs)]


def axis_order(crs: Any) -> int:
    """−1 for a grid such as Křovák's, whose southing stays first in spite of `always_xy`."""
    return -1 if [axis.direction for axis in crs.axis_info[:2]] == ["south", "west"] else 1
