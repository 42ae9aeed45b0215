"""What the driver and the dispatcher tell each other. Tasks and results pass as pickled bytes."""

import os
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any

from ntnrobust.methods.output import Line
from ntnrobust.study.pool.retries import Fault

# Either side may read None from its mailbox: the other side has gone, or wants it to stop.
Mailbox = SimpleQueue[Any]


@dataclass(frozen=True)
class Plan:
    """How to staff the pool."""

    make_worker: bytes
    versions: dict[str, str]
    cpu_wait_seconds: float
    most_actors: int | None
    embedded: bool = False
    folder: str = field(default_factory=os.getcwd)  # where users' relative paths start


@dataclass(frozen=True)
class Job:
    number: int
    task: bytes
    deadline_seconds: float
    is_retry: bool


@dataclass(frozen=True)
class Draining:
    """The driver has no more tasks, but for retries."""


@dataclass(frozen=True)
class Done:
    number: int
    result: bytes


@dataclass(frozen=True)
class Failed:
    number: int
    fault: Fault
    detail: str = ""


@dataclass(frozen=True)
class Heartbeat:
    """Ray's head has just answered."""

    actors: int
    compiling: bool


@dataclass(frozen=True)
class Notice:
    text: str


@dataclass(frozen=True)
class Printed:
    """What users' methods have printed and warned."""

    lines: list[Line]


@dataclass(frozen=True)
class Fatal:
    error: Exception
