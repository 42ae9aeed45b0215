"""Stops Python code that takes too long, at the line where it is."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LONGEST_SECONDS = 1e8


class Overtime(BaseException):
    """Not an Exception, so that the code that it stops does not catch it by accident."""


@contextmanager
def time_limit(seconds: float | None, stop: type[BaseException] = Overtime) -> Iterator[None]:
    """Raises `stop` after `seconds`. It needs the alarm signal, and without one it does nothing.

    An alarm that is due sooner is left alone, and a later one is set again afterwards.
    """
    in_main = threading.current_thread() is threading.main_thread()
    if seconds is None or not in_main or not hasattr(signal, "SIGALRM"):
        yield
        return
    handler, due = signal.getsignal(signal.SIGALRM), signal.getitimer(signal.ITIMER_REAL)[0]
    if 0 < due <= seconds or handler is None:
        yield
        return

    def interrupt(*_: object) -> None:
        if sys.gettrace() is None:  # someone at a debugger's prompt may take their time
            raise stop

    began = time.monotonic()
    signal.signal(signal.SIGALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_REAL, min(seconds, _LONGEST_SECONDS))
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
        if due:
            signal.setitimer(signal.ITIMER_REAL, max(due - (time.monotonic() - began), 1e-3))
