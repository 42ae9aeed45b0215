"""Writes the results of cells so that a cell marked done is whole, whenever the writing stops."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ntnrobust.model.solution import Status
from ntnrobust.results.layout import CellRecord
from ntnrobust.results.schema import VARIABLES, Part
from ntnrobust.results.store.array_plan import Blueprint
from ntnrobust.results.store.chunked_arrays import ArraySpec, Place, corner
from ntnrobust.results.store.snapshot import RESTRESSING, StoredCube

# These two follow the other variables, because each vouches for its part: `energy` for a design
# that awaits its stress test, and `sample_count` for counts that a reader has read meanwhile.
_SEALS = ("energy", "sample_count")
_LONGEST_REASON = 2000

Column = dict[int, Any]  # one variable's values by cell; None clears the cell


class CubeWriter:
    """`todo` marks the cells to compute, and `status` is kept as the cube has it."""

    def __init__(
        self,
        cube: StoredCube,
        blueprint: Blueprint,
        todo: NDArray[np.bool_],
        version: int,
        confirm: Callable[[], None],
    ) -> None:
        self.name, self.todo = cube.folder.name, todo
        self.status = cube.values("status")
        self._folder, self._version, self._confirm = cube.folder, version, confirm
        self._specs = {
            name: spec.named_like(cube.documents[name])
            for name, spec in blueprint.specs.items()
            if name not in blueprint.known
        }
        self._design, self._stress = (
            frozenset(name for name in self._specs if VARIABLES[name].part is part)
            for part in (Part.DESIGN, Part.STRESS)
        )
        few = cube.values("sample_count") < cube.study["stress"]["samples"]
        # Whole designs in cells that are not done: kept for a new stress test, or left by a kill.
        self._sealed = (((self.status != Status.SOLVED) | few) & cube.has_design()).ravel()
        self._restressing = cube.folder.read(RESTRESSING) is not None
        self._kept = self._sealed & self._restressing
        self._chunk = lru_cache(maxsize=2 * len(self._design))(self._read_chunk)

    @property
    def cell_bytes(self) -> int:
        """The size of one solved cell in memory, padding included."""
        cell_rank = self.status.ndim
        return sum(
            spec.numpy_dtype.itemsize * math.prod(spec.shape[cell_rank:])
            for spec in self._specs.values()
        )

    @property
    def kept_count(self) -> int:
        """How many of the cells to do need only their stress test."""
        return int(np.count_nonzero(self._kept & self.todo.ravel()))

    def stored(self, cell: int) -> dict[str, Any] | None:
        """The design of a cell that needs only its stress test, by variable name, not padded."""
        if not self._kept[cell]:
            return None
        index, values = np.unravel_index(cell, self.status.shape), {}
        for name in (*self._design, "solve_seconds"):
            place, within = np.divmod(index, self._specs[name].chunks[: len(index)])
            values[name] = _unpadded(self._chunk(name, tuple(place.tolist()))[tuple(within)])
        return values

    def write(self, records: Iterable[CellRecord]) -> None:
        """Stores the records. One for a cell that is not to do, or is done by now, is ignored."""
        fresh = {record.cell: record for record in records if self.todo.flat[record.cell]}
        columns: dict[str, Column] = defaultdict(dict)
        for cell, record in fresh.items():
            for name, value in self._values_of(record).items():
                columns[name][cell] = value
        redone = [cell for cell in fresh if self.status.flat[cell] != Status.PENDING]
        self._write_columns({"status": dict.fromkeys(redone, int(Status.PENDING))})
        replaced = [cell for cell in columns.get("energy", ()) if self._sealed[cell]]
        self._write_columns({"energy": dict.fromkeys(replaced)})
        seals = {name: columns.pop(name) for name in _SEALS if name in columns}
        self._write_columns(columns)
        self._write_columns(seals)
        self._write_columns({"status": {cell: int(r.status) for cell, r in fresh.items()}})
        for cell, record in fresh.items():
            self.status.flat[cell] = record.status
            self.todo.flat[cell] = record.status is Status.ERROR
            self._kept[cell] &= record.status is Status.ERROR

    def finish(self) -> None:
        if self._restressing and not self._kept.any():
            self._folder.delete([RESTRESSING])

    def _values_of(self, record: CellRecord) -> dict[str, Any]:
        """Every variable that the record replaces, for an earlier attempt may have left some."""
        solved, kept = record.status is Status.SOLVED, self._kept[record.cell]
        # A stored design outlasts a stress test that fails.
        keeps = kept and (record.status is Status.ERROR or solved)
        names = self._stress if keeps else self._stress | self._design
        if solved and (missing := names - record.values.keys()):
            raise ValueError(f"solved cell {record.cell} lacks {', '.join(sorted(missing))}")
        values = {name: record.values[name] if solved else None for name in names}
        if not keeps:
            values["solve_seconds"] = record.values.get("solve_seconds")
        # A message may quote bytes that are no text.
        reason = record.reason[:_LONGEST_REASON].encode(errors="backslashreplace").decode()
        return values | {"reason": reason, "computed_by": self._version}

    def _write_columns(self, columns: Mapping[str, Column]) -> None:
        """Returns when all are stored, so that the next call's files are surely the later ones."""
        pieces = [
            (self._specs[name], place, entries)
            for name in sorted(columns)
            for place, entries in _by_chunk(self._specs[name], self.status.shape, columns[name])
        ]
        if pieces:
            self._confirm()
            self._folder.each(lambda piece: self._update_chunk(*piece), pieces)

    def _update_chunk(self, spec: ArraySpec, place: Place, entries: Sequence[Any]) -> None:
        chunk = spec.read_chunk(self._folder, place)
        cell_shape = spec.chunks[self.status.ndim :]
        rows = chunk.reshape(-1, *cell_shape)
        for row, value in entries:
            if value is None:
                rows[row] = spec.fill
            elif not cell_shape or np.shape(value) == cell_shape:
                rows[row] = value
            elif np.ndim(value) == len(cell_shape):
                rows[row] = spec.fill
                rows[row][corner(np.shape(value))] = value
            else:
                raise ValueError(f"{spec.name} has shape {np.shape(value)}, not {cell_shape}")
        spec.write_chunk(self._folder, place, chunk)

    def _read_chunk(self, name: str, place: Place) -> NDArray[Any]:
        spec = self._specs[name]
        return spec.read_chunk(self._folder, place + (0,) * (len(spec.dims) - len(place)))


def _by_chunk(
    spec: ArraySpec, shape: tuple[int, ...], column: Column
) -> Iterable[tuple[Place, list[tuple[int, Any]]]]:
    """For each chunk that the cells fall in: their rows in it, with their values."""
    if not column:
        return []
    steps = spec.chunks[: len(shape)]
    index = np.array(np.unravel_index(list(column), shape))
    chunk_places, within = np.divmod(index, np.array(steps)[:, None])
    rows = np.ravel_multi_index(tuple(within), steps).tolist()
    groups = defaultdict(list)
    for place, row, value in zip(chunk_places.T.tolist(), rows, column.values(), strict=True):
        groups[tuple(place)].append((row, value))
    further = (0,) * (len(spec.dims) - len(shape))
    return [(place + further, entries) for place, entries in groups.items()]


def _unpadded(values: Any) -> Any:
    """A copy of one cell's design variable, cut where the padding begins."""
    if np.ndim(values) == 0:
        return values.item()
    present = values >= 0 if values.dtype.kind == "i" else ~np.isnan(values)
    if present.all():
        return values.copy()
    return values[corner([int(index.max(initial=-1)) + 1 for index in present.nonzero()])].copy()
