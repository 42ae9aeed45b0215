"""Decides what a study may do with a folder: begin, resume, extend, or nothing at all."""

import json
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ntnrobust.model.errors import InputError
from ntnrobust.model.solution import Status
from ntnrobust.results import versions
from ntnrobust.results.layout import Layout
from ntnrobust.results.schema import FORMAT_VERSION, OPTIONAL
from ntnrobust.results.store.array_plan import blueprint_of
from ntnrobust.results.store.damage import Cells, Damage, find_damage
from ntnrobust.results.store.folder import RUN_FILES, Folder
from ntnrobust.results.store.growth import grow, recover
from ntnrobust.results.store.repair import forget_cells, mend, stand_in
from ntnrobust.results.store.snapshot import ADDING, RESTRESSING, StoredCube, mendable, read_root
from ntnrobust.results.store.study_changes import Changes, Extent, compare, places
from ntnrobust.results.store.writer import CubeWriter

Notify = Callable[[str], None]

_RESULTS = (Status.SOLVED, Status.INFEASIBLE, Status.NOT_FOUND)


def holds_cube(folder: Folder) -> bool:
    """Whether there is a cube. Raises InputError if there is anything else. Writes nothing."""
    try:
        # In this order, because a run that is making the cube ends with the second.
        stranger = next((key for key in folder.files() if not key.startswith(RUN_FILES)), None)
        unfinished = folder.read(ADDING) is not None
        if read_root(folder):
            return True
    except OSError as error:
        raise InputError(f"{folder.name} cannot be used: {error.strerror or error}") from error
    if stranger and not unfinished:
        raise InputError(
            f"{folder.name} is not a result cube and is not empty (it holds {stranger}); "
            "it was left alone, so choose another --out"
        )
    return False


