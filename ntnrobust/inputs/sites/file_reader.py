"""Reads one site file into nodes in the local frame."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ntnrobust.geo.frame import to_degrees
from ntnrobust.inputs.sites import placement
from ntnrobust.inputs.sites.formats import ReadOptions, read_table
from ntnrobust.inputs.sites.node_rows import NodeRows
from ntnrobust.inputs.sites.placement import DegreesAsLengths, Placement
from ntnrobust.inputs.sites.projection import System, local_frame, place
from ntnrobust.inputs.sites.selection import is_within, rows_where
from ntnrobust.inputs.sites.site import SCENARIO_KEYS, Site, merged, repeat_warnings
from ntnrobust.inputs.sites.size import check_size
from ntnrobust.inputs.tables import column_choice, wkt
from ntnrobust.inputs.tables.column_choice import GEOGRAPHIC, Column
from ntnrobust.inputs.tables.decoding import NOT_UNICODE, encoding_fault, garbled_part, read_bytes
from ntnrobust.inputs.tables.name_choice import name_columns
from ntnrobust.inputs.tables.numerals import decimal_mark, split_unit
from ntnrobust.inputs.tables.table import MAX_FILE_BYTES, Table
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError
from ntnrobust.model.rules import checked, when_set
from ntnrobust.model.scenario import KEYS
from ntnrobust.model.units import DEGREES

_SMALL_ON_A_GRID = 5_000


def read_site(path: Path, options: ReadOptions, label: str) -> Site:
    """Messages begin with `label`, the file's name as the user wrote it."""

    def read_as(encoding: str) -> Site:
        return _read(path, data, replace(options, encoding=encoding), label)

    data = b""
    try:
        data = read_bytes(path, MAX_FILE_BYTES)
        return _read(path, data, options, label)
    except InputError as error:
        cause = encoding_fault(data, str(error), None if options.encoding else read_as)
        message = f"{cause}. As it stands, {error}" if cause else error
        raise InputError(f"{label}: {message}") from None


def _read(path: Path, data: bytes, options: ReadOptions, label: str) -> Site:
    whole = read_table(path, data, options)
    table, site = _located(rows_where(whole, options.where), options, label)
    if keys := [key for key in ("where", "within") if getattr(options, key)]:
        kept = f"kept by {' and '.join(keys)}: {len(site.rows):,} of {len(whole.rows):,} rows"
        site = replace(site, understood=(*site.understood, kept), where=options.where)
    site = merged(site) if options.merge_repeats else site
    check_size(site)
    warnings = table.warnings + repeat_warnings(site)
    if NOT_UNICODE not in warnings and (part := garbled_part(" ".join(site.names))):
        warnings.append(f"the name {part} looks garbled, as by a wrong encoding")
    return replace(site, warnings=tuple(f"{label}: {warning}" for warning in warnings))


def _located(table: Table, options: ReadOptions, label: str) -> tuple[Table, Site]:
    """A column of WKT gives the positions, unless columns of their own can."""
    if table.geometry or not wkt.shape_columns(table):
        return table, _site_of(table, options, label)
    if column_choice.pairs_in(table.headers, options.columns):
        own = replace(table, warnings=list(table.warnings))
        with suppress(DegreesAsLengths):
            return own, _site_of(own, options, label)
    table = wkt.with_points(table)
    return table, _site_of(table, options, label)


