"""Joins the mailboxes of two processes through a pair of pipes, so that neither side blocks."""

import pickle
import sys
from contextlib import suppress
from threading import Thread
from typing import IO

from ntnrobust.study.pool.messages import Mailbox

# Whatever a Python start-up hook printed comes before this line.
_GREETING = b"ntnrobust pool\n"
_PIPE_BYTES = 2**20


def forward(outbox: Mailbox, pipe: IO[bytes]) -> Thread:
    """Writes each message to the pipe, and closes it at None."""

    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # a result then passes in one piece, not in a dozen
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def write() -> None:
        with suppress(OSError), pipe:
            pipe.write(b"\n" + _GREETING)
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
                while pipe.readline() not in (_GREETING, b""):
                    pass
                while True:
                    inbox.put(pickle.load(pipe))
        finally:
            inbox.put(None)

    thread = Thread(target=read, name="pool-receive", daemon=True)
    thread.start()
    return thread
