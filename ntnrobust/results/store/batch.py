"""Finished cells, packed where they were computed, so that the one writer has little to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, compress, pairwise
from typing import Any

import numpy as np
from numcodecs import LZ4
from numpy.typing import NDArray

from ntnrobust.model.arrays import Ints
from ntnrobust.model.solution import Status
from ntnrobust.results.layout import CellRecord
from ntnrobust.results.schema import VARIABLES, Part
from ntnrobust.results.store.array_plan import Blueprint
from ntnrobust.results.store.checksums import CHECKSUMS
from ntnrobust.results.store.chunk_grid import corner

_LONGEST_REASON = 2000
_SET_ELSEWHERE = ("status", "computed_by", "stressed_by", CHECKSUMS)
# More digits of a timing are noise, which takes as much room as a cell's checksums.
_TIMING_BITS = 10


@dataclass(frozen=True, eq=False)
class Batch:
    """`rows` has the numbers of each cell in turn, padded as in the cube. `Packer` reads them.

    They are compressed to about a third, since they are copied many times on their way.
    """

    cells: Ints
    status: NDArray[np.int8]
    texts: dict[str, list[str]]
    rows: bytes
    seconds: float  # of work, as the cells report it

    def __len__(self) -> int:
        return len(self.cells)

    def part(self, chosen: NDArray[np.bool_]) -> "Batch":
        if chosen.all():
            return self
        whole = np.frombuffer(LZ4().decode(self.rows), np.uint8).reshape(len(self), -1)
        rows = bytes(LZ4().encode(whole[chosen]))
        texts = {name: list(compress(each, chosen)) for name, each in self.texts.items()}
        return Batch(
            self.cells[chosen], self.status[chosen], texts, rows, self.seconds * chosen.mean()
        )


class Packer:
    """Between records and batches, for the cube of one blueprint."""

    def __init__(self, blueprint: Blueprint) -> None:
        rank = len(blueprint.specs["status"].dims)
        names = [n for n in blueprint.specs if n not in blueprint.known and n not in _SET_ELSEWHERE]
        numbers = [spec for name in names if (spec := blueprint.specs[name]).dtype != "str"]
        self._texts = [name for name in names if blueprint.specs[name].dtype == "str"]
        self.design, self.stress = (
            frozenset(name for name in names if VARIABLES[name].part is part)
            for part in (Part.DESIGN, Part.STRESS)
        )
        fields = [(spec.name, spec.numpy_dtype, spec.shape[rank:]) for spec in numbers]
        self._blank = np.zeros(1, np.dtype(fields, align=True))
        for spec in numbers:
            self._blank[spec.name] = spec.fill
        self._joined = np.empty(0, np.uint8)

    @property
    def cell_bytes(self) -> int:
        return self._blank.nbytes

    def pack(self, records: Sequence[CellRecord]) -> Batch:
        """Raises ValueError for a solved cell with a variable missing or of a wrong shape."""
        rows = self._blank.repeat(len(records))
        columns = {name: rows[name] for name in rows.dtype.names or ()}
        texts = {name: [""] * len(records) for name in self._texts}
        for row, record in enumerate(records):
            for name, value in self._values_of(record).items():
                if name in texts:
                    texts[name][row] = value
                elif np.ndim(value) == columns[name].ndim - 1:
                    index: Any = (row, *corner(np.shape(value)))
                    columns[name][index] = value
                else:
                    wanted = columns[name].shape[1:]
                    raise ValueError(f"{name} has shape {np.shape(value)}, not {wanted}")
        for name in ("solve_seconds", "stress_seconds"):
            mantissa, exponent = np.frexp(rows[name])
            rows[name] = np.ldexp(np.round(mantissa * 2**_TIMING_BITS), exponent - _TIMING_BITS)
        return Batch(
            np.array([record.cell for record in records], np.int64),
            np.array([record.status for record in records], np.int8),
            texts,
            bytes(LZ4().encode(rows.view(np.uint8))),
            float(np.nansum([rows["solve_seconds"], rows["stress_seconds"]])),
        )

    def numbers(self, batch: Batch) -> NDArray[Any]:
        """A record for each cell, with a field for each variable."""
        return np.frombuffer(LZ4().decode(batch.rows), self._blank.dtype)

    def columns(self, batches: Sequence[Batch]) -> dict[str, NDArray[Any]]:
        """Each variable's values for the cells of all batches. They last until the next call."""
        ends = self.cell_bytes * np.cumsum([0, *map(len, batches)])
        if ends[-1] > len(self._joined):  # fresh memory is slow to touch, so it is used again
            self._joined = np.empty(ends[-1] + ends[-1] // 4, np.uint8)
        for batch, (start, end) in zip(batches, pairwise(ends), strict=True):
            LZ4().decode(batch.rows, out=self._joined[start:end])
        rows = self._joined[: ends[-1]].view(self._blank.dtype)
        return {
            **{name: rows[name] for name in rows.dtype.names or ()},
            **{
                name: np.array([*chain.from_iterable(b.texts[name] for b in batches)], object)
                for name in self._texts
            },
            "status": np.concatenate([batch.status for batch in batches]),
        }

    def _values_of(self, record: CellRecord) -> dict[str, Any]:
        names = {"solve_seconds"} & record.values.keys()
        if record.status is Status.SOLVED:
            # A repeated stress test brings no design.
            names |= self.stress | (self.design if "energy" in record.values else set())
            if missing := names - record.values.keys():
                raise ValueError(f"solved cell {record.cell} lacks {', '.join(sorted(missing))}")
        # A message may quote bytes that are no text.
        reason = record.reason[:_LONGEST_REASON].encode(errors="backslashreplace").decode()
        return {name: record.values[name] for name in names} | {"reason": reason}
