"""Finds the chunks that are missing or unreadable, and the cells whose values they held."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ntnrobust.model.solution import Status
from ntnrobust.results.schema import VARIABLES, Part
from ntnrobust.results.store.chunk_grid import ChunkGrid, Place, Unreadable
from ntnrobust.results.store.snapshot import ROOT, StoredCube

Cells = NDArray[np.bool_]

# A reader decodes the per-slot arrays of a cube only up to this size, so that opening stays quick.
DECODED_BYTES = 32 * 2**20

# These are never blank in a cell that has them. So they also give away a chunk that is whole but
# older than its status, as in a copy that was taken during a run.
_NEVER_BLANK = {
    *("computed_by", "energy", "energy_ground", "energy_compute", "energy_forward"),
    *("energy_propulsion", "position", "served_node", "offloaded_bits", "offload_share"),
    *("node_power", "uav_power", "array_gain", "beam", "busy_slot_count", "outage_budget"),
    *("sample_count", "outage_count", "outage_total", "outage_square_total", "worst_slot_outages"),
    *("worst_slot_target", "clean_flight_count", "completion_mean", "completion_histogram"),
    "rare_status",
}
_MISSING, _UNREADABLE, _STALE = "is missing", "cannot be read", "lacks values"
_FILES_NAMED = 3


@dataclass(eq=False)
class Damage:
    """`cube` reads as blank where it is damaged, and `status` is as it was before the search."""

    cube: StoredCube
    status: NDArray[Any]
    cells: Cells  # those that have lost a value
    designs: Cells  # those of them for which a new stress test is not enough
    files: dict[str, str] = field(default_factory=dict)  # what is wrong with each
    void: list[tuple[str, Place]] = field(default_factory=list)  # chunks with no value left

    def __bool__(self) -> bool:
        return bool(self.files)

    def in_words(self) -> str:
        faults = [f"{key} {fault}" for key, fault in sorted(self.files.items())]
        if (others := len(faults) - _FILES_NAMED) > 0:
            faults[_FILES_NAMED:] = [f"and {others:,} more"]
        return ", ".join(faults)


def find_damage(cube: StoredCube, thorough: bool) -> Damage:
    """Unless `thorough`, the per-slot chunks of a large cube are judged by their outside."""
    return _Search(cube, thorough).run()


class _Search:
    def __init__(self, cube: StoredCube, thorough: bool) -> None:
        self._cube, self._folder = cube, cube.folder
        self._grids = {name: cube.grid(name) for name in cube.documents}
        # In the reverse of the writer's order, so that a run under way looks like no damage.
        self._status = self._readable("status")
        self._designed = np.isfinite(self._readable("energy"))
        self._sizes = self._folder.sizes()
        nothing = np.zeros(self._status.shape, bool)
        self._damage = Damage(cube, self._status, nothing, nothing.copy())
        self._unknown: set[str] = set()
        wide = [g for g in self._grids.values() if _of_cells(g.name) and VARIABLES[g.name].dims]
        size = sum(math.prod(grid.shape) * grid.dtype.itemsize for grid in wide)
        self._skimmed = set() if thorough or size <= DECODED_BYTES else {g.name for g in wide}

    def run(self) -> Damage:
        damage = self._damage
        self._folder.each(lambda check: check(), self._checks())
        self._check_status()
        damage.files |= {f"{name}/{ROOT}": _UNREADABLE for name in self._cube.undescribed}
        unreadable = frozenset(key for key, fault in damage.files.items() if fault == _UNREADABLE)
        damage.cube = replace(self._cube, unreadable=unreadable, unknown=frozenset(self._unknown))
        return damage

    def _checks(self) -> Iterator[Callable[[], None]]:
        solved, done = self._status == Status.SOLVED, self._status != Status.PENDING
        owners = {Part.OUTCOME: done, Part.DESIGN: solved | self._designed, Part.STRESS: solved}
        for name, grid in self._grids.items():
            for place in grid.places():
                if not _of_cells(name):
                    yield partial(self._check_known, grid, place)
                elif name != "status":
                    yield partial(self._check_cells, grid, place, owners[VARIABLES[name].part])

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
        if name in self._skimmed and self._sizes.get(key) and not self._folder.is_cut(key):
            return
        fault, values = self._look_at(grid, place)
        if fault:
            self._damage.void.append((name, place))
        elif values is not None and name in _NEVER_BLANK and grid.fill != 0:
            lost = lost & _blank(values, grid.fill).reshape(*lost.shape, -1).all(axis=-1)
            fault = _STALE if lost.any() else ""
        if fault:
            self._damage.files[key] = fault
            if name == "reason":  # a solved cell has none
                lost = lost & (self._status[cells] != Status.SOLVED)
            self._lose(cells, lost, design=VARIABLES[name].part is not Part.STRESS)

    def _check_status(self) -> None:
        """A status chunk is written before any value of its cells, so values show its loss."""
        grid, begun = self._grids["status"], self._designed | (self._readable("computed_by") >= 0)
        for place in grid.places():
            cells = grid.region(place)
            suspect = grid.key(place) in self._sizes or begun[cells].any()
            all_pending = not self._status[cells].any()
            if suspect and all_pending and (fault := self._look_at(grid, place)[0]):
                self._damage.files[grid.key(place)] = fault
                self._damage.void.append(("status", place))
                self._lose(cells, begun[cells], design=True)

    def _lose(self, cells: tuple[slice, ...], lost: Cells, design: bool) -> None:
        # Threads share these arrays, so each only sets entries, and writes none back.
        self._damage.cells[cells][lost] = True
        if design:
            self._damage.designs[cells][lost] = True

    def _look_at(self, grid: ChunkGrid, place: Place) -> tuple[str, NDArray[Any] | None]:
        """What is wrong with a chunk, or else its values."""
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
            with suppress(Unreadable):
                chunk = grid.read_or_blank(self._folder, place)
                values[grid.region(place)] = chunk[grid.inside(place)]

        self._folder.each(read, grid.places())
        return values


def _of_cells(name: str) -> bool:
    return name in VARIABLES and VARIABLES[name].part is not Part.STATIC


def _blank(values: NDArray[Any], fill: Any) -> Cells:
    return np.asarray(values == fill if fill == fill else values != values)
