"""Brings the first of what users' methods print and warn to the user, from whichever process."""

import os
import re
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

from ntnrobust.methods.alarm import is_debugged

MOST_PRINTED, MOST_WARNINGS = 20, 10  # for each method, in a whole run
_LONGEST_LINE = 500


class Line(NamedTuple):
    method: str
    text: str
    is_warning: bool = False

    def __str__(self) -> str:
        return f"{'Warning: ' * self.is_warning}{self.method}: {self.text}"


class Limiter:
    """Passes on each method's first lines, and warnings that differ in more than their numbers."""

    def __init__(self, show: Callable[[Line], object]) -> None:
        self._show = show
        self._seen: dict[tuple[str, bool], list[str]] = defaultdict(list)

    def __call__(self, line: Line) -> None:
        seen = self._seen[line.method, line.is_warning]
        most = MOST_WARNINGS if line.is_warning else MOST_PRINTED
        if len(seen) > most:
            return
        place, _, words = line.text.partition(": ")
        pattern = place + re.sub(r"[-+]?\d[\d.e+-]*", "", words)
        if line.is_warning and pattern in seen:
            return
        seen.append(pattern)
        what = "warnings are" if line.is_warning else "output is"
        hidden = f"further {what} hidden; `replay --run-code` shows all of one cell's"
        self._show(line if len(seen) <= most else line._replace(text=hidden))


_listener: ContextVar[Limiter | None] = ContextVar("listener", default=None)


@contextmanager
def listening(limiter: Limiter) -> Iterator[None]:
    token = _listener.set(limiter)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def showing_output(notify: Callable[[str], object]) -> Iterator[None]:
    """An enclosing block keeps the output, and its count."""
    with listening(_listener.get() or Limiter(lambda line: notify(str(line)))):
        yield


def tell(line: Line) -> None:
    if listener := _listener.get():
        listener(line)


@contextmanager
def captured(method: str) -> Iterator[None]:
    """With nobody listening, the method prints and warns as in plain Python."""
    listener = _listener.get()
    if listener is None or _Stream.capture is not None:
        yield
        return
    capture = _Stream.capture = _Capture(method, listener)
    shown, warnings.showwarning = warnings.showwarning, capture.warn
    try:
        with redirect_stdout(_Stream("stdout")), redirect_stderr(_Stream("stderr")):
            yield
    finally:
        _Stream.capture, warnings.showwarning = None, shown
        capture.write("\n")


class _Capture:
    def __init__(self, method: str, listener: Limiter) -> None:
        self._method, self._listener, self._process = method, listener, os.getpid()
        self._unfinished, self._is_showing = "", False

    @property
    def is_open(self) -> bool:
        return not self._is_showing and self._process == os.getpid() and not is_debugged()

    def write(self, text: str) -> None:
        # Of a progress bar, only the last state is left.
        lines = (self._unfinished + text).replace("\r\n", "\n").split("\n")
        *whole, self._unfinished = (line.rpartition("\r")[2][:_LONGEST_LINE] for line in lines)
        for line in filter(str.strip, whole):
            self._pass_on(Line(self._method, line))

    def warn(
        self, message: Any, category: type, filename: str, lineno: int, *_: Any, **__: Any
    ) -> None:
        text = f"{category.__name__} at {Path(filename).name}, line {lineno}: {message}"
        self._pass_on(Line(self._method, " ".join(text.split())[:_LONGEST_LINE], True))

    def _pass_on(self, line: Line) -> None:
        self._is_showing = True
        try:
            self._listener(line)
        finally:
            self._is_showing = False


class _Stream:
    """Stands in for a standard stream. A logger may keep it, so it serves later calls too."""

    capture: _Capture | None = None

    def __init__(self, name: str) -> None:
        self._stream = getattr(sys, name)

    def write(self, text: str) -> int:
        if _Stream.capture and _Stream.capture.is_open:
            _Stream.capture.write(text)
        elif self._stream:
            self._stream.write(text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
