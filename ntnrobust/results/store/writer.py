"""Writes the results of cells so that a cell marked done is whole, whenever the writing stops.

Each step is durable before the next begins:

1. Cells that are to be overwritten become pending, and those that get a new design lose `energy`.
2. All variables are written, except the next three.
3. `energy` and `sample_count` are written.
4. `status` is written.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ntnrobust.model.arrays import Ints
from ntnrobust.model.solution import Status
from ntnrobust.results.store.array_plan import Blueprint
from ntnrobust.results.store.batch import Batch, Packer
from ntnrobust.results.store.checksums import CHECKSUMS, TEST, Words, hashed, word_of
from ntnrobust.results.store.chunk_grid import ChunkGrid, Place, corner
from ntnrobust.results.store.metadata import RESTRESSING
from ntnrobust.results.store.stored_cube import StoredCube

# Each marks its part as whole: `energy` a design that awaits its stress test, and `sample_count`
# counts that a reader has read meanwhile.
_MARKERS = ("energy", "sample_count")


@dataclass(frozen=True, eq=False)
class _Edit:
    """Puts `values[picks]` in these ascending rows of a chunk, or with no values blanks them."""

    grid: ChunkGrid
    place: Place
    rows: Ints
    values: NDArray[Any] | None
    picks: Ints

    @property
    def key(self) -> str:
        return self.grid.key(self.place)

    def applied_to(self, chunk: NDArray[Any] | None, cell_rank: int) -> NDArray[Any]:
        steps = self.grid.chunk_shape
        if self.values is not None and len(self.rows) == math.prod(steps[:cell_rank]):
            return self.values[self.picks].reshape(steps)  # the usual case in a large batch
        chunk = self.grid.blank() if chunk is None else chunk
        rows = chunk.reshape(-1, *steps[cell_rank:])
        rows[self.rows] = self.grid.fill if self.values is None else self.values[self.picks]
        return chunk


class CubeWriter:
    """`todo` marks the cells to compute, and `status` is kept as the cube has it.

    `version` is this run's place in the cube's list of versions.
    """

    def __init__(
        self,
        cube: StoredCube,
        blueprint: Blueprint,
        todo: NDArray[np.bool_],
        version: int,
    ) -> None:
        self.cube, self.name, self.todo = cube, cube.folder.name, todo
        self.status, self.packer = cube.values("status"), Packer(blueprint)
        self._folder, self._version = cube.folder, version
        self._grids = {n: cube.grid(n) for n in blueprint.specs if n not in blueprint.known}
        few = cube.values("sample_count") < cube.study["stress"]["samples"]
        # Whole designs in cells that are not done: kept for a new stress test, or left by a kill.
        self._designed = (((self.status != Status.SOLVED) | few) & cube.has_design()).ravel()
        self._restressing = cube.folder.read(RESTRESSING) is not None
        self._kept = self._designed & self._restressing
        self._chunk = lru_cache(maxsize=2 * len(self.packer.design))(self._read_chunk)
        # A run is the only writer, so it need not ask the store for what it has put there.
        self._files = set(cube.folder.files())
        self._in_memory: dict[str, NDArray[Any]] = {}

    @property
    def kept_count(self) -> int:
        """How many of the cells to do need only their stress test."""
        return int(np.count_nonzero(self._kept & self.todo.ravel()))

    def stored(self, cell: int) -> dict[str, Any] | None:
        """The design of a cell that needs only its stress test, by variable name, not padded."""
        if not self._kept[cell]:
            return None
        names = (*self.packer.design, "solve_seconds")
        return {name: _unpadded(self._stored(name, cell)) for name in names}

    def write(self, batches: Sequence[Batch]) -> None:
        """Stores the cells. One that is not to do, or is done by now, is ignored."""
        if not batches:
            return
        cells, columns = np.concatenate([b.cells for b in batches]), self.packer.columns(batches)
        fresh = np.unique(cells, return_index=True)[1]
        fresh = fresh[self.todo.flat[cells[fresh]]]
        solved, failed = (columns["status"] == each for each in (Status.SOLVED, Status.ERROR))
        # A stored design outlasts a stress test that fails.
        redesigned = fresh[~(self._kept[cells] & (solved | failed))[fresh]]
        if (solved & np.isnan(columns["energy"]))[redesigned].any():
            raise ValueError("a solved cell lacks its design")
        columns["computed_by"] = np.full(len(cells), self._version)
        if "stressed_by" in self._grids:
            columns["stressed_by"] = np.where(solved, self._version, -1)
        columns[CHECKSUMS] = self._checksums(cells, columns, np.setdiff1d(fresh, redesigned))

        def edits(*names: str) -> Iterator[_Edit]:
            """Of every variable, since an earlier attempt may have left values."""
            for name in names:
                of_design = name in self.packer.design or name in ("solve_seconds", "computed_by")
                yield from self._edits(name, cells, redesigned if of_design else fresh, columns)

        self._apply(filter(self._must_precede, self._edits("status", cells, fresh)))
        self._apply(self._edits("energy", cells, redesigned[self._designed[cells[redesigned]]]))
        self._apply(edits(*sorted(columns.keys() - {"status", *_MARKERS})))
        self._apply(edits(*_MARKERS))
        self._apply(edits("status"))
        self.status.flat[cells[fresh]] = columns["status"][fresh]
        self.todo.flat[cells[fresh]] = failed[fresh]
        self._kept[cells[fresh]] &= failed[fresh]

    def finish(self) -> None:
        if self._restressing and not self._kept.any():
            self._folder.delete([RESTRESSING])

    def _checksums(self, cells: Ints, columns: dict[str, NDArray[Any]], retested: Ints) -> Words:
        words = self.cube.salts.reshape(self.status.size, -1)[cells]
        for name, values in columns.items():
            if (word := word_of(name)) is not None:
                words[:, word] += hashed(name, values, cell_rank=1)
        for row in retested:
            words[row, :TEST] = self._stored(CHECKSUMS, cells[row])[:TEST]
        return np.asarray(words)

    def _stored(self, name: str, cell: int) -> Any:
        index = np.unravel_index(cell, self.status.shape)
        place, within = np.divmod(index, self._grids[name].chunk_shape[: len(index)])
        return self._chunk(name, tuple(place.tolist()))[tuple(within)]

    def _must_precede(self, pending: _Edit) -> bool:
        """No value changes under a status that says done, or where the status has no file yet."""
        before = pending.grid.blank()
        before[pending.grid.inside(pending.place)] = self.status[pending.grid.region(pending.place)]
        is_new = pending.key not in self._files
        return is_new or bool(before.flat[pending.rows].any())

    def _edits(
        self, name: str, cells: Ints, picks: Ints, columns: dict[str, NDArray[Any]] | None = None
    ) -> Iterator[_Edit]:
        """One for each chunk that `cells[picks]` fall in."""
        if not len(picks):
            return
        grid, shape = self._grids[name], self.status.shape
        steps = np.array(grid.chunk_shape[: len(shape)])
        places, within = np.divmod(np.unravel_index(cells[picks], shape), steps[:, None])
        rows = np.ravel_multi_index(tuple(within), steps.tolist())
        numbers = np.ravel_multi_index(tuple(places), shape)
        order = np.lexsort((rows, numbers))
        for group in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
            place = _in_grid(grid, places[:, group[0]].tolist())
            yield _Edit(grid, place, rows[group], columns[name] if columns else None, picks[group])

    def _apply(self, edits: Iterable[_Edit]) -> None:
        """Returns when all are durable, so that the next call's files are surely the later ones."""
        if not (edits := list(edits)):
            return
        self._folder.confirm_lock()
        stored = [e for e in edits if e.key in self._files and e.key not in self._in_memory]
        self._folder.each(self._fetch, stored)
        # Threads only wait for the store. Encoding in them too takes twice the processor time.
        self._folder.each(lambda file: self._folder.write(*file), self._edited(edits))

    def _fetch(self, edit: _Edit) -> None:
        self._in_memory[edit.key] = edit.grid.read_or_blank(self._folder, edit.place)

    def _edited(self, edits: Sequence[_Edit]) -> Iterator[tuple[str, bytes]]:
        for name, group in groupby(edits, lambda edit: edit.grid.name):
            keys = [key for key in self._in_memory if key.rpartition("/")[0] == name]
            chunks, of_array = {key: self._in_memory.pop(key) for key in keys}, list(group)
            for edit in of_array:
                chunk = edit.applied_to(chunks.pop(edit.key, None), self.status.ndim)
                self._files.add(edit.key)
                if edit in of_array[-2:]:  # the next batch is likely to go on in these
                    self._in_memory[edit.key] = chunk
                yield edit.key, edit.grid.encode(chunk)

    def _read_chunk(self, name: str, place: Place) -> NDArray[Any]:
        grid = self._grids[name]
        return grid.read_or_blank(self._folder, _in_grid(grid, place))


def _in_grid(grid: ChunkGrid, cell_place: Sequence[int]) -> Place:
    """A chunk holds whole cells, so it is the first along every further dimension."""
    return (*cell_place, *(0,) * (len(grid.shape) - len(cell_place)))


def _unpadded(values: Any) -> Any:
    """A copy of one cell's design variable, cut where the padding begins."""
    if np.ndim(values) == 0:
        return values.item()
    present = values >= 0 if values.dtype.kind == "i" else ~np.isnan(values)
    if present.all():
        return values.copy()
    return values[corner([int(index.max(initial=-1)) + 1 for index in present.nonzero()])].copy()
