"""Marks cells as to be computed again, and puts a damaged cube's files in order.

Each step leaves the damage either visible or dealt with, so after a kill the same run goes on.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

import xarray as xr

from ntnrobust.model.arrays import Ints
from ntnrobust.results.layout import Layout
from ntnrobust.results.older_cubes import same_cells, study_in
from ntnrobust.results.store.array_plan import Blueprint, blueprint_of
from ntnrobust.results.store.checksums import CHECKSUMS
from ntnrobust.results.store.chunk_grid import Document, Place, Unreadable
from ntnrobust.results.store.chunked_arrays import NAMINGS
from ntnrobust.results.store.damage import Damage
from ntnrobust.results.store.descriptions import ADDING, ROOT, write_document
from ntnrobust.results.store.folder import Folder
from ntnrobust.results.store.metadata_swap import CHUNK_NAMES
from ntnrobust.results.store.snapshot import Cells, StandIn, StoredCube, read_root
from ntnrobust.results.store.study_changes import part_of


def forget_cells(cube: StoredCube, cells: Cells, confirm: Callable[[], None]) -> None:
    """Durably makes the cells pending and without a design, so that any run solves them afresh.

    After a kill some may still be as they were, and the same call finishes the work.
    """
    for name in ("status", "energy"):  # the reverse of the order in which they vouch for a cell
        _blank_cells(cube, name, cells, confirm)


def mend(
    damage: Damage, blueprint: Blueprint, where: Mapping[str, Ints], confirm: Callable[[], None]
) -> StoredCube:
    """The cube with every file readable, and the cells that lost a value pending.

    The blueprint is of the cube's study or a larger one, in which `where` places the cube's values.
    """
    cube, folder = damage.cube, damage.cube.folder
    forget_cells(cube, damage.designs, confirm)
    _blank_cells(cube, "status", damage.cells & ~damage.designs, confirm)
    confirm()
    for name in sorted(cube.undescribed):
        write_document(folder, f"{name}/{ROOT}", cube.documents[name])
    for name in sorted(cube.unknown):
        whole = xr.Variable(blueprint.specs[name].dims, blueprint.known[name])
        values = part_of(whole, where, cube.sizes(name)).transpose(*cube.dims(name)).values
        cube.grid(name).write_all(folder, values)
    grids = {name: cube.grid(name) for name in dict(damage.void)}

    def blank(chunk: tuple[str, Place]) -> None:
        grids[chunk[0]].write(folder, chunk[1], grids[chunk[0]].blank())

    folder.each(blank, damage.void)
    return StoredCube(folder, cube.root, cube.documents)


def stand_ins(folder: Folder, layout: Layout) -> StandIn:
    """Gives the description that an array must have had, if the cube is of this very study."""
    specs = blueprint_of(layout, (CHECKSUMS, "stressed_by")).specs

    def stand_in(name: str, needed: bool) -> Document | None:
        if name not in specs:
            return None
        files = [key.removeprefix(f"{name}/") for key in folder.files(name)]
        if not (files or needed):  # an earlier release did not have it
            return None
        root = read_root(folder)
        stored = study_in(root["attributes"]) if root else None
        if stored is None or not same_cells(stored, layout.as_begun(stored).study):
            return None
        used = [each for each in NAMINGS if any(map(CHUNK_NAMES[each].fullmatch, files))]
        if len(used) > 1 and folder.read(ADDING) is not None:  # chunks of two shapes
            return None
        return replace(specs[name], naming=(used or NAMINGS)[0]).document()

    return stand_in


def _blank_cells(cube: StoredCube, name: str, cells: Cells, confirm: Callable[[], None]) -> None:
    grid = cube.grid(name)

    def blank(place: Place) -> None:
        with suppress(Unreadable):  # it vouches for nothing, and `mend` replaces it
            if (chunk := grid.read(cube.folder, place)) is not None:
                chunk[grid.inside(place)][cells[grid.region(place)]] = grid.fill
                grid.write(cube.folder, place, chunk)

    if places := [place for place in grid.places() if cells[grid.region(place)].any()]:
        confirm()
        cube.folder.each(blank, places)
