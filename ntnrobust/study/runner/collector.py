"""Hands out the cells to compute, and collects the finished ones into the cube."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any, Self

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.solution import Status
from ntnrobust.results.store.batch import Batch
from ntnrobust.results.store.writer import CubeWriter
from ntnrobust.study.runner.recorder import Recorder
from ntnrobust.study.runner.stopping import Stopping
from ntnrobust.study.spec import Study
from ntnrobust.study.tasks import Task, plan_tasks

# Growing takes a moment, so the cube is not grown more often than this.
GROWTH_SECONDS = 2.0


class Collector:
    """`total` cells are wanted, as far as is known. Once there are `enough`, the run can end."""

    enough = False
    note = ""  # for the progress

    def __init__(self, study: Study, writer: CubeWriter) -> None:
        self.study, self.writer = study, writer
        self.todo, self.status = writer.todo.copy(), writer.status.copy()
        self.total = int(self.todo.sum())
        self._recording = ExitStack()

    def __enter__(self) -> Self:
        self._recorder = self._recording.enter_context(Recorder(self.writer))
        return self

    def __exit__(self, *error: Any) -> None:
        self._recording.__exit__(*error)

    def tasks(self) -> Iterator[Task]:
        retries = self.todo & (self.status == Status.ERROR)
        # Retries come last, so that cells which always fail cannot hold up the rest in every run.
        for cells in (self.todo & ~retries, retries):
            if cells.any():
                yield from plan_tasks(self.study, cells, self.writer.stored)

    def add(self, batch: Batch) -> int:
        """Returns how many more of the wanted cells are now done."""
        self._recorder.add(batch)
        return len(batch)

    def check(self) -> None:
        self._recorder.check()

    def plan_in_words(self) -> str:
        writer, total = self.writer, self.total
        retries = int((self.todo & (self.status == Status.ERROR)).sum())
        details = [f"{writer.kept_count:,} need only the stress test"] * bool(writer.kept_count)
        details += [f"{retries:,} failed before"] * bool(retries)
        share = f"{total:,}" if total == self.todo.size else f"{total:,} of {self.todo.size:,}"
        detail = f" ({', '.join(details)})" if details else ""
        return f"Computing {share} cell{'s' * (share != '1')}{detail} into {writer.name}."


class GrowingCollector(Collector):
    """For a [precision]: the cube grows until its intervals are narrow enough.

    The workers run ahead without waiting for a check. Their results are held back until those
    topologies are known to be needed, so the cube never has more than the study uses.
    `study` has the most topologies, and `grow` gives the writer of a cube with a given number.
    """

    def __init__(
        self, study: Study, writer: CubeWriter, energy: Floats, grow: Callable[[int], CubeWriter]
    ) -> None:
        super().__init__(study, writer)
        self._grow, self._count, self._first_writer = grow, len(writer.status), writer
        further = [(0, study.topologies.count - self._count)] + [(0, 0)] * (energy.ndim - 1)
        self.todo = np.pad(self.todo, further, constant_values=True)
        self.status = np.pad(self.status, further, constant_values=Status.PENDING)
        self._reached = np.where(self.todo, Status.PENDING, self.status).astype(np.int8)
        self._energy = np.pad(energy, further, constant_values=np.nan)
        self._stopping, self._held = Stopping(study), list[Batch]()
        self._grown_at, self._counted = time.monotonic(), 0

    def tasks(self) -> Iterator[Task]:
        """Topology by topology, retries too, since each check waits for all cells before it."""
        writer = self._first_writer
        return plan_tasks(
            self.study, self.todo, lambda n: writer.stored(n) if n < writer.todo.size else None
        )

    def add(self, batch: Batch) -> int:
        energy = self.writer.packer.numbers(batch)["energy"]
        self._reached.flat[batch.cells] = batch.status
        # A repeated stress test brings no energy.
        self._energy.flat[batch.cells] = np.where(
            np.isnan(energy), self._energy.flat[batch.cells], energy
        )
        self._held.append(batch)
        self._stopping.advance(self._reached, self._energy)
        wanted = max(self._count, self._stopping.needed)
        waiting = int((self._reached[:wanted] == Status.PENDING).sum())
        self.enough = self._stopping.stopped and not waiting
        if self.enough or time.monotonic() - self._grown_at > GROWTH_SECONDS:
            self._grow_to(wanted)
        self._store_held()
        self.total, before = int(self.todo[:wanted].sum()), self._counted
        self._counted = self.total - waiting
        self.note = self._stopping.note
        return self._counted - before

    def __exit__(self, kind: type[BaseException] | None = None, *error: Any) -> None:
        try:
            if kind is KeyboardInterrupt:
                self._grow_to(self._stopping.needed)
                self._store_held()
        finally:
            super().__exit__(kind, *error)

    def plan_in_words(self) -> str:
        most = self.study.topologies.count
        return (
            f"Computing up to {most:,} topologies into {self.writer.name}, until they are precise."
        )

    def _grow_to(self, count: int) -> None:
        if count > self._count:
            self._recording.close()
            self.writer, self._count = self._grow(count), count
            self.__enter__()
            self._grown_at = time.monotonic()

    def _store_held(self) -> None:
        size, held, self._held = self.writer.todo.size, self._held, []
        for batch in held:
            inside = batch.cells < size
            if inside.any():
                self._recorder.add(batch.part(inside))
            if not inside.all():
                self._held.append(batch.part(~inside))
