"""Cuts a study into tasks: cells of one topology that share work and take a few seconds."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ntnrobust.methods.table import Kind
from ntnrobust.model.arrays import Ints
from ntnrobust.study.spec import Study
from ntnrobust.study.spec.cost import cells_per_problem, cube_bytes, largest_costs

TARGET_SECONDS = 2.0
SLOW_SECONDS = 0.25  # a user's solver that takes longer has a task for each design, as bcd does
MAX_RESULT_BYTES = 16_000_000

# A deadline is there to end a hang, so it allows for a slow, busy machine and a poor estimate.
GRACE_SECONDS = 60.0
WORK_FACTOR = 50
BCD_FACTOR = 500  # SCS's time varies far more than that of the compiled solver

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Task:
    """A cell with an entry in `designs` is solved already, and needs only its stress test."""

    cells: tuple[int, ...]
    shared_deadline: float = GRACE_SECONDS
    cell_deadline: float = GRACE_SECONDS
    designs: Mapping[int, Values] = field(default_factory=dict, compare=False, repr=False)

    @property
    def deadline_seconds(self) -> float:
        return self.shared_deadline + len(self.cells) * self.cell_deadline

    def split(self) -> list["Task"]:
        deadlines = self.shared_deadline, self.cell_deadline
        return [
            Task((cell,), *deadlines, {cell: self.designs[cell]} if cell in self.designs else {})
            for cell in self.cells
        ]


def plan_tasks(
    study: Study, todo: NDArray[np.bool_], stored: Callable[[int], Values | None] | None = None
) -> Iterator[Task]:
    """The tasks for the cells that `todo` marks, made one at a time, topology by topology.

    `stored` gives the design of a cell that needs only its stress test, and None for any other.
    """
    batching = _Batching(study)
    rows = todo.reshape(study.topologies.count, -1)
    for topology in np.flatnonzero(rows.any(axis=1)):
        wanted = rows[topology]
        for batch, deadlines in batching:
            cells = tuple((topology * wanted.size + batch[wanted[batch]]).tolist())
            if cells:
                found = ((cell, stored(cell)) for cell in cells) if stored else ()
                yield Task(cells, *deadlines, {cell: v for cell, v in found if v is not None})


class _Batching:
    """How the cells of any one topology are ordered and cut."""

    def __init__(self, study: Study) -> None:
        # Scheme and ε go last, next to the other link keys, so that each row shares one problem.
        cells = np.arange(study.size // study.topologies.count).reshape(study.shape[1:])
        self.rows = np.moveaxis(cells, (0, 1), (-2, -1)).reshape(-1, cells_per_problem(study))
        # Cells that differ only in another method's options go with the first of them.
        original = study.original(cells.ravel(), of_design=True)
        self.rows = self.rows[(original[self.rows] == self.rows).any(axis=1)]
        self.alike: dict[int, list[int]] = defaultdict(list)
        for number, first in enumerate(original if study.option_owners else ()):
            self.alike[first].append(number)
        seconds_of = study.method_seconds.get
        slow = [n for n in study.values_of("solver") if seconds_of(f"solver.{n}", 0) > SLOW_SECONDS]
        is_slow = _cells_with(study, "solver", "bcd", *slow)[self.rows[:, 0]]
        self.quick_rows, self.slow_rows = self.rows[~is_slow], self.rows[is_slow]
        self.nonrobust = _cells_with(study, "scheme", "nonrobust")

        costs, width = largest_costs(study), self.rows.shape[1]
        cell = costs.finish + costs.tally
        # Cutting a row repeats its search and its draws, so their share is kept to a half.
        seconds = max(TARGET_SECONDS, costs.search + costs.draws)
        repeats = int(np.bincount(original).max())
        most = MAX_RESULT_BYTES * study.size // cube_bytes(study) // repeats
        self.most_cells = max(1, min(most, int(seconds / cell)))
        fitting = int(seconds / (costs.search + width * cell))
        self.most_rows = max(1, min(fitting, self.most_cells // width, len(self.quick_rows)))

        shared = GRACE_SECONDS + WORK_FACTOR * (costs.draws + self.most_rows * costs.search)
        each = WORK_FACTOR * (cell + costs.calibration + costs.link)
        slow_extra = BCD_FACTOR * costs.bcd
        if study.deadline_s is not None:
            shared, slow_extra, each = 0.0, 0.0, study.deadline_s
        # A user's method is stopped by its own limit first, since only that can name its line.
        each += sum(m.seconds or 0 for m in study.methods.values() if m.kind is not Kind.TOPOLOGIES)
        self.quick_deadlines, self.slow_deadlines = (shared, each), (shared + slow_extra, each)

    def __iter__(self) -> Iterator[tuple[Ints, tuple[float, float]]]:
        for batch, deadlines in self._batches():
            if self.alike:
                batch = np.array([each for cell in batch for each in self.alike[cell]], int)
            yield batch, deadlines

    def _batches(self) -> Iterator[tuple[Ints, tuple[float, float]]]:
        for rows in _pieces(self.quick_rows, self.most_rows):
            for batch in _pieces(rows.ravel(), self.most_cells):
                yield batch, self.quick_deadlines
        for row in self.slow_rows:
            # Each design is a long job of its own, but the non-robust cells are all one design.
            alike = self.nonrobust[row]
            for batch in (*_pieces(row[~alike], 1), *_pieces(row[alike], self.most_cells)):
                yield batch, self.slow_deadlines


def _cells_with(study: Study, key: str, *values: str) -> NDArray[np.bool_]:
    """Marks the cells of a topology in which the key has one of these values."""
    along = [len(axis) if dim == key else 1 for dim, axis in study.axes.items()][1:]
    matches = np.reshape([each in values for each in study.values_of(key)], along)
    return np.broadcast_to(matches, study.shape[1:]).ravel()


def _pieces(items: Ints, longest: int) -> Iterator[Ints]:
    """As few pieces as fit, of nearly equal length."""
    count = -(-len(items) // longest)
    for piece in range(count):
        yield items[piece * len(items) // count : (piece + 1) * len(items) // count]
