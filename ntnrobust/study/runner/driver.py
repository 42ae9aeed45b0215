"""The loop between the workers and the cube, and the signals that stop it.

The driver holds a few bytes for each cell, the node positions, and unwritten results. Those take a
few megabytes, or some hundreds if a cluster outruns the store.
"""

import signal
import threading
import time
from typing import Any, Self, cast

from ntnrobust.model.solution import Status
from ntnrobust.results import CellRecord
from ntnrobust.results.store.batch import Batch
from ntnrobust.study.pool import Finished, Lost
from ntnrobust.study.pool.in_process import InProcessPool
from ntnrobust.study.pool.interface import Pool
from ntnrobust.study.runner.bundles import Bundler
from ntnrobust.study.runner.collector import Collector
from ntnrobust.study.runner.failures import FailureWatch
from ntnrobust.study.runner.progress import Progress
from ntnrobust.study.spec import Study

# `make` and `timeout` pass a signal on, so one Ctrl-C may arrive twice. The second must not cut
# short the saving that the first began.
_REPEAT_SECONDS = 3.0


class Interrupts:
    """Turns the signals that ask a run to stop into one KeyboardInterrupt.

    Outside the main thread, where Python allows no handlers, it does nothing.
    """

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
        if self._raised_at is None or now - self._raised_at > _REPEAT_SECONDS:
            self._raised_at = now
            raise KeyboardInterrupt


def drive(pool: Pool, collector: Collector, display: Progress, interrupts: Interrupts) -> None:
    """Computes the cells that the collector asks for."""
    watch = FailureWatch(collector.todo, collector.status)
    display.inform(collector.plan_in_words())
    bundler = Bundler(collector.total, collector.writer.packer.cell_bytes)
    # In this process a task costs no call, and a bundle would only delay its results.
    work = (
        collector.tasks() if isinstance(pool, InProcessPool) else bundler.bundled(collector.tasks())
    )
    with collector, display.counting(collector.total):
        for event in pool.run(work):
            # Compiled code can turn an interrupt into an error, which must not be stored.
            interrupts.check()
            if event is None:
                collector.check()
                if pool.compiling:
                    display.compiling()
                display.advance(0, watch.failed, pool.actors)
                continue
            batch = _batch_of(event, collector)
            done = collector.add(batch)
            bundler.see(batch)
            watch.see(batch)
            display.aim_at(collector.total, collector.note)
            display.advance(done, watch.failed, pool.actors)
            if collector.enough:
                break
            watch.stop_if_all_fail(display.done < collector.total)
    if watch.failed:
        display.notify(f"{watch.in_words()} Running the same command again retries them.")


def _batch_of(event: Finished | Lost, collector: Collector) -> Batch:
    if isinstance(event, Finished):
        return cast(Batch, event.result)
    records = [
        CellRecord(cell, Status.ERROR, event.reason + _own_methods_in(collector.study, cell))
        for cell in event.task.cells
    ]
    return collector.writer.packer.pack(records)


def _own_methods_in(study: Study, cell: int) -> str:
    """The user's methods in a cell whose process has crashed, or hung where no line can be told."""
    own = [f"{method} ({method.record['use']})" for method in study.methods_of(cell)]
    return f"; the cell uses {' and '.join(own)}" if own else ""
