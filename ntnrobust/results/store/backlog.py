"""What a study still asks of a cube: to begin, resume, mend or extend it, or nothing at all."""

import math
from collections.abc import Collection

import numpy as np

from ntnrobust.methods.table import tested_with
from ntnrobust.model.errors import InputError
from ntnrobust.model.solution import Status
from ntnrobust.results import versions
from ntnrobust.results.layout import Layout
from ntnrobust.results.schema import VARIABLES, Part
from ntnrobust.results.store.damage import RESULTS, find_damage
from ntnrobust.results.store.metadata import RESTRESSING, mendable
from ntnrobust.results.store.stored_cube import Cells, StoredCube
from ntnrobust.results.store.study_changes import Changes, compare, places, same_cells


class Backlog:
    """A stored cube set against a study. Working it out writes nothing.

    `redo` has the methods, as in "scheme.mine", whose cells are to be computed again.
    Raises InputError if the cube is another study's.
    """

    def __init__(self, cube: StoredCube, layout: Layout, redo: Collection[str] = ()) -> None:
        self.damage = find_damage(cube, thorough=True)
        self.cube = cube = self.damage.cube
        self.changes = compare(cube, layout.as_begun(cube.study), redo)
        _refuse_unless_nested(cube, self.changes, bool(redo))
        self.smaller = bool(self.changes.less)  # the cube holds all of this study and more
        self.redone = cube.cells_of(redo)
        new_test = not tested_with(layout.study["stress"]).isdisjoint(redo)
        # Whether every solved cell lacks something that the stress test gives.
        self.retest = not self.smaller and (
            new_test or bool(self.changes.retested) or _adds_measures(cube, layout)
        )

        status = self.damage.status
        solved, invalid = status == Status.SOLVED, self.redone | self.damage.designs
        todo = unfinished(cube, layout) | self.damage.cells | invalid
        todo |= solved & self.retest
        designed = cube.has_design() & ~invalid
        # Whether the designs in cells that are not done are kept, and only tested.
        self.keeps_designs = bool((todo & solved & designed).any())
        self.keeps_designs |= cube.folder.read(RESTRESSING) is not None
        self.todo = todo = todo & _asked(cube, layout) if self.smaller else todo
        kept = designed & self.keeps_designs
        solves = bool((todo & ~kept).any()) or math.prod(layout.shape) > status.size
        # The stored results beside which this run would put designs, and stress tests, of its own.
        self._lasting_designs = (kept | np.isin(status, RESULTS) & ~todo) & solves
        self._lasting_tests = solved & ~todo
        self.has_work = solves or bool(todo.any() or self.changes.more or redo)
        # With no work, a run may still put values in a new order, restore inputs or update notes.
        self.rewrites = not self.smaller and bool(self.damage or not _is_final(cube, layout))

    def history(self, mix_versions: bool) -> tuple[list[versions.Versions], str]:
        """The versions that the cube will have seen, and what the user should be told of them.

        Raises InputError rather than set designs, or stress tests, beside another version's
        unasked. Testing all of one version's designs with another mixes nothing.
        """
        cube, now = self.cube, versions.current_versions()
        if not (np.isin(self.damage.status, RESULTS).any() or cube.has_design().any()):
            return [now], ""
        history, mine = versions.history_of(cube.attributes), versions.identity_of(now)
        latest = versions.identity_of(history[-1])

        def found(theirs: str) -> str:
            made = f"{cube.folder.name} was computed by ntnrobust version {theirs}"
            return f"{made}, and this is version {mine}"

        if not self.has_work:
            notice = f"{found(latest)}. It is complete, so nothing is computed."
            return history, notice if latest != mine else ""
        tester = "stressed_by" if "stressed_by" in cube.documents else "computed_by"
        mixes = False
        for name, cells in (("computed_by", self._lasting_designs), (tester, self._lasting_tests)):
            others = [versions.identity_of(history[n]) for n in np.unique(cube.values(name)[cells])]
            if others and mine not in others and not mix_versions:
                raise InputError(
                    f"{found(others[-1])} (after the + is a digest of the source). Install that "
                    "version again, or start afresh with another --out, or add --mix-versions "
                    "(mix_versions=True) to go on here; the variables computed_by and stressed_by "
                    "then tell the cells apart"
                )
            mixes |= bool(others)
        moved = [f"ntnrobust {latest} to {mine}"] if latest != mine else []
        moved += versions.changed_libraries(history[-1], now)
        if not moved:
            return history, ""
        outcome = (
            "so new cells may differ from stored ones. The variables computed_by and stressed_by "
            "tell them apart"
            if mixes
            else "but all that this run computes replaces what is stored, so nothing is mixed"
        )
        return [*history, now], f"Versions have changed ({', '.join(moved)}), {outcome}."


def unfinished(cube: StoredCube, layout: Layout) -> Cells:
    """The cells that have no result, or one from fewer samples, and can be given one."""
    too_few = cube.values("sample_count") < layout.study["stress"]["samples"]
    status = cube.values("status")
    todo = ~np.isin(status, RESULTS) | (status == Status.SOLVED) & too_few
    if layout.dropped:  # their designs can still be tested
        todo &= ~cube.cells_of(layout.dropped) | cube.has_design()
    return np.asarray(todo)


def _is_final(cube: StoredCube, layout: Layout) -> bool:
    """Whether another version wrote this very study, so that its files are best left alone."""
    latest = versions.identity_of(versions.history_of(cube.attributes)[-1])
    return (
        latest != versions.package_identity()
        and same_cells(cube.study, layout.as_begun(cube.study).study)
        and cube.study.get("precision") == layout.study.get("precision")
        and layout.static.keys() <= cube.documents.keys()
    )


def _asked(cube: StoredCube, layout: Layout) -> Cells:
    asked, where = np.zeros(tuple(cube.sizes("status").values()), bool), places(layout, cube)
    asked[np.ix_(*(where[dim] for dim in cube.axes))] = True
    return asked


def _adds_measures(cube: StoredCube, layout: Layout) -> bool:
    before, after = (math.prod(map(len, each.conditions.values())) for each in (cube, layout))
    measures = {name for name, variable in VARIABLES.items() if variable.part is Part.STRESS}
    return after > before or any(map(layout.asks_for, measures - cube.documents.keys()))


def _refuse_unless_nested(cube: StoredCube, changes: Changes, redo: bool) -> None:
    name, more, less = cube.folder.name, "; ".join(changes.more), "; ".join(changes.less)
    if changes.clashes:
        raise InputError(
            f"{name} holds another study: {'; '.join(changes.clashes)}. A rerun may only add "
            "topologies, swept values, true conditions or samples; undo the change, or choose "
            "another --out"
        )
    if more and less:
        raise InputError(
            f"the study has more than {name} in one way ({more}) and less in another ({less}). "
            "To extend the cube, keep all that it has in the study; or choose another --out"
        )
    if less and redo:
        raise InputError(f"--redo needs the whole study of {name}, but {less}")
    if less and cube.unknown:
        lost = ", ".join(sorted(cube.unknown))
        raise mendable(cube.folder, f"it has lost {lost}, and this study is only a part of it")
