"""Keeps the driver's cost per cell low: quick tasks travel together, and results come packed."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ntnrobust.results.store.batch import Batch, Packer
from ntnrobust.study.pool.in_process import ready_worker
from ntnrobust.study.tasks import GRACE_SECONDS, TARGET_SECONDS, Task

# A call to an actor costs some milliseconds, and a stopped run loses the calls under way.
BUNDLE_SECONDS = TARGET_SECONDS
MOST_TASKS = 32
MOST_BYTES = 2 * 2**20
# So that even a short study spreads over a whole cluster.
FEWEST_BUNDLES = 256
# The pace is an exponential moving average over the results, with this weight on the past.
_DECAY = 0.95


@dataclass(frozen=True)
class Bundle:
    tasks: tuple[Task, ...]

    @property
    def cells(self) -> tuple[int, ...]:
        return tuple(cell for task in self.tasks for cell in task.cells)

    @property
    def deadline_seconds(self) -> float:
        """An overdue bundle is only split, so it need not wait for all its tasks to be slow."""
        deadlines = [task.deadline_seconds for task in self.tasks]
        return min(sum(deadlines), max(deadlines) + GRACE_SECONDS)

    def split(self) -> list[Task]:
        return list(self.tasks)


class Bundler:
    """Goes by the time that the latest cells have really taken."""

    def __init__(self, cell_count: int, cell_bytes: int) -> None:
        self._most_cells = min(cell_count // FEWEST_BUNDLES, MOST_BYTES // cell_bytes)
        self._cells = self._seconds = 0.0

    def see(self, batch: Batch) -> None:
        self._cells = _DECAY * self._cells + len(batch)
        self._seconds = _DECAY * self._seconds + batch.seconds

    def bundled(self, tasks: Iterable[Task]) -> Iterator[Task | Bundle]:
        held: list[Task] = []
        cells = 0
        for task in tasks:
            if held and (len(held) == MOST_TASKS or cells + len(task.cells) > self._capacity()):
                yield _as_one(held)
                held, cells = [], 0
            held.append(task)
            cells += len(task.cells)
        if held:
            yield _as_one(held)

    def _capacity(self) -> float:
        fitting = BUNDLE_SECONDS * self._cells / self._seconds if self._seconds else 0
        return min(self._most_cells, fitting)


class PackingWorker:
    """Runs a task or a bundle with the worker that `make_worker` gives, and packs the records."""

    def __init__(self, make_worker: Callable[[], Any], packer: Packer) -> None:
        self._worker, self._packer = ready_worker(make_worker), packer

    def run(self, work: Task | Bundle) -> Batch:
        tasks = work.tasks if isinstance(work, Bundle) else (work,)
        return self._packer.pack([record for task in tasks for record in self._worker.run(task)])


def _as_one(tasks: list[Task]) -> Task | Bundle:
    return Bundle(tuple(tasks)) if tasks[1:] else tasks[0]
