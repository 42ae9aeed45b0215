"""Hands out the cells to compute, and collects the finished ones into a cube of a fixed size."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, Self

from ntnrobust.model.solution import Status
from ntnrobust.results.store.batch import Batch
from ntnrobust.results.store.writer import CubeWriter
from ntnrobust.study.runner.recorder import Recorder
from ntnrobust.study.spec import Study
from ntnrobust.study.tasks import Task, plan_tasks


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
        return f"Computing {share} cells{detail} into {writer.name}."
