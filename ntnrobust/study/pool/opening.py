"""Chooses where the tasks run."""

import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from functools import partial

from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rules import Count, Number, checked
from ntnrobust.study.pool.address import check_address
from ntnrobust.study.pool.in_process import InProcessPool
from ntnrobust.study.pool.interface import MakeWorker, Notify, Pool
from ntnrobust.study.pool.launch import dispatcher_process, dispatcher_thread, with_second_start
from ntnrobust.study.pool.messages import ActorSpec

MAX_WORKERS = 10_000
CPU_WAIT_SECONDS = 900.0


def _to_standard_error(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def open_pool(
    make_worker: MakeWorker,
    *,
    workers: int | None = None,
    address: str | None = None,
    notify: Notify = _to_standard_error,
) -> AbstractContextManager[Pool]:
    """Open a pool of workers, for use in a `with` block.

    The first that applies decides where they run: ``workers=0`` (this process), `address`, a Ray
    that this process has initialised, RAY_ADDRESS, an embedded Ray.

    Parameters
    ----------
    make_worker : callable
        Makes one worker. It must be picklable.
    workers : int, optional
        The most workers; by default one for each CPU.
    address : str, optional
        A Ray cluster to join.
    notify : callable, optional
        Gets what the user should know while waiting. The default prints to standard error.

    Returns
    -------
    context manager of Pool

    Raises
    ------
    InputError
        If an argument is not valid, or the cluster cannot be joined.
    """
    if workers is not None:
        workers = checked("workers", workers, Count(0, MAX_WORKERS))
    if address is not None and not (isinstance(address, str) and address.strip()):
        raise InputError(f"address is {shown(address)}; it must be a text such as HOST:6379")
    if workers == 0:
        if address is not None:
            raise InputError("workers is 0, which stays in this process; it cannot have an address")
        return nullcontext(InProcessPool(make_worker))

    from ntnrobust.results.versions import current_versions  # too slow for the dispatcher's start

    spec = ActorSpec(pickle.dumps(make_worker), current_versions(), _cpu_wait_seconds(), workers)
    if address is None and "ray" in sys.modules and sys.modules["ray"].is_initialized():
        return dispatcher_thread(spec, notify)
    address, source = _chosen_address(address)
    if address == "local":
        _check_local_workers(workers)
        launch = partial(dispatcher_process, replace(spec, embedded=True), None, notify)
        return with_second_start(launch, notify)
    check_address(address, source)
    return _joined(spec, address, notify)


@contextmanager
def _joined(spec: ActorSpec, address: str, notify: Notify) -> Iterator[Pool]:
    with dispatcher_process(spec, address, notify) as pool:
        for _ in pool.connecting():
            pass
        yield pool


def _chosen_address(given: str | None) -> tuple[str, str]:
    """The address and where it came from. As in Ray, "auto" gives way to RAY_ADDRESS."""
    inherited = os.environ.get("RAY_ADDRESS", "").strip()
    address = given and given.strip()
    if inherited and address in (None, "auto"):
        return inherited, "RAY_ADDRESS"
    return address or "local", "address"


def _check_local_workers(workers: int | None) -> None:
    """Each worker takes some hundred megabytes, so a typing mistake could fill the memory."""
    cpus = os.cpu_count() or 1
    most = max(32, 4 * cpus)
    if workers is not None and workers > most:
        raise InputError(
            f"workers is {workers:,}; on this machine's {cpus} CPUs it must be at most {most}"
        )


def _cpu_wait_seconds() -> float:
    name = "NTNROBUST_CPU_WAIT_SECONDS"
    text = os.environ.get(name) or CPU_WAIT_SECONDS
    try:
        value: object = float(text)
    except ValueError:
        value = text
    return checked(name, value, Number(1, 1e7))
