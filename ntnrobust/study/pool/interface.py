"""What a pool is given and gives back, and how often it tries a task that fails."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Protocol


class Task(Protocol):
    @property
    def deadline_seconds(self) -> float:
        """How long the task may run, from when a worker takes it up."""

    def split(self) -> Iterable["Task"]:
        """The smallest parts of the task. One part, or none, means that it cannot be split."""


class Worker(Protocol):
    """A worker may also have `warm_up()`, which is called once and has no task's deadline."""

    def run(self, task: Any) -> Any: ...


MakeWorker = Callable[[], Worker]
Notify = Callable[[str], object]


@dataclass(frozen=True)
class Finished:
    task: Any
    result: Any


@dataclass(frozen=True)
class Lost:
    """A task that cannot be split further and has used up its tries."""

    task: Any
    reason: str


class PoolError(RuntimeError):
    """The pool cannot go on, through no fault of the input or of any one task."""


class Pool(Protocol):
    @property
    def actors(self) -> int:
        """How many workers are ready or busy now."""

    @property
    def compiling(self) -> bool:
        """Whether a worker is compiling, or waiting for one that is, before its first task."""

    def run(self, tasks: Iterable[Task]) -> Iterator[Finished | Lost | None]:
        """Yields each task, or each of its parts, exactly once, and None while it waits.

        `tasks` is read lazily, a few seconds ahead of the workers, in the caller's thread.
        """


class Fault(Enum):
    RAISED = auto()
    OVERDUE = auto()
    WORKER_DIED = auto()
    NODE_LOST = auto()


# A node rarely goes because of a cell, and spot nodes go often. That count is bounded at all only
# because a cell can exhaust a node's memory.
TRIES = {Fault.RAISED: 1, Fault.OVERDUE: 1, Fault.WORKER_DIED: 3, Fault.NODE_LOST: 10}


@dataclass(frozen=True)
class Attempt:
    """A task that fails is split, so that only the cell at fault is lost."""

    task: Task
    faults: Counter[Fault] = field(default_factory=Counter)

    def after(self, fault: Fault, detail: str = "") -> "list[Attempt] | Lost":
        """What to try next. The parts of a split task start with no faults."""
        faults = self.faults + Counter([fault])
        first_node_loss = fault is Fault.NODE_LOST and faults[fault] == 1
        parts = [] if first_node_loss else list(self.task.split())
        if len(parts) > 1:
            return [Attempt(part) for part in parts]
        if faults[fault] < TRIES[fault]:
            return [Attempt(self.task, faults)]
        return Lost(self.task, self._reason(fault, detail))

    def _reason(self, fault: Fault, detail: str) -> str:
        match fault:
            case Fault.RAISED:
                return detail
            case Fault.OVERDUE:
                return f"stopped at its deadline of {self.task.deadline_seconds:,g} s"
            case Fault.WORKER_DIED:
                cause = detail or "it crashed, was killed or ran out of memory"
                return f"its worker process died on each of {TRIES[fault]} tries: {cause}"
            case Fault.NODE_LOST:
                return f"its node was lost on each of {TRIES[fault]} tries"
