"""The pool of `workers=0`: one worker in this process, and no Ray."""

from collections import deque
from collections.abc import Iterable, Iterator

from threadpoolctl import threadpool_limits

from ntnrobust.methods.alarm import Overtime, time_limit
from ntnrobust.study.pool.interface import Attempt, Fault, Finished, Lost, MakeWorker, Task, Worker


class _Overdue(Overtime):
    """A whole task's time has run out."""


def ready_worker(make_worker: MakeWorker) -> Worker:
    worker = make_worker()
    if hasattr(worker, "warm_up"):
        worker.warm_up()
    return worker


class InProcessPool:
    compiling = False  # the driver cannot ask meanwhile, so it listens to the compiler itself

    def __init__(self, make_worker: MakeWorker) -> None:
        self._make_worker = make_worker
        self._worker: Worker | None = None
        self.actors = 0

    def run(self, tasks: Iterable[Task]) -> Iterator[Finished | Lost | None]:
        yield None
        if self._worker is None:
            self._worker, self.actors = ready_worker(self._make_worker), 1
            yield None
        # One BLAS thread, as in an actor: the thread count can change the last bits of a sum.
        with threadpool_limits(1):
            for task in tasks:
                yield from _settle(self._worker, task)


def _settle(worker: Worker, task: Task) -> Iterator[Finished | Lost]:
    attempts = deque([Attempt(task)])
    while attempts:
        attempt = attempts.popleft()
        outcome: Finished | Lost | list[Attempt]
        try:
            with time_limit(attempt.task.deadline_seconds, _Overdue):
                outcome = Finished(attempt.task, worker.run(attempt.task))
        except _Overdue:
            outcome = attempt.after(Fault.OVERDUE)
        except Exception as error:
            outcome = attempt.after(Fault.RAISED, f"{type(error).__name__}: {error}")
        if isinstance(outcome, list):
            attempts.extend(outcome)
        else:
            yield outcome
