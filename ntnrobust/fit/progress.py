"""Says on standard error how far a long job has come."""

import sys
import time

from ntnrobust.analysis.formatting import printable

SECONDS_BETWEEN_LINES = 2.0


class Progress:
    """Silent until a job has taken a while."""

    def __init__(self, shown: bool) -> None:
        self._stream = sys.stderr if shown else None  # kept, since readers are muted as they run
        self._last = time.monotonic()
        self.stage = ""

    def __call__(self, share: float) -> None:
        if self._stream and time.monotonic() - self._last >= SECONDS_BETWEEN_LINES:
            print(f"{printable(self.stage)}: {100 * share:.0f} %", file=self._stream, flush=True)
            self._last = time.monotonic()
