"""Finds the files that are missing or unreadable, and the cells whose values cannot be trusted."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ntnrobust.model.solution import Status
from ntnrobust.results.schema import VARIABLES, Part, Variable
from ntnrobust.results.store.checksums import CHECKSUMS, DESIGN, TEST, hashed, word_of
from ntnrobust.results.store.chunk_grid import ChunkGrid, Place, Unreadable
from ntnrobust.results.store.identities import contradictions
from ntnrobust.results.store.metadata import METADATA, listed
from ntnrobust.results.store.stored_cube import Cells, StoredCube
from ntnrobust.results.versions import history_of

RESULTS = (Status.SOLVED, Status.INFEASIBLE, Status.NOT_FOUND)

# A reader decodes the per-slot arrays of a cube only up to this size, so that opening stays quick.
DECODED_BYTES = 32 * 2**20

# These are never blank in a cell that has them, and no identity would notice if they were.
_NEVER_BLANK = {"position", "served_node", "array_gain", "beam", "outage_budget"}
_NEVER_BLANK |= {"worst_slot_target", "rare_status"}
_MISSING, _UNREADABLE, _STALE = "is missing", "cannot be read", "lacks values"


@dataclass(eq=False)
class Damage:
    """`cube` reads as blank where it is damaged, and `status` is as it was before the search."""

    cube: StoredCube
    status: NDArray[Any]
    stamps: NDArray[Any]  # the array that `_stamp_of` names, from before the search too
    cells: Cells  # those that have lost a value
    designs: Cells  # those of them for which a new stress test is not enough
    files: dict[str, str] = field(default_factory=dict)  # what is wrong with each
    lost_chunks: list[tuple[str, Place]] = field(default_factory=list)
    mixed: int = 0  # how many cells have all their values, but from different moments

    def __bool__(self) -> bool:
        return bool(self.files or self.mixed)

    def in_words(self) -> str:
        faults = [f"{key} {fault}" for key, fault in sorted(self.files.items())]
        cells = "1 cell" if self.mixed == 1 else f"{self.mixed:,} cells"
        mixed = f"the values of {cells} do not belong together, as in a copy from different moments"
        return listed([mixed] * bool(self.mixed) + faults)

    def lasting(self) -> Cells:
        """The damaged cells that no run has touched since. The others were only being written."""
        unchanged = self.cube.values("status") == self.status
        stamps = self.cube.values(_stamp_of(self.cube)) == self.stamps
        return np.asarray(self.cells & unchanged & stamps.reshape(*unchanged.shape, -1).all(-1))


def find_damage(cube: StoredCube, thorough: bool) -> Damage:
    """Unless `thorough`, the per-slot chunks of a large cube are only checked for truncation."""
    return _Search(cube, thorough).run()


class _Search:
    def __init__(self, cube: StoredCube, thorough: bool) -> None:
        self._cube, self._folder = cube, cube.folder
        self._grids = {name: cube.grid(name) for name in cube.documents}
        self._read: dict[str, NDArray[Any]] = {}  # chunks that are needed twice
        # In the reverse of the writer's order, so that a run under way looks like no damage.
        stamps = self._readable(_stamp_of(cube))
        self._status = self._readable("status")
        self._designed = np.isfinite(self._readable("energy"))
        self._begun = self._designed | (self._readable("computed_by") >= 0)
        self._sizes = self._folder.sizes()
        nothing = np.zeros(self._status.shape, bool)
        self._damage = Damage(cube, self._status, stamps, nothing, nothing.copy())
        self._sums = np.zeros_like(stamps) if CHECKSUMS in cube.documents else None
        self._sums_lock, self._versions = Lock(), len(history_of(cube.attributes))
        self._unknown: set[str] = set()
        wide = [g for g in self._grids.values() if _of_cells(g.name) and _variable(g.name).dims]
        size = sum(math.prod(grid.shape) * grid.dtype.itemsize for grid in wide)
        decodes_all = thorough or size <= DECODED_BYTES
        self._undecoded = set() if decodes_all else {grid.name for grid in wide}

    def run(self) -> Damage:
        damage = self._damage
        self._folder.each(lambda check: check(), self._checks())
        self._check_status()
        damage.files |= {f"{name}/{METADATA}": _UNREADABLE for name in self._cube.rebuilt}
        unreadable = frozenset(key for key, fault in damage.files.items() if fault == _UNREADABLE)
        damage.cube = replace(self._cube, unreadable=unreadable, unknown=frozenset(self._unknown))
        self._check_agreement()
        return damage

    def _checks(self) -> Iterator[Callable[[], None]]:
        solved, done = self._status == Status.SOLVED, self._status != Status.PENDING
        owners = {Part.OUTCOME: done, Part.DESIGN: solved | self._designed, Part.STRESS: solved}
        for name, grid in self._grids.items():
            for place in grid.places():
                if not _of_cells(name):
                    yield partial(self._check_known, grid, place)
                elif name != "status":
                    yield partial(self._check_cells, grid, place, owners[_variable(name).part])

    def _check_known(self, grid: ChunkGrid, place: Place) -> None:
        fault, _ = self._look_at(grid, place)
        if fault == _MISSING and grid.name in self._cube.dims("clean_flight_count"):
            # zarr leaves out a blank chunk when a user saves a copy, as for the NaN of ε per slot.
            fault = "" if _blank(self._cube.stated_labels(grid.name), grid.fill).all() else fault
        if fault:
            self._damage.files[grid.key(place)] = fault
            self._unknown.add(grid.name)

    def _check_cells(self, grid: ChunkGrid, place: Place, owners: Cells) -> None:
        name, key, cells = grid.name, grid.key(place), grid.region(place)[: owners.ndim]
        lost = owners[cells]
        if key not in self._sizes and not lost.any():
            return
        if name in self._undecoded and self._sizes.get(key) and not self._folder.is_cut(key):
            return
        fault, values = self._look_at(grid, place)
        if fault:
            self._damage.lost_chunks.append((name, place))
        elif values is not None:
            lost = lost & self._impossible(grid, values)
            fault = _STALE if lost.any() else ""
            if self._sums is not None and (word := word_of(name)) is not None:
                terms = hashed(name, values, owners.ndim)
                with self._sums_lock:
                    self._sums[..., word][cells] += terms
        if fault:
            self._damage.files[key] = fault
            if name == "reason":  # a solved cell has none
                lost = lost & (self._status[cells] != Status.SOLVED)
            self._lose(cells, lost, design=_variable(name).part is not Part.STRESS)

    def _impossible(self, grid: ChunkGrid, values: NDArray[Any]) -> Cells:
        """The cells with values that no finished cell has."""
        if grid.name in ("computed_by", "stressed_by"):
            return np.asarray((values < 0) | (values >= self._versions))
        shape = values.shape[: self._status.ndim]
        if self._sums is None and grid.name in _NEVER_BLANK and grid.fill != 0:
            return np.asarray(_blank(values, grid.fill).reshape(*shape, -1).all(axis=-1))
        return np.zeros(shape, bool)

    def _check_agreement(self) -> None:
        """Finds the cells whose files are all whole, but were not written together."""
        damage, solved = self._damage, self._status == Status.SOLVED
        if self._sums is None:
            designs, tests = contradictions(damage.cube, per_slot=not self._undecoded)
            designs &= solved | self._designed
            tests &= solved
        else:
            self._sums[..., TEST] += hashed("status", self._status, self._status.ndim)
            wrong = self._sums + damage.cube.salts != damage.stamps
            words, done = 1 if self._undecoded else 2, np.isin(self._status, RESULTS)
            designs = wrong[..., DESIGN : DESIGN + words].any(axis=-1) & (done | self._designed)
            tests = wrong[..., TEST : TEST + words].any(axis=-1) & done
        damage.mixed = int(((designs | tests) & ~damage.cells).sum())
        damage.cells |= designs | tests
        damage.designs |= designs

    def _check_status(self) -> None:
        """A status chunk is written before any value of its cells, so values show its loss."""
        grid, begun = self._grids["status"], self._begun
        for place in grid.places():
            cells = grid.region(place)
            suspect = grid.key(place) in self._sizes or begun[cells].any()
            all_pending = not self._status[cells].any()
            if suspect and all_pending and (fault := self._look_at(grid, place)[0]):
                self._damage.files[grid.key(place)] = fault
                self._damage.lost_chunks.append(("status", place))
                self._lose(cells, begun[cells], design=True)

    def _lose(self, cells: tuple[slice, ...], lost: Cells, design: bool) -> None:
        # Threads share these arrays, so each only sets entries, and writes none back.
        self._damage.cells[cells][lost] = True
        if design:
            self._damage.designs[cells][lost] = True

    def _look_at(self, grid: ChunkGrid, place: Place) -> tuple[str, NDArray[Any] | None]:
        """What is wrong with a chunk, or else its values."""
        if (values := self._read.get(grid.key(place))) is not None:
            return "", values
        try:
            chunk = grid.read(self._folder, place)
        except Unreadable:
            return _UNREADABLE, None
        if chunk is not None:
            return "", chunk[grid.inside(place)]
        # In a copy that xarray has saved, a chunk of zeros has no file.
        stands_for_zeros = grid.name != "status" and grid.dtype.kind in "iufc" and grid.fill == 0
        return ("" if stands_for_zeros else _MISSING), None

    def _readable(self, name: str) -> NDArray[Any]:
        grid = self._grids[name]
        values = np.full(grid.shape, grid.fill, grid.dtype)

        def read(place: Place) -> None:
            if (chunk := self._look_at(grid, place)[1]) is not None:
                values[grid.region(place)] = chunk
                self._read[grid.key(place)] = values[grid.region(place)]

        self._folder.each(read, grid.places())
        return values


def _stamp_of(cube: StoredCube) -> str:
    """The array that changes whenever a run writes a finished cell anew."""
    return CHECKSUMS if CHECKSUMS in cube.documents else "sample_count"


def _of_cells(name: str) -> bool:
    return name == CHECKSUMS or (name in VARIABLES and VARIABLES[name].part is not Part.STATIC)


def _variable(name: str) -> Variable:
    """The checksums are there for the same cells as `computed_by`."""
    return VARIABLES["computed_by" if name == CHECKSUMS else name]


def _blank(values: NDArray[Any], fill: Any) -> Cells:
    return np.asarray(values == fill if fill == fill else values != values)
