"""Starts the private Ray once more if it fails to come up, as it may on a busy machine."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from ntnrobust.study.pool.interface import Finished, Lost, Notify, Pool, PoolError, Task
from ntnrobust.study.pool.ray_pool import RayPool

Launch = Callable[[], AbstractContextManager[RayPool]]


@contextmanager
def patient_pool(launch: Launch, notify: Notify) -> Iterator[Pool]:
    with ExitStack() as running:
        yield _PatientPool(launch, running, notify)


class _PatientPool:
    def __init__(self, launch: Launch, running: ExitStack, notify: Notify) -> None:
        self._launch, self._running, self._notify = launch, running, notify
        self._pool = running.enter_context(launch())

    @property
    def actors(self) -> int:
        return self._pool.actors

    @property
    def compiling(self) -> bool:
        return self._pool.compiling

    def run(self, tasks: Iterable[Task]) -> Iterator[Finished | Lost | None]:
        if cause := (yield from self._failure_to_start()):
            self._notify(f"Ray did not start ({cause}); trying once more.")
            self._running.close()
            self._pool = self._running.enter_context(self._launch())
            if cause := (yield from self._failure_to_start()):
                raise PoolError(
                    f"Ray did not start on either of two tries: {cause}. The machine may be too "
                    "busy for it; --workers 0 (workers=0) runs the study without Ray"
                )
        yield from self._pool.run(tasks)

    def _failure_to_start(self) -> Generator[None, None, str]:
        try:
            yield from self._pool.connecting()
        except PoolError as error:
            return self._pool.logged_cause() or str(error).rstrip(".")
        return ""
