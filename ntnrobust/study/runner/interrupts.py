"""Turns the signals that ask a run to stop into one KeyboardInterrupt."""

import signal
import threading
import time
from typing import Any, Self

# `make` and `timeout` pass a signal on, so one Ctrl-C may arrive twice. The second must not cut
# short the saving that the first began.
_ECHO_SECONDS = 3.0


class Interrupts:
    """Outside the main thread, where Python allows no handlers, it does nothing."""

    def __init__(self) -> None:
        self._raised_at: float | None = None
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            numbers = [signal.SIGINT, signal.SIGTERM]
            # Under nohup a hang-up is ignored, and stays so.
            if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
                numbers.append(signal.SIGHUP)
            self._previous = {number: signal.signal(number, self._stop) for number in numbers}
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if not isinstance(error, KeyboardInterrupt):
            self.check()

    def check(self) -> None:
        """Raises the interrupt again, in case a library has swallowed it."""
        if self._raised_at is not None:
            raise KeyboardInterrupt

    def _stop(self, number: int, frame: object) -> None:
        now = time.monotonic()
        if self._raised_at is None or now - self._raised_at > _ECHO_SECONDS:
            self._raised_at = now
            raise KeyboardInterrupt
