"""Reads one site file into nodes in the local frame."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ntnrobust.inputs.sites import placement
from ntnrobust.inputs.sites.node_rows import Records
from ntnrobust.inputs.sites.placement import Placement
from ntnrobust.inputs.sites.projection import GPS, System, find_system, place
from ntnrobust.inputs.sites.site import Site
from ntnrobust.inputs.tables import column_choice
from ntnrobust.inputs.tables.column_choice import GEOGRAPHIC, PLANAR, Chosen, Column
from ntnrobust.inputs.tables.column_meaning import Header
from ntnrobust.inputs.tables.formats import read_table
from ntnrobust.inputs.tables.numerals import decimal_mark
from ntnrobust.inputs.tables.table import Table
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError
from ntnrobust.model.frame import to_degrees
from ntnrobust.model.rules import checked
from ntnrobust.model.scenario import KEYS

MAX_EXTENT_M = 500_000
_SMALL_ON_A_GRID = 5_000
SCENARIO_KEYS = {"data": "data_mbit", "power": "node_max_power_w"}


@dataclass(frozen=True)
class ReadOptions:
    """The keys of [topologies] that say how to read a file."""

    crs: str | None = None
    columns: Chosen = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None


def read_site(path: Path, options: ReadOptions, label: str) -> Site:
    """Messages begin with `label`, the file's name as the user wrote it."""
    try:
        table = read_table(path, options.columns, options.sheet, options.encoding)
        site = _site_of(table, options, label)
        _check_spread(site, table)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    return replace(site, warnings=tuple(f"{label}: {warning}" for warning in table.warnings))


def _site_of(table: Table, options: ReadOptions, label: str) -> Site:
    chosen = options.columns
    column_choice.check_chosen(table, chosen)
    pair, system = _coordinates(table, options)
    records = Records(table, pair, column_choice.name_column(table, chosen))
    optional = {role: column_choice.optional_column(table, chosen, role) for role in SCENARIO_KEYS}
    angular = bool(system and system.geographic)
    mark = options.decimal or decimal_mark(
        table,
        numbers=records.texts(*optional.values(), *(() if angular else pair)),
        angles=records.texts(*pair) if angular else [],
    )

    if system and angular:
        angles = [records.angles(*each) for each in zip(pair, GEOGRAPHIC, strict=True)]
        placed, own = placement.on_globe(np.column_stack(angles), system)
    else:
        placement.refuse_degree_headers(pair)
        lengths = [records.quantities(column, mark, bool(options.decimal)) for column in pair]
        metres = np.array(lengths, dtype=float).T
        for row in np.flatnonzero(~(np.abs(metres).max(axis=1) < 1e9)):
            raise InputError(f"{records.label(records.rows[row])} has a coordinate beyond 1e9")
        if system:
            placed, own = placement.on_grid(metres, pair, system, table.geometry or "x" in chosen)
        else:
            placed, own = placement.in_local_metres(metres, pair)
    if system and not angular and np.abs(own).max() < _SMALL_ON_A_GRID:
        table.warnings.append(
            f"{pair[0]} and {pair[1]} are small for {system}; if they are local metres, remove crs"
        )
    if any(placed.origin):
        table.warnings.append(
            f"{pair[0]} and {pair[1]} have no crs, so they are read as plain lengths from the "
            'south-west corner; set crs, as in crs = "EPSG:32632", to place the site on the Earth'
        )

    positions = placed.metres(own)
    middle = positions.max(axis=0, keepdims=True) / 2
    centre = to_degrees(placed.proj, middle)[0] if placed.proj else None
    keys = {
        SCENARIO_KEYS[role]: _per_node(records, column, mark, bool(options.decimal))
        for role, column in optional.items()
        if column
    }
    roles = GEOGRAPHIC if angular else ("east", "north")
    used = dict(zip(roles, pair, strict=True)) | {"name": records.name} | optional
    return Site(
        label=label,
        positions=positions,
        names=records.names(),
        rows=tuple(map(records.label, records.rows)),
        scenario_keys={key: values for key, values in keys.items() if set(values) != {None}},
        placement=placed,
        centre=None if centre is None else (round(float(centre[0]), 7), round(float(centre[1]), 7)),
        understood=_understood(table, used, placed, centre),
        warnings=(),
    )


def _coordinates(table: Table, options: ReadOptions) -> tuple[tuple[Column, Column], System | None]:
    """The two columns of a position, and the system that they are in."""
    system = find_system(options.crs) if options.crs else None
    if table.geometry:
        system = _geojson_system(table, system)
        first, second = GEOGRAPHIC if system.geographic else PLANAR
        return (Column(0, "", Header(first)), Column(1, "", Header(second))), system

    chosen = options.columns
    pairs = [
        pair for pair in (GEOGRAPHIC, PLANAR) if column_choice.has_pair(table.headers, chosen, pair)
    ]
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


def _geojson_system(table: Table, stated: System | None) -> System:
    if table.crs:
        declared = find_system(table.crs)
        if stated and not declared.geographic and declared != stated:
            raise InputError(f"it declares {declared}, but crs is {stated}; remove one of them")
    else:
        # GeoJSON is in WGS 84 by definition, unless its numbers cannot be degrees.
        numbers = [cell for row in table.rows for cell in row.cells[:2] if isinstance(cell, float)]
        in_degrees = numbers and not any(abs(number) > 360 for number in numbers)
        declared = GPS if not stated or (in_degrees and not stated.geographic) else stated
    if stated and declared != stated:
        table.warnings.append(f"crs is not used: this GeoJSON is in {declared}")
    return declared


def _per_node(
    records: Records, column: Column, mark: str | None, insist: bool
) -> tuple[float | None, ...]:
    key = SCENARIO_KEYS[column.header.role]
    rule = KEYS[key].rule.item  # type: ignore[attr-defined]
    values = records.quantities(column, mark, insist)
    return tuple(
        None
        if value is None
        else checked(f"{row.label}: {key} from {column}", float(f"{value:.12g}"), rule)
        for row, value in zip(records.rows, values, strict=True)
    )


def _check_spread(site: Site, table: Table) -> None:
    if site.extent.max() > MAX_EXTENT_M:
        raise InputError(
            f"the site is {site.extent.max() / 1e3:,.0f} km wide, far more than a UAV can fly "
            f"(the limit is {MAX_EXTENT_M // 1000} km); {site.outlier()}"
        )
    if len(site.rows) > 1 and not site.extent.any():
        raise InputError(
            f"all {len(site.rows)} nodes are at one point; were the coordinates rounded, "
            "or are their minutes and seconds in other columns?"
        )
    first_at: dict[tuple[float, ...], str] = {}
    for row, position in zip(site.rows, map(tuple, site.positions), strict=True):
        if position in first_at:
            table.warnings.append(f"{row} is at the same point as {first_at[position]}; both count")
        first_at.setdefault(position, row)


def _understood(
    table: Table, used: dict[str, Column | None], placed: Placement, centre: Floats | None
) -> tuple[str, ...]:
    listed = [
        f"{role} from {'the geometry' if table.geometry and column.index < 2 else column}"
        for role, column in used.items()
        if column
    ]
    system = "local metres" if centre is None else f"{placed.system}, around {place(centre)}"
    return f"format: {table.kind}", f"columns: {', '.join(listed)}", f"coordinates: {system}"
