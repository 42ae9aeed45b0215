"""Finds the two columns of a table that give positions, and the system that they are in."""

from ntnrobust.inputs.sites.formats import ReadOptions
from ntnrobust.inputs.sites.projection import GPS, System, find_system
from ntnrobust.inputs.tables import column_choice
from ntnrobust.inputs.tables.column_choice import GEOGRAPHIC, PLANAR, Column
from ntnrobust.inputs.tables.column_meaning import Header
from ntnrobust.inputs.tables.table import Table
from ntnrobust.model.errors import InputError


def coordinates(table: Table, options: ReadOptions) -> tuple[tuple[Column, Column], System | None]:
    system = find_system(options.crs) if options.crs else None
    if table.geometry:
        system = _system_of_shapes(table, system)
        roles = GEOGRAPHIC if system and system.geographic else PLANAR
        east, north = (
            Column(at, "", Header(r)) for at, r in zip(table.geometry, roles, strict=True)
        )
        return (east, north), system

    chosen = options.columns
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
