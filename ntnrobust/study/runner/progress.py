"""Shows how far a run has come, on standard error: as a bar, or as plain lines for a log."""

import os
import re
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

# The rate is that of the last minute or so, because a cluster grows and shrinks.
_RATE_SECONDS = 60.0
_RATE_POINTS = 8


class Progress:
    """Keeps the count and passes on warnings. Its subclasses also show the progress."""

    _shown = False

    def __init__(self) -> None:
        self.done = self._total = self._failed = self._workers = 0
        self._began = self._working_since = self._advanced = time.monotonic()
        self._stage, self._note = "starting", ""
        self._marks: deque[tuple[float, int]] = deque()

    def notify(self, text: str) -> None:
        """Something that the user must know, whether or not progress is shown."""
        self._print(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text))

    def inform(self, text: str) -> None:
        """A line that belongs to the progress."""
        if self._shown:
            self.notify(text)

    @contextmanager
    def counting(self, total: int) -> Iterator[None]:
        self._total = total
        self._began = self._working_since = self._advanced = time.monotonic()
        yield

    def aim_at(self, total: int, note: str) -> None:
        """For a run that finds out on its way how many cells it needs."""
        self._total, self._note = total, note

    def compiling(self) -> None:
        if self._stage != "compiling" and not self.done:
            self._stage = "compiling"
            self.inform("Compiling the solver for this machine. Later runs start without this.")

    def advance(self, cells: int, failed: int, workers: int) -> None:
        now, marks = time.monotonic(), self._marks
        if workers and not self._workers and not self.done:
            self._working_since = self._advanced if cells else now
        self.done += cells
        self._failed, self._workers, self._advanced = failed, workers, now
        if cells and (not marks or now - marks[-1][0] >= 0.5):
            marks.append((now, self.done))
            while len(marks) > _RATE_POINTS and now - marks[0][0] > _RATE_SECONDS:
                marks.popleft()

    def line(self) -> str:
        now = time.monotonic()
        parts = [f"{self.done:,}/{self._total:,} cells ({self.done * 100 // self._total}%)"]
        if self._failed:
            parts.append(f"{self._failed:,} failed")
        if not self.done:
            stage = "working" if self._workers else self._stage
            return f"{parts[0]}, {stage}, {_duration(now - self._began)} so far"
        # Start-up and compilation never count, and the slow first task soon drops out.
        first = self._marks[0]
        since, before = first if first[1] < self.done else (self._working_since, 0)
        rate = (self.done - before) / max(now - since, 1e-9)
        parts.append(f"{rate:,.0f} cells/s" if rate >= 100 else f"{rate:.3g} cells/s")
        if self.done < self._total:
            parts.append(f"{_duration((self._total - self.done) / rate)} left")
            parts += [f"{self._workers:,} workers"] * (self._workers > 1)
        else:
            parts.append(f"done in {_duration(now - self._began)}")
        return ", ".join(parts + [self._note] * bool(self._note))

    def _print(self, text: str, end: str = "\n") -> None:
        with suppress(OSError, ValueError, AttributeError):  # a lost stream must not end a study
            sys.stderr.write(text + end)
            sys.stderr.flush()


class PlainLines(Progress):
    """A line with the first result, then after a wait that grows from 5 s to a minute."""

    _shown, _shown_at = True, 0.0

    @contextmanager
    def counting(self, total: int) -> Iterator[None]:
        with super().counting(total):
            self._shown_at = self._began
            try:
                yield
            finally:
                self._show(last=True)

    def advance(self, cells: int, failed: int, workers: int) -> None:
        first = cells > 0 and self.done == 0
        super().advance(cells, failed, workers)
        now = time.monotonic()
        if self.done < self._total and (first or now - self._shown_at >= self._pause(now)):
            self._shown_at = now
            self._show(last=False)

    def _pause(self, now: float) -> float:
        return min(60.0, max(5.0, (now - self._began) / 10))

    def _show(self, last: bool) -> None:
        self._print(self.line())


class NotebookBar(PlainLines):
    """One line that a carriage return redraws, which every notebook does without widgets."""

    _drawn = False

    def notify(self, text: str) -> None:
        super().notify("\n" * self._drawn + text)
        self._drawn = False

    def _pause(self, now: float) -> float:
        return 0.5

    def _show(self, last: bool) -> None:
        bar = "█" * (20 * self.done // self._total)
        self._print(f"\r{bar:░<20} {self.line():<70}", end="\n" if last else "")
        self._drawn = not last


class TerminalBar(Progress):
    _shown = True

    def __init__(self) -> None:
        super().__init__()
        self._console = Console(stderr=True, highlight=False, force_jupyter=False)

    @contextmanager
    def counting(self, total: int) -> Iterator[None]:
        with (
            super().counting(total),
            Live(console=self._console, get_renderable=self._bar, redirect_stdout=False),
        ):
            yield

    def _bar(self) -> Table:
        row, line = Table.grid(padding=(0, 1)), self.line()
        width = max(5, min(30, self._console.width - 66))
        row.add_row(ProgressBar(self._total, self.done, width=width), Text(line))
        return row

    def _print(self, text: str, end: str = "\n") -> None:
        with suppress(OSError):
            self._console.print(Text(text), end=end, soft_wrap=True)


def open_progress(shown: bool) -> Progress:
    if not shown:
        return Progress()
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return NotebookBar()
    with suppress(ValueError, AttributeError):
        if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            return TerminalBar()
    return PlainLines()


def _duration(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    if hours:
        return f"{hours:,} h {minute:02} min"
    return f"{minute} min {second:02} s" if minute else f"{second} s"
