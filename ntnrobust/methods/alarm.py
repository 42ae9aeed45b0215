"""Stops Python code that takes too long, at the line where it is."""

import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType
from typing import Any

_LONGEST_SECONDS = 1e8
_REPEAT_SECONDS = 1.0


class Overtime(BaseException):
    """Not an Exception, so that the code that it stops does not catch it by accident."""

    stack: Sequence[traceback.FrameSummary] = ()  # where the code was when its time ran out


def is_debugged() -> bool:
    tracer = sys.gettrace()
    home = getattr(tracer, "__module__", None) or type(tracer).__module__
    return tracer is not None and home != __name__ and not home.startswith("coverage")


def alarm_obstacle() -> str:
    """Why no code can be stopped here, if none can."""
    if not hasattr(signal, "SIGALRM"):
        return "this system has no alarm signal"
    if threading.current_thread() is not threading.main_thread():
        return "this is not the main thread"
    if signal.getsignal(signal.SIGALRM) is None:
        return "the program around Python uses the alarm signal"
    return "a debugger is attached" if is_debugged() else ""


@contextmanager
def time_limit(seconds: float | None, stop: type[Overtime] = Overtime) -> Iterator[None]:
    """Raises `stop` after `seconds`; at the block's end, if the block could not be stopped.

    An alarm that is due sooner is left alone, and a later one is set again afterwards.
    """
    if seconds is None:
        yield
        return
    alarm, began = _Alarm(stop()), time.monotonic()
    try:
        with alarm.set(seconds):
            yield
    except (Exception, SystemExit):
        if not alarm.rang:  # else this is what the block has made of being stopped
            raise
    if alarm.rang or (time.monotonic() - began > seconds and not (alarm.waived or is_debugged())):
        raise alarm.error


class _Alarm:
    def __init__(self, error: Overtime) -> None:
        self.error, self.rang, self.waived = error, False, False
        self._callers = list(_frames(sys._getframe()))

    @contextmanager
    def set(self, seconds: float) -> Iterator[None]:
        if alarm_obstacle() or 0 < (timer := signal.getitimer(signal.ITIMER_REAL))[0] <= seconds:
            yield
            return
        began, tracer = time.monotonic(), sys.gettrace()
        handler = signal.signal(signal.SIGALRM, self._ring)
        try:
            signal.setitimer(signal.ITIMER_REAL, min(seconds, _LONGEST_SECONDS), _REPEAT_SECONDS)
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, handler)
            if self.rang:
                sys.settrace(tracer)
            if timer[0]:
                left = max(timer[0] - (time.monotonic() - began), 1e-3)
                signal.setitimer(signal.ITIMER_REAL, left, timer[1])

    def _ring(self, _: int, frame: FrameType | None) -> None:
        self.waived |= is_debugged()  # someone at a debugger's prompt may take their time
        if self.waived:
            return
        if self.rang:
            # A bare `except` has swallowed the last one, so its first line is to raise as well.
            for each in _frames(frame):
                each.f_trace = each.f_trace if each in self._callers else self._raise_at_line
            sys.settrace(lambda *_: None)
        else:
            self.error.stack = traceback.extract_stack(frame)
        self.rang = True
        raise self.error

    def _raise_at_line(self, frame: FrameType, event: str, _: Any) -> Any:
        if event == "line":
            raise self.error
        return self._raise_at_line


def _frames(frame: FrameType | None) -> Iterator[FrameType]:
    while frame is not None:
        yield frame
        frame = frame.f_back
