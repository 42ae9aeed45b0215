"""Brings a locked folder into the shape of a study, ready for the cells that it lacks."""

import json
from collections.abc import Callable
from dataclasses import dataclass

from ntnrobust.results.layout import Layout
from ntnrobust.results.schema import FORMAT_VERSION
from ntnrobust.results.store.array_plan import blueprint_of
from ntnrobust.results.store.backlog import Backlog, unfinished
from ntnrobust.results.store.checksums import CHECKSUMS
from ntnrobust.results.store.descriptions import RESTRESSING
from ntnrobust.results.store.folder import Folder
from ntnrobust.results.store.growth import grow
from ntnrobust.results.store.repair import forget_cells, mend
from ntnrobust.results.store.snapshot import StoredCube
from ntnrobust.results.store.study_changes import places
from ntnrobust.results.store.writer import CubeWriter
from ntnrobust.results.versions import Versions, history_attributes


@dataclass(frozen=True)
class Update:
    """One run's changes to a cube. `confirm` raises if the run has lost its lock."""

    folder: Folder
    history: list[Versions]
    confirm: Callable[[], None]

    def begin(self, backlog: Backlog | None, layout: Layout) -> CubeWriter:
        """Makes, mends or grows the cube. For a smaller study, `layout` is the cube's own."""
        if backlog is None:
            return self.resize(None, layout)
        self.confirm()
        old = backlog.cube
        if backlog.keeps_designs:
            self.folder.write(RESTRESSING, b"")
        # Before the new digests are stored, so that no kill leaves old results under them.
        forget_cells(old, backlog.redone, self.confirm)
        if backlog.damage:
            old = mend(backlog.damage, blueprint_of(layout), places(old, layout), self.confirm)
        writer = self.resize(old, layout, backlog.retest, backlog.has_work)
        if backlog.smaller:
            writer.todo &= backlog.todo
        return writer

    def resize(
        self, old: StoredCube | None, layout: Layout, retest: bool = False, computes: bool = True
    ) -> CubeWriter:
        """With `retest`, solved cells become pending, and keep their designs."""
        self.confirm()
        study = json.dumps(layout.study, allow_nan=False)
        if old and json.loads(study) == old.study:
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
        where = places(old, layout) if old else {}
        cube = grow(self.folder, old, blueprint, attributes, where, retest, self.confirm)
        todo = unfinished(cube, layout)
        return CubeWriter(cube, blueprint, todo, len(self.history) - 1, self.confirm)
