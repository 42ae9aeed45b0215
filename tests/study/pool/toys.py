"""Tasks and a worker whose cells misbehave on request."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_info

from ntnrobust.compilation.events import announce_compiling, announce_unkept
from ntnrobust.study.pool import Finished, Lost


@dataclass(frozen=True)
class Cell:
    name: int
    act: str = "work"
    file: Path | None = None


@dataclass(frozen=True)
class Toy:
    cells: tuple[Cell, ...]
    deadline_seconds: float = 120.0

    def split(self):
        return [Toy((cell,), self.deadline_seconds) for cell in self.cells]


class ToyWorker:
    def run(self, task):
        return [(cell.name, self._act(cell)) for cell in task.cells]

    def _act(self, cell):
        if cell.file is not None:
            with cell.file.open("a") as visits:
                print(os.getpid(), file=visits)
        if cell.act == "crash":
            os._exit(1)
        if cell.act == "raise":
            raise ArithmeticError("no such number")
        while cell.act == "hang" or (cell.act == "wait" and not gate(cell.file).exists()):
            time.sleep(0.02)
        return os.getpid()


def gate(file):
    """The file whose creation lets a waiting cell finish."""
    return file.with_suffix(".open")


def visitors(file):
    """The processes that have begun the cells with this file, in order."""
    return [int(pid) for pid in file.read_text().split()] if file.exists() else []


def singles(count):
    return (Toy((Cell(name),)) for name in range(count))


def outcomes(events):
    """The names of the finished cells, repeats included, and each lost cell's reason."""
    finished, lost = [], {}
    for event in events:
        if isinstance(event, Finished):
            finished += [name for name, _ in event.result]
        elif isinstance(event, Lost):
            (cell,) = event.task.cells
            lost[cell.name] = event.reason
    return sorted(finished), lost


class SlowStarter(ToyWorker):
    """Reports its thread settings, and takes longer to warm up than any short deadline."""

    def warm_up(self):
        time.sleep(2.5)
        self.warm = True

    def _act(self, cell):
        if cell.act == "threads":
            counts = {library["num_threads"] for library in threadpool_info()}
            return self.warm, counts, os.environ["NUMBA_NUM_THREADS"]
        return super()._act(cell)


def raising_start():
    raise MemoryError("no room for the worker")


def crashing_start():
    os._exit(1)


class Compiling(ToyWorker):
    """Compiles where no code can be kept, until its gate is opened."""

    def __init__(self, file):
        self._file = file

    def warm_up(self):
        announce_compiling()
        self._act(Cell(0, "wait", self._file))
        announce_unkept("no room")
