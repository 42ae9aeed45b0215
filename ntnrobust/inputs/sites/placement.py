"""Decides what a table's coordinates mean, and puts its nodes in the local frame."""

from dataclasses import dataclass

import numpy as np

from ntnrobust.geo.frame import to_metres
from ntnrobust.inputs.sites.projection import GPS, System, find_system, local_frame, place
from ntnrobust.inputs.tables import column_choice
from ntnrobust.inputs.tables.column_choice import GEOGRAPHIC, PLANAR, Chosen, Column
from ntnrobust.inputs.tables.column_meaning import Header
from ntnrobust.inputs.tables.table import Table
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError
from ntnrobust.model.units import DEGREES, FOOT, METRES

# Metres with no crs that lie farther than this from their origin belong to some map grid.
_LOCAL_REACH_M = 50_000

DEGREES_HINT = (
    'if they are degrees, name the columns longitude and latitude, or set crs = "EPSG:4326" '
    "to read x as longitude"
)


class DegreesAsLengths(InputError):
    """The columns x and y seem to hold degrees."""


@dataclass(frozen=True)
class Placement:
    """Maps a file's own coordinates, east or longitude first, into the local frame."""

    system: System | None = None  # None for metres that are not tied to the Earth
    proj: str | None = None
    scale: tuple[float, float] = (1.0, 1.0)  # from the file's unit to metres or the system's unit
    origin: tuple[float, float] = (0.0, 0.0)

    def metres(self, points: Floats) -> Floats:
        """Rounded to a micrometre, so that the last digits of a re-saved file do not count."""
        points = points * self.scale
        if self.system and self.proj:
            points = to_metres(self.proj, self.system.degrees(points))
        return np.round(points - self.origin, 6) + 0.0


def _unit_m(column: Column, default: float) -> float:
    return METRES.get((column.header.unit or "").lower(), default)


def refuse_degree_headers(pair: tuple[Column, Column]) -> None:
    for column in pair:
        if (column.header.unit or "").lower() in DEGREES:
            raise DegreesAsLengths(
                f"{column} says degrees, but x and y are lengths; {DEGREES_HINT}"
            )


def in_local_metres(metres: Floats, pair: tuple[Column, Column]) -> tuple[Placement, Floats]:
    """The placement, and the points in the file's own unit."""
    _refuse_degrees(metres, pair)
    scale = _unit_m(pair[0], 1), _unit_m(pair[1], 1)
    corner = metres.min(axis=0)
    origin = (corner[0], corner[1]) if np.abs(corner).max() > _LOCAL_REACH_M else (0.0, 0.0)
    return Placement(scale=scale, origin=origin), metres / scale


def _refuse_degrees(points: Floats, pair: tuple[Column, Column]) -> None:
    low, high = np.sort(np.abs(points).max(axis=0))
    extent = float(np.ptp(points, axis=0).max())
    if low > 90 or high > 360:
        return
    if all(column.header.unit for column in pair):
        suspect = 0 < extent < 0.5
    else:
        fine = np.abs(points - points.round(1)).max() > 1e-9
        suspect = 0 < extent < 1 or (extent < 20 and fine)
    if suspect:
        raise DegreesAsLengths(
            f"{pair[0]} and {pair[1]} look like degrees ({points[0, 0]:.6g}, {points[0, 1]:.6g}): "
            f"as metres the site is {extent:.2g} m wide; {DEGREES_HINT}; "
            'if they are lengths, give the unit, as in "x (km)"'
        )


def on_grid(
    metres: Floats, pair: tuple[Column, Column], system: System, trust_order: bool
) -> tuple[Placement, Floats]:
    """For projected coordinates. A column without a unit is in the system's own."""
    units = np.array([_unit_m(column, 1) for column in pair])
    own = np.round(metres / units, 4 if units.max() <= 1 else 7)
    scale = np.array([_unit_m(column, system.unit_m) for column in pair]) / system.unit_m
    # "ft" on a grid in survey feet means those: the two differ by metres at such eastings.
    scale[(units == FOOT) & (np.abs(scale - 1) < 1e-5)] = 1
    _refuse_degrees(metres / units, pair)
    degrees, swapped = system.degrees(own * scale), system.degrees((own * scale)[:, ::-1])
    lettered = system.north_first and pair[0].header.lettered and not trust_order
    swap = f"columns = {{x = {pair[1].index + 1}, y = {pair[0].index + 1}}}"
    if lettered and system.covers(swapped, margin=0.5):
        keep = f"columns = {{x = {pair[0].index + 1}, y = {pair[1].index + 1}}}"
        raise InputError(
            f"{system} lists northing first, so {pair[0]} could be either axis; name the columns "
            f"easting and northing, or set {keep} if it runs east and {swap} if it runs north"
        )
    if not system.covers(degrees):
        where = f"at {place(degrees[0])}" if np.isfinite(degrees).all() else "off the Earth"
        hint = (
            f"the other way round they fit, so set {swap} if they are swapped"
            if system.covers(swapped) and not np.array_equal(own[:, 0], own[:, 1])
            else "check crs and the unit"
        )
        raise InputError(
            f"{pair[0]} and {pair[1]} put the site {where}, outside the area of {system}; {hint}"
        )
    return Placement(system, local_frame(degrees), (scale[0], scale[1])), own


def coordinates(
    table: Table, chosen: Chosen, crs: str | None
) -> tuple[tuple[Column, Column], System | None]:
    """The two columns that give positions, and the system that they are in."""
    system = find_system(crs) if crs else None
    if table.geometry:
        system = _system_of_shapes(table, system)
        roles = GEOGRAPHIC if system and system.geographic else PLANAR
        east, north = (
            Column(at, "", Header(r)) for at, r in zip(table.geometry, roles, strict=True)
        )
        return (east, north), system

    pairs = column_choice.pairs_in(table.headers, chosen)
    if not pairs:
        raise column_choice.no_header(", ".join(table.headers))
    named = [pair for pair in pairs if set(pair) & set(chosen)]
    projected = bool(system and not system.geographic)
    roles = (named or pairs)[-1 if projected else 0]
    east, north = (column_choice.coordinate_column(table, chosen, role) for role in roles)
    if len(named or pairs) > 1:
        table.warnings.append(f"it has both degrees and lengths; {east} and {north} are used")
    if roles == GEOGRAPHIC and projected:
        table.warnings.append(f"crs is not used: {east} and {north} are read as WGS 84 degrees")
        system = None
    return (east, north), system or (GPS if roles == GEOGRAPHIC else None)


def _system_of_shapes(table: Table, stated: System | None) -> System | None:
    """Shapes that declare no system are in WGS 84, unless their numbers cannot be degrees."""
    if table.crs:
        declared = find_system(table.crs)
        if stated and not declared.geographic and declared != stated:
            raise InputError(f"it declares {declared}, but crs is {stated}; remove one of them")
    else:
        cells = (row[at] for row in table.rows for at in table.geometry)
        numbers = [cell for cell in cells if isinstance(cell, float)]
        in_degrees = numbers and not any(abs(number) > 360 for number in numbers)
        if not (stated or in_degrees or table.kind == "GeoJSON"):
            return None
        declared = GPS if not stated or (in_degrees and not stated.geographic) else stated
    if stated and declared != stated:
        what = "this GeoJSON is" if table.kind == "GeoJSON" else "the file's points are"
        table.warnings.append(f"crs is not used: {what} in {declared}")
    return declared
