"""Makes, mends or grows the cube in a locked folder, ready for the cells that it lacks.

Each step of mending leaves the damage either visible or dealt with, so after a kill the same run
goes on.
"""

import json
from contextlib import suppress
from dataclasses import dataclass

import xarray as xr

from ntnrobust.results.layout import Layout
from ntnrobust.results.schema import FORMAT_VERSION
from ntnrobust.results.store.array_plan import blueprint_of
from ntnrobust.results.store.backlog import Backlog, unfinished
from ntnrobust.results.store.checksums import CHECKSUMS
from ntnrobust.results.store.chunk_grid import Place, Unreadable
from ntnrobust.results.store.damage import Damage
from ntnrobust.results.store.folder import Folder
from ntnrobust.results.store.growth import create, grow
from ntnrobust.results.store.metadata import METADATA, RESTRESSING, write_document
from ntnrobust.results.store.stored_cube import Cells, StoredCube
from ntnrobust.results.store.study_changes import part_of, places
from ntnrobust.results.store.writer import CubeWriter
from ntnrobust.results.versions import Versions, history_attributes


@dataclass(frozen=True)
class Update:
    """One run's changes to a cube. `history` has the versions that the cube will have seen."""

    folder: Folder
    history: list[Versions]

    def begin(self, backlog: Backlog | None, layout: Layout) -> CubeWriter:
        """Makes, mends or grows the cube. For a smaller study, `layout` is the cube's own."""
        if backlog is None:
            return self.resize(None, layout)
        self.folder.confirm_lock()
        old = backlog.cube
        if backlog.keeps_designs:
            self.folder.write(RESTRESSING, b"")
        # Before the new digests are stored, so that no kill leaves old results under them.
        forget_cells(old, backlog.redone)
        if backlog.damage:
            old = _mend(backlog.damage, layout)
        writer = self.resize(old, layout, backlog.retest, backlog.has_work)
        if backlog.smaller:
            writer.todo &= backlog.todo
        return writer

    def resize(
        self, old: StoredCube | None, layout: Layout, retest: bool = False, computes: bool = True
    ) -> CubeWriter:
        """With `retest`, solved cells become pending, and keep their designs."""
        self.folder.confirm_lock()
        study = json.dumps(layout.study, allow_nan=False)
        if old and json.loads(study) == old.study:  # spares an older cube the newer keys' defaults
            study = old.attributes["study"]
        attributes = (old.attributes if old else {}) | {
            "format_version": FORMAT_VERSION,
            "study": study,
            **history_attributes(self.history),
        }
        # An earlier release's cube gets these only with new cells.
        wanted = {CHECKSUMS: computes, "stressed_by": computes and len(self.history) > 1}
        present = old.documents if old else {}
        blueprint = blueprint_of(layout, [n for n in wanted if wanted[n] or n in present])
        if old:
            cube = grow(old, blueprint, attributes, places(old, layout), retest)
        else:
            cube = create(self.folder, blueprint, attributes)
        todo = unfinished(cube, layout)
        return CubeWriter(cube, blueprint, todo, len(self.history) - 1)


def forget_cells(cube: StoredCube, cells: Cells) -> None:
    """Durably makes the cells pending and without a design, so that any run solves them afresh.

    After a kill some may still be as they were, and the same call finishes the work.
    """
    for name in ("status", "energy"):  # the reverse of the order in which they mark a cell as whole
        _blank_cells(cube, name, cells)


def _mend(damage: Damage, layout: Layout) -> StoredCube:
    """The cube with every file readable, and the cells that lost a value pending.

    The layout is of the cube's study or of a larger one.
    """
    cube, folder = damage.cube, damage.cube.folder
    blueprint, where = blueprint_of(layout), places(cube, layout)
    forget_cells(cube, damage.designs)
    _blank_cells(cube, "status", damage.cells & ~damage.designs)
    folder.confirm_lock()
    for name in sorted(cube.rebuilt):
        write_document(folder, f"{name}/{METADATA}", cube.documents[name])
    for name in sorted(cube.unknown):
        whole = xr.Variable(blueprint.specs[name].dims, blueprint.known[name])
        values = part_of(whole, where, cube.sizes(name)).transpose(*cube.dims(name)).values
        cube.grid(name).write_all(folder, values)
    grids = {name: cube.grid(name) for name in dict(damage.lost_chunks)}

    def blank(chunk: tuple[str, Place]) -> None:
        grids[chunk[0]].write(folder, chunk[1], grids[chunk[0]].blank())

    folder.each(blank, damage.lost_chunks)
    return StoredCube(folder, cube.root, cube.documents)


def _blank_cells(cube: StoredCube, name: str, cells: Cells) -> None:
    grid = cube.grid(name)

    def blank(place: Place) -> None:
        with suppress(Unreadable):  # it marks no cell as whole, and `_mend` replaces it
            if (chunk := grid.read(cube.folder, place)) is not None:
                chunk[grid.inside(place)][cells[grid.region(place)]] = grid.fill
                grid.write(cube.folder, place, chunk)

    if places := [place for place in grid.places() if cells[grid.region(place)].any()]:
        cube.folder.confirm_lock()
        cube.folder.each(blank, places)