def _site_of(table: Table, options: ReadOptions, label: str) -> Site:
    chosen, earlier_warnings = options.columns, len(table.warnings)
    column_choice.check_chosen(table, chosen)
    pair, system = placement.coordinates(table, chosen, options.crs)
    name, *former = name_columns(table, chosen, pair)
    nodes = NodeRows(table, pair, name, former)
    optional = {role: column_choice.optional_column(table, chosen, role) for role in SCENARIO_KEYS}
    angular = bool(system and system.geographic)
    mark = options.decimal or decimal_mark(
        table,
        numbers=nodes.texts(*optional.values(), *(() if angular else pair)),
        angles=nodes.texts(*pair) if angular else [],
    )
    placed, own = _placed(nodes, system, mark, options)
    if options.within:
        # The rest is read afresh, so that its origin and names are those of a file of its own.
        near = is_within(options.within, placed, own)
        far = {id(row) for row, kept in zip(nodes.rows, near, strict=True) if not kept}
        table.rows = [row for row in table.rows if id(row) not in far]
        del table.warnings[earlier_warnings:]
        return _site_of(table, replace(options, within=None), label)
    both = "the coordinates" if table.geometry else f"{pair[0]} and {pair[1]}"
    if system and not angular and np.abs(own).max() < _SMALL_ON_A_GRID:
        table.warnings.append(
            f"{both} are small for {system}; if they are local metres, remove crs"
        )
    if any(placed.origin):
        table.warnings.append(
            f"{both} have no crs, so they are read as plain lengths from the "
            'south-west corner; set crs, as in crs = "EPSG:32632", to place the site on the Earth'
        )

    positions = placed.metres(own)
    middle = positions.max(axis=0, keepdims=True) / 2
    centre = to_degrees(placed.proj, middle)[0] if placed.proj else None
    keys = {
        SCENARIO_KEYS[role]: _per_node(nodes, column, mark, bool(options.decimal))
        for role, column in optional.items()
        if column
    }
    roles = GEOGRAPHIC if angular else ("east", "north")
    elevation, elevations = _elevations(nodes, options)
    used = dict(zip(roles, pair, strict=True)) | {"name": name} | optional
    used["elevation"] = elevation
    names = nodes.names(name)
    former_names = [names] * len(former)
    for release, column in enumerate(former):
        with suppress(InputError):  # no cube can have been begun with such names
            former_names[release] = nodes.names(column)
    return Site(
        label=label,
        positions=positions,
        names=names,
        rows=tuple(map(nodes.label, nodes.rows)),
        scenario_keys={key: values for key, values in keys.items() if set(values) != {None}},
        placement=placed,
        centre=None if centre is None else (round(float(centre[0]), 7), round(float(centre[1]), 7)),
        understood=_summary(table, used, placed, centre),
        warnings=(),
        former_names=tuple(former_names),
        elevations=elevations,
        groups=nodes.groups(),
    )


def _placed(
    nodes: NodeRows, system: System | None, mark: str | None, options: ReadOptions
) -> tuple[Placement, Floats]:
    """The placement, and the points in the file's own coordinates."""
    pair = nodes.pair
    if system and system.geographic:
        degrees = np.column_stack([*map(nodes.angles, pair, GEOGRAPHIC)])
        return Placement(system, local_frame(system.degrees(degrees))), degrees
    placement.refuse_degree_headers(pair)
    if system and system.unit_m != 1:
        _refuse_units_in_cells(nodes, system)
    lengths = [nodes.quantities(column, mark, bool(options.decimal)) for column in pair]
    metres = np.array(lengths, dtype=float).T
    if not (in_range := np.abs(metres).max(axis=1) < 1e9).all():
        row = nodes.rows[in_range.argmin()]
        raise InputError(f"{nodes.label(row)} has a coordinate beyond 1e9")
    if system is None:
        return placement.in_local_metres(metres, pair)
    trust_order = bool(nodes.table.geometry) or "x" in options.columns
    return placement.on_grid(metres, pair, system, trust_order)


def _refuse_units_in_cells(nodes: NodeRows, system: System) -> None:
    """Under a header with no unit, the numbers would be taken for the grid's own feet."""
    for column in nodes.pair:
        units = [unit for text in nodes.texts(column) if (unit := split_unit(text)[1])]
        if units and not column.header.unit:
            raise InputError(
                f"{column} has units in its cells, and {system} is not in metres; "
                f'put the unit in the header too, as in "{column.title} ({units[0]})"'
            )


def _elevations(
    nodes: NodeRows, options: ReadOptions
) -> tuple[Column | None, tuple[float | None, ...]]:
    """From the first column that has any, or else from the points' third coordinate."""
    table = nodes.table
    for column in column_choice.candidates(table.headers, options.columns, "elevation"):
        if column.header.unknown.lower() in DEGREES:  # an angle, such as an antenna's
            continue
        texts = nodes.texts(column), nodes.texts(*nodes.pair)
        elevations = nodes.elevations(column, options.decimal or decimal_mark(table, *texts))
        if set(elevations) != {None}:
            return column, elevations
    if "elevation" in options.columns:
        return None, (None,) * len(nodes.rows)
    return None, nodes.elevations(None, None)


def _per_node(
    nodes: NodeRows, column: Column, mark: str | None, insist: bool
) -> tuple[float | None, ...]:
    key = SCENARIO_KEYS[column.header.role]
    rule = when_set(KEYS[key].rule).item  # type: ignore[attr-defined]
    values = nodes.quantities(column, mark, insist)
    return tuple(
        None
        if value is None
        else checked(f"{row.label}: {key} from {column}", float(f"{value:.12g}"), rule)
        for row, value in zip(nodes.rows, values, strict=True)
    )


def _summary(
    table: Table, used: dict[str, Column | None], placed: Placement, centre: Floats | None
) -> tuple[str, ...]:
    listed = [
        f"{role} from {'the geometry' if column.index in table.geometry else column}"
        for role, column in used.items()
        if column
    ]
    system = "local metres" if centre is None else f"{placed.system}, around {place(centre)}"
    return f"format: {table.kind}", f"columns: {', '.join(listed)}", f"coordinates: {system}"
