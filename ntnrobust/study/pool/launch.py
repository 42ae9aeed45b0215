"""Starts the dispatcher, in a child process or in a thread, and sees that it ends."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from threading import Thread
from typing import IO

from ntnrobust.study.pool.embedded import (
    embedded_environment,
    end_processes_of,
    logged_cause,
    make_ray_folder,
)
from ntnrobust.study.pool.interface import Finished, Lost, Notify, Pool, PoolError, Task
from ntnrobust.study.pool.messages import ActorSpec, Mailbox, forward, receive
from ntnrobust.study.pool.ray_pool import RayPool

RAY_SETTINGS = {
    # Despite its name, this selects loopback on Linux too. A driver that joins a cluster takes the
    # address of its node regardless.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    # Else `uv run` makes Ray upload the working folder.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
_SHUTDOWN_SECONDS = 3.0

Launch = Callable[[], AbstractContextManager[RayPool]]


@contextmanager
def dispatcher_process(spec: ActorSpec, address: str | None, notify: Notify) -> Iterator[RayPool]:
    """A pool on the cluster at `address`, or on an embedded Ray if that is None."""
    orders, reports = Mailbox(), Mailbox()
    with ExitStack() as cleanup:
        log = cleanup.enter_context(tempfile.TemporaryFile())
        if address is None:
            folder = make_ray_folder()
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
            environment, where = embedded_environment(os.environ), ["", folder]
        else:
            environment, where = {**os.environ, "RAY_ADDRESS": address}, [address, ""]
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "ntnrobust.study.pool.child", *where],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env={**environment, **RAY_SETTINGS, "PYTHONPATH": _import_path()},
            start_new_session=True,  # Ctrl-C is for the driver, which then ends this session
        )
        cleanup.callback(process.wait)
        cleanup.callback(end_processes_of, process.pid)
        assert process.stdin is not None and process.stdout is not None
        forward(orders, process.stdin)
        reader = receive(process.stdout, reports)
        if address is not None:
            cleanup.callback(reader.join, _SHUTDOWN_SECONDS)
        cleanup.callback(orders.put, None)
        orders.put(spec)
        yield RayPool(
            orders, reports, notify, partial(_last_message, log), partial(logged_cause, where[1])
        )


@contextmanager
def dispatcher_thread(spec: ActorSpec, notify: Notify) -> Iterator[RayPool]:
    """A pool on the Ray that the user has initialised in this process, which it leaves running."""
    from ntnrobust.study.pool.dispatcher import dispatch

    orders, reports = Mailbox(), Mailbox()
    thread = Thread(target=dispatch, args=(spec, orders, reports), name="pool", daemon=True)
    thread.start()
    try:
        yield RayPool(orders, reports, notify)
    finally:
        orders.put(None)
        thread.join(10 * _SHUTDOWN_SECONDS)


def _import_path() -> str:
    """Lets the dispatcher, and an embedded Ray's actors, import what this process would."""
    entries = [*sys.path, str(Path(__file__).parents[3])]
    return os.pathsep.join(str(Path(entry).absolute()) for entry in entries)


def _last_message(log: IO[bytes]) -> str:
    log.seek(max(0, log.seek(0, os.SEEK_END) - 4096))
    lines = log.read().decode(errors="replace").strip().splitlines()
    return f" (Ray's last message: {lines[-1].strip()[:400]})" if lines else ""


@contextmanager
def with_second_start(launch: Launch, notify: Notify) -> Iterator[Pool]:
    """Starts the private Ray once more if it fails to come up, as it may on a busy machine."""
    with ExitStack() as running:
        yield _SecondStartPool(launch, running, notify)


class _SecondStartPool:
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
