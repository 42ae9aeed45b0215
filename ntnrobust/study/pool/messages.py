"""What the driver and the dispatcher tell each other, and the pipes that join their mailboxes.

Tasks and results pass as pickled bytes. Each pipe has a thread, so that neither side blocks.
"""

import os
import pickle
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from queue import SimpleQueue
from threading import Thread
from typing import IO, Any

from ntnrobust.methods.output import Line
from ntnrobust.study.pool.interface import Fault

# Either side may read None from its mailbox: the other side has gone, or wants it to stop.
Mailbox = SimpleQueue[Any]

# Whatever a Python start-up hook printed comes before this line.
_START_MARK = b"ntnrobust pool\n"
_PIPE_BYTES = 2**20


@dataclass(frozen=True)
class ActorSpec:
    """What the actors are to be, and how many."""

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


def forward(outbox: Mailbox, pipe: IO[bytes]) -> Thread:
    """Writes each message to the pipe, and closes it at None."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # a result then passes in one piece, not in a dozen
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def write() -> None:
        with suppress(OSError), pipe:
            pipe.write(b"\n" + _START_MARK)
            while (message := outbox.get()) is not None:
                pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
                if outbox.empty():
                    pipe.flush()

    thread = Thread(target=write, name="pool-forward", daemon=True)
    thread.start()
    return thread


def receive(pipe: IO[bytes], inbox: Mailbox) -> Thread:
    """Puts each message from the pipe in the inbox, and None when the pipe closes."""

    def read() -> None:
        try:
            with suppress(OSError, EOFError, pickle.UnpicklingError), pipe:
                while pipe.readline() not in (_START_MARK, b""):
                    pass
                while True:
                    inbox.put(pickle.load(pipe))
        finally:
            inbox.put(None)

    thread = Thread(target=read, name="pool-receive", daemon=True)
    thread.start()
    return thread
