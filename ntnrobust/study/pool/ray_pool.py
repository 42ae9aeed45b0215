"""The driver's side of a Ray pool: keeps the dispatcher supplied, and retries what failed."""

import itertools
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from queue import Empty

from ntnrobust.methods import output
from ntnrobust.study.pool import messages
from ntnrobust.study.pool.interface import Attempt, Finished, Lost, Notify, PoolError, Task

TICK_SECONDS = 0.25
SILENCE_NOTICE_SECONDS = 20.0
SILENCE_LIMIT_SECONDS = 45.0
START_LIMIT_SECONDS = 240.0
# The reserve of queued tasks keeps the actors busy for this long while the driver writes.
RESERVE_SECONDS = 5.0
LEAST_RESERVE = 64
RESERVE_PER_ACTOR = 4
# While the driver is behind, the results of the reserve wait in its memory.
RESERVE_BYTES = 32 * 2**20


class RayPool:
    def __init__(
        self,
        orders: messages.Mailbox,
        reports: messages.Mailbox,
        notify: Notify,
        last_message: Callable[[], str] = str,
        logged_cause: Callable[[], str] = str,
    ) -> None:
        self.actors, self.compiling = 0, False
        self._orders, self._reports = orders, reports
        self._notify, self._last_message = notify, last_message
        self.logged_cause = logged_cause
        self._numbers = itertools.count()
        self._finish_times: deque[float] = deque()
        self._result_bytes = 1
        self._silent_ticks = 0
        self._connected = False

    def connecting(self) -> Iterator[None]:
        """Yields while it waits for Ray's first heartbeat."""
        while not self._connected:
            self._next_report()
            yield None

    def run(self, tasks: Iterable[Task]) -> Iterator[Finished | Lost | None]:
        source: Iterator[Task] | None = iter(tasks)
        under_way: dict[int, Attempt] = {}
        while True:
            while source is not None and len(under_way) < self._reserve():
                task = next(source, None)
                if task is None:
                    source = None
                    self._orders.put(messages.Draining())
                else:
                    self._submit(Attempt(task), under_way, is_retry=False)
            if not under_way:
                return
            report = self._next_report()
            # An unknown number belongs to an earlier `run` that its caller gave up.
            if report is None or report.number not in under_way:
                yield None
            else:
                yield self._settle(report, under_way)

    def _settle(
        self, report: messages.Done | messages.Failed, under_way: dict[int, Attempt]
    ) -> Finished | Lost | None:
        attempt = under_way.pop(report.number)
        if isinstance(report, messages.Done):
            self._finish_times.append(time.monotonic())
            self._result_bytes = len(report.result)
            return Finished(attempt.task, pickle.loads(report.result))
        retries = attempt.after(report.fault, report.detail)
        if isinstance(retries, Lost):
            return retries
        for retry in reversed(retries):  # each goes to the front of the queue
            self._submit(retry, under_way, is_retry=True)
        return None

    def _submit(self, attempt: Attempt, under_way: dict[int, Attempt], *, is_retry: bool) -> None:
        number, task = next(self._numbers), attempt.task
        under_way[number] = attempt
        self._orders.put(messages.Job(number, pickle.dumps(task), task.deadline_seconds, is_retry))

    def _reserve(self) -> int:
        """How many tasks to keep under way."""
        since = time.monotonic() - RESERVE_SECONDS
        while self._finish_times and self._finish_times[0] < since:
            self._finish_times.popleft()
        lately = min(len(self._finish_times), RESERVE_BYTES // self._result_bytes)
        return LEAST_RESERVE + RESERVE_PER_ACTOR * self.actors + lately

    def _next_report(self) -> messages.Done | messages.Failed | None:
        try:
            report = self._reports.get(timeout=TICK_SECONDS)
        except Empty:
            self._count_silence()
            return None
        self._silent_ticks = 0
        match report:
            case None:
                raise self._lost_contact("its head or this machine's node has stopped")
            case messages.Fatal(error):
                raise error
            case messages.Heartbeat(actors, compiling):
                self.actors, self.compiling, self._connected = actors, compiling, True
            case messages.Notice(text):
                self._notify(text)
            case messages.Printed(lines):
                for line in lines:
                    output.tell(line)
            case _:
                return report
        return None

    def _count_silence(self) -> None:
        # Ticks are counted, not the clock, which also runs while this process is suspended.
        self._silent_ticks += 1
        silence = self._silent_ticks * TICK_SECONDS
        if not self._connected:
            if silence >= START_LIMIT_SECONDS:
                raise self._lost_contact(f"it did not start in {silence:g} s")
        elif silence >= SILENCE_LIMIT_SECONDS:
            raise self._lost_contact(f"its head has not answered for {silence:g} s")
        elif silence == SILENCE_NOTICE_SECONDS:
            self._notify(f"Ray's head has not answered for {silence:g} s; still waiting")

    def _lost_contact(self, cause: str) -> PoolError:
        return PoolError(f"lost contact with Ray: {cause}{self._last_message()}")
