"""What a pool is given and gives back."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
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
