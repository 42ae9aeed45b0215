"""Converts a file's own coordinates to true east and north metres from the site's corner."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ntnrobust.geo.frame import WGS84, axis_order, offline_pyproj, to_metres
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError, shown

# Grids are often used somewhat outside their official area, as a UTM zone is for a whole country.
_AREA_MARGIN_DEG = 6.0


@dataclass(frozen=True)
class System:
    """What is needed of a coordinate reference system."""

    code: str
    name: str
    geographic: bool
    unit_m: float = 1.0
    north_first: bool = False
    area: tuple[float, float, float, float] | None = None  # west, south, east, north

    def __str__(self) -> str:
        return f"{self.code} ({self.name})" if len(self.code) < 30 else self.name

    def degrees(self, points: Floats) -> Floats:
        """Rows of [easting, northing] or [longitude, latitude] as WGS 84 degrees."""
        if self.code == WGS84:
            return points
        with offline_pyproj() as pyproj:
            try:
                transformer = pyproj.Transformer.from_crs(self.code, WGS84, always_xy=True)
            except pyproj.exceptions.ProjError:
                raise InputError(f"crs {self} cannot be converted to WGS 84") from None
            ordered = points[:, :: axis_order(transformer.source_crs)]
            return np.column_stack(transformer.transform(*ordered.T.tolist()))

    def covers(self, degrees: Floats, margin: float = _AREA_MARGIN_DEG) -> bool:
        """Whether the middle one of these points lies where the system is meant to be used."""
        if not np.isfinite(degrees).all():
            return False
        if self.area is None:
            return True
        west, south, east, north = self.area
        longitude, latitude = degrees[np.argsort(degrees[:, 1])[len(degrees) // 2]]
        span = east - west if east >= west else east - west + 360
        within_span = (longitude - west + margin) % 360 <= span + 2 * margin
        return bool(within_span and south - margin <= latitude <= north + margin)


GPS = System(WGS84, "WGS 84", geographic=True)


def find_system(text: str) -> System:
    with offline_pyproj() as pyproj:
        text = f"EPSG:{text}" if text.strip().isdigit() else text.strip()
        try:
            crs = pyproj.CRS.from_user_input(text)
        except (pyproj.exceptions.CRSError, ValueError):
            crs = None
        # PROJ also matches loosely by name, and would take "UTM 11" for some system or other.
        loose = crs is not None and not set(text) & set(":+[") and not _same_name(text, crs)
        if crs is None or loose or not (crs.is_geographic or crs.is_projected):
            raise InputError(
                f"crs is {shown(text)}; it must be a projected or geographic system, "
                'such as "EPSG:32632"'
            )
        if crs.to_2d().equals(WGS84, ignore_axis_order=True):
            return GPS
        axis = crs.axis_info[0]
        if crs.is_geographic and axis.unit_name.split()[0].lower() != "degree":
            raise InputError(f"crs {shown(text)} is in {axis.unit_name}; it must be in degrees")
        authority = crs.to_authority(min_confidence=100)
        return System(
            code=":".join(authority) if authority else text,
            name=crs.name,
            geographic=crs.is_geographic,
            unit_m=1.0 if crs.is_geographic else axis.unit_conversion_factor,
            north_first=crs.is_projected and _lettered_north_first(crs),
            area=crs.area_of_use.bounds if crs.area_of_use else None,
        )


def _same_name(text: str, crs: Any) -> bool:
    return "".join(text.lower().split()) == "".join(crs.name.lower().split())


def _lettered_north_first(crs: Any) -> bool:
    """Whether the system's own x, or else its first axis, runs north or south."""
    axes = crs.axis_info[:2]
    own_x = next((axis for axis in axes if axis.abbrev == "X"), axes[0])
    return own_x.name.lower().startswith(("north", "south"))


def place(degrees: Floats) -> str:
    longitude, latitude = degrees
    return (
        f"{abs(latitude):.5f}°{'S' if latitude < 0 else 'N'} "
        f"{abs(longitude):.5f}°{'W' if longitude < 0 else 'E'}"
    )


def frame_around(longitude: float, latitude: float) -> str:
    """The PROJ string of metres east and north of a place.

    An azimuthal equidistant projection keeps ground distances, which a grid such as UTM or Web
    Mercator stretches and turns.
    """
    return f"+proj=aeqd +lat_0={latitude:.9f} +lon_0={longitude:.9f} +datum=WGS84 +units=m"


def local_frame(degrees: Floats) -> str:
    """Likewise, from the south-west corner of these points."""
    # Longitudes count from the first point, so that a site may straddle the antimeridian.
    eastward = (degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180
    west, south = degrees[np.argmin(eastward), 0], degrees[:, 1].min()
    centred = frame_around(west, south)
    # Parallels curve, so the corner in degrees is a little off the corner in metres.
    east, north = np.round(-to_metres(centred, degrees).min(axis=0), 6) + 0.0
    return f"{centred} +x_0={east:.6f} +y_0={north:.6f}"