class Claim:
    """A locked folder and what a study would make of it. It changes nothing until it is told to."""

    def __init__(
        self,
        folder: Folder,
        layout: Layout,
        confirm: Callable[[], None],
        notify: Notify,
        redo: Collection[str] = (),
    ) -> None:
        """`redo` has the methods, as in "scheme.mine", whose cells are to be computed again."""
        self._redo = redo
        self._folder, self._layout, self._confirm, self._notify = folder, layout, confirm, notify
        self._blueprint = blueprint_of(layout)
        found = recover(folder, partial(stand_in, folder, layout, self._blueprint))
        self._damage = find_damage(found, thorough=True) if found else None
        self._old = self._damage.cube if self._damage is not None else None
        old = self._old
        self.changes = compare(old, layout.as_begun(old.study), redo) if old else Changes()
        if self._old:
            self._refuse_unless_nested(self._old)
        self._unmeasured = bool(self._old and self.changes.more and self._adds_measures(self._old))
        self._unmeasured |= bool(old) and any(key.startswith("error_law.") for key in redo)
        if self._damage:
            self._notify(_damage_in_words(self._damage))

    @property
    def smaller(self) -> bool:
        """Whether the cube holds all of this study and more."""
        return bool(self.changes.less)

    def has_work(self) -> bool:
        if self._damage is None or self.changes.more or self._redo:
            return True
        cube = self._damage.cube
        return bool((self.todo(cube) | self._damage.cells & self._asked(cube)).any())

    def todo(self, cube: StoredCube) -> NDArray[np.bool_]:
        """The cube's cells that this study asks for and that are not as it asks."""
        status = cube.values("status")
        too_few = cube.values("sample_count") < self._layout.study["stress"]["samples"]
        # A copy taken during a run can have a status that is newer than the values.
        lacking = too_few | ~cube.has_design()
        todo = ~np.isin(status, _RESULTS) | ((status == Status.SOLVED) & lacking)
        return np.asarray(todo & self._asked(cube))

    def history(self, mix_versions: bool) -> list[versions.Versions]:
        """The versions that the cube will have seen. Raises InputError rather than mix unasked."""
        now, name = versions.current_versions(), self._folder.name
        if self._old is None or not _holds_results(self._old):
            return [now]
        history = versions.history_of(self._old.attributes)
        theirs, mine = versions.identity_of(history[-1]), versions.identity_of(now)
        libraries = versions.changed_libraries(history[-1], now)
        found = f"{name} was computed by ntnrobust version {theirs}, and this is version {mine}"
        if not self.has_work():
            if theirs != mine:
                self._notify(f"{found}. It is complete, so nothing is computed.")
            return history
        if theirs != mine and not mix_versions:
            raise InputError(
                f"{found} (after the + is a digest of the source). Install that version again, or "
                "start afresh with another --out, or add --mix-versions (mix_versions=True) to "
                "go on here; the variable computed_by then tells the cells apart"
            )
        if theirs != mine or libraries:
            moved = [f"ntnrobust {theirs} to {mine}"] * (theirs != mine) + libraries
            self._notify(
                f"Versions have changed ({', '.join(moved)}), so new cells may differ from stored "
                "ones. The variable computed_by tells them apart."
            )
            history.append(now)
        return history

    def writer(self, layout: Layout, history: list[versions.Versions]) -> CubeWriter:
        """Makes or grows the cube. `layout` is this study's, or for a smaller one the cube's."""
        old = self._old
        study = json.dumps(layout.study, allow_nan=False)
        if old and json.loads(study) == old.study:
            study = old.attributes["study"]
        attributes = (old.attributes if old else {}) | {
            "format_version": FORMAT_VERSION,
            "study": study,
            **versions.history_attributes(history),
        }
        self._confirm()
        where = places(old, layout) if old else {}
        blueprint = self._blueprint if layout is self._layout else blueprint_of(layout)
        if self._damage:
            old = mend(self._damage, blueprint, where, self._confirm)
        if old and self._redo:
            # Before the new digests are stored, so that no kill leaves old results under them.
            forget_cells(old, _cells_of(old, self._redo), self._confirm)
        if old and (self._unmeasured or _samples(layout) > _samples(old)):
            self._folder.write(RESTRESSING, b"")
        cube = grow(
            self._folder, old, blueprint, attributes, where, self._unmeasured, self._confirm
        )
        self._made = cube
        return CubeWriter(cube, blueprint, self.todo(cube), len(history) - 1, self._confirm)

    def energies(self) -> NDArray[np.float64]:
        """Of the cube that `writer` has made, also in cells that await a new stress test."""
        return self._made.values("energy")

    def extended(self, layout: Layout, history: list[versions.Versions]) -> CubeWriter:
        """Gives the cube that `writer` has made the further topologies of this layout."""
        self._old, self._damage = self._made, None
        self._redo, self._unmeasured = (), False
        return self.writer(layout, history)

    def _asked(self, cube: StoredCube) -> Cells:
        asked = np.full(tuple(cube.sizes("status").values()), not self.smaller)
        if self.smaller:
            where = places(self._layout, cube)
            asked[np.ix_(*(where[dim] for dim in cube.axes))] = True
        return asked

    def _adds_measures(self, old: StoredCube) -> bool:
        """Whether a solved cell would lack something that the stress test gives."""
        counts = [
            np.prod([len(values) for values in extent.conditions.values()])
            for extent in (old, self._layout)
        ]
        asked = any(self._layout.asks_for(name) for name in OPTIONAL - old.documents.keys())
        return bool(counts[1] > counts[0] or asked)

    def _refuse_unless_nested(self, old: StoredCube) -> None:
        name, changes = self._folder.name, self.changes
        if changes.clashes:
            raise InputError(
                f"{name} holds another study: {'; '.join(changes.clashes)}. A rerun may only add "
                "topologies, swept values or samples; undo the change, or choose another --out"
            )
        if changes.more and changes.less:
            raise InputError(
                f"the study has more than {name} in one way ({'; '.join(changes.more)}) and less "
                f"in another ({'; '.join(changes.less)}). To extend the cube, keep all that it "
                "has in the study; or choose another --out"
            )
        if changes.less and self._redo:
            raise InputError(
                f"--redo needs the whole study of {name}, but {'; '.join(changes.less)}"
            )
        if changes.less and old.unknown:
            lost = ", ".join(sorted(old.unknown))
            raise mendable(self._folder, f"it has lost {lost}, and this study is only a part of it")


@contextmanager
def claimed(
    folder: Folder, layout: Layout, notify: Notify, redo: Collection[str] = ()
) -> Iterator[Claim]:
    """Locks the folder. Raises InputError if it is in use, or is not for this study."""
    holds_cube(folder)
    with folder.locked(notify) as confirm:
        yield Claim(folder, layout, confirm, notify, redo)


def _cells_of(cube: StoredCube, methods: Collection[str]) -> Cells:
    """The cells whose designs these methods have a part in."""
    cells = xr.zeros_like(cube.variable("status"), bool)
    for kind, _, name in (key.partition(".") for key in methods):
        if kind in cube.axes:
            cells = cells | (cube.variable(kind) == name)
        elif kind == "topologies" or cube.study["sweep"].get(kind) == name:
            cells = cells | True
    return np.asarray(cells.values)


def _damage_in_words(damage: Damage) -> str:
    count = int(damage.cells.sum())
    cells = "1 cell has" if count == 1 else f"{count:,} cells have"
    outcome = f"{cells} lost values and must be computed again" if count else "No result is lost"
    return f"{damage.cube.folder.name} is damaged: {damage.in_words()}. {outcome}."


def _samples(extent: Extent) -> int:
    return int(extent.study["stress"]["samples"])


def _holds_results(cube: StoredCube) -> bool:
    return bool(np.isin(cube.values("status"), _RESULTS).any() or cube.has_design().any())
