"""Hands jobs to actors and reports how each ended.

An actor holds one job at a time, so a deadline or a death concerns that job and no other. The
queue is kept here, and so the actors stay busy while the driver writes.
"""

import math
import time
from collections import deque
from functools import partial

import ray
from ray.exceptions import OutOfMemoryError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from ntnrobust.methods.output import Line
from ntnrobust.model.errors import InputError
from ntnrobust.study.pool import messages
from ntnrobust.study.pool.actor import node_probe
from ntnrobust.study.pool.actor_group import Actor, ActorGroup
from ntnrobust.study.pool.calls import Calls, Overdue
from ntnrobust.study.pool.interface import Fault, PoolError

POLL_SECONDS = 0.05
HEARTBEAT_SECONDS = 1.0
# The pool grows again once every actor has had work for this long.
HOLD_SECONDS = 10.0
PROBE_SECONDS = 120.0
EMBEDDED_START_SECONDS = 240.0
FIRST_WAIT_NOTICE_SECONDS = 5.0
WAIT_NOTICE_SECONDS = 60.0


def dispatch(spec: messages.ActorSpec, orders: messages.Mailbox, reports: messages.Mailbox) -> None:
    """Serves orders on the Ray that this process is connected to, until it reads None."""
    try:
        _Dispatcher(spec, orders, reports).serve()
    except Exception as error:
        reports.put(fatal(error))


def fatal(error: Exception) -> messages.Fatal:
    """The report of an error, in a type that the driver can unpickle without Ray."""
    if type(error) in (InputError, PoolError):
        return messages.Fatal(error)
    return messages.Fatal(PoolError(f"Ray failed: {type(error).__name__}: {error}"))


class _Dispatcher:
    def __init__(
        self, spec: messages.ActorSpec, orders: messages.Mailbox, reports: messages.Mailbox
    ) -> None:
        self._spec, self._orders, self._reports = spec, orders, reports
        self._calls = Calls()
        self._actors = ActorGroup(spec, self._calls, self._notify)
        self._probe = node_probe()
        self._queue: deque[messages.Job] = deque()
        self._unsettled = 0
        self._draining = False
        self._last_heartbeat = self._last_idle = -math.inf
        self._last_stage = self._stage()
        self._last_placed = time.monotonic()
        self._next_notice = FIRST_WAIT_NOTICE_SECONDS

    def serve(self) -> None:
        try:
            while self._read_orders():
                while self._queue and (actor := self._actors.take()):
                    self._assign(self._queue.popleft(), actor)
                self._resize()
                due = time.monotonic() - self._last_heartbeat > HEARTBEAT_SECONDS
                if due or self._stage() != self._last_stage:
                    self._heartbeat()
                self._calls.advance(POLL_SECONDS)
        finally:
            self._actors.kill_all()

    def _resize(self) -> None:
        """More actors cannot help while some wait for the driver, and their nodes cost money."""
        now = time.monotonic()
        if self._actors.has_idle and not (self._queue or self._draining or self._spec.embedded):
            self._last_idle = now
        if self._actors.ready and now - self._last_idle < HOLD_SECONDS:
            self._actors.hold()
        else:
            self._actors.grow(self._unsettled)
        if self._draining:
            self._actors.shrink(self._unsettled)

    def _stage(self) -> tuple[bool, bool]:
        """The driver hears of a change in this at once, since its estimates begin there."""
        return bool(self._actors.ready), self._actors.compiling

    def _read_orders(self) -> bool:
        while not self._orders.empty():
            order = self._orders.get()
            if order is None:
                return False
            if isinstance(order, messages.Draining):
                self._draining = True
                continue
            self._unsettled += 1
            if order.is_retry:
                self._queue.appendleft(order)
            else:
                self._queue.append(order)
                self._draining = False
        return True

    def _assign(self, job: messages.Job, actor: Actor) -> None:
        self._calls.add(
            actor.handle.run.remote(job.task),
            partial(self._on_answer, job, actor),
            partial(self._on_failure, job, actor),
            job.deadline_seconds,
        )

    def _on_answer(
        self, job: messages.Job, actor: Actor, reply: tuple[bytes | str, list[Line]]
    ) -> None:
        answer, printed = reply
        if printed:
            self._reports.put(messages.Printed(printed))
        self._actors.give_back(actor)
        if isinstance(answer, bytes):
            self._settle(messages.Done(job.number, answer))
        else:
            self._settle(messages.Failed(job.number, Fault.RAISED, answer))

    def _on_failure(self, job: messages.Job, actor: Actor, error: Exception) -> None:
        self._actors.kill(actor)
        fault = Fault.OVERDUE if isinstance(error, Overdue) else Fault.WORKER_DIED
        detail = "its node ran out of memory" if isinstance(error, OutOfMemoryError) else ""
        # A dying node first looks like a crash or a hang. If it lives, the job is at fault.
        there = NodeAffinitySchedulingStrategy(actor.node, soft=False)
        self._calls.add(
            self._probe.options(scheduling_strategy=there).remote(),
            lambda _: self._settle(messages.Failed(job.number, fault, detail)),
            lambda _: self._settle(messages.Failed(job.number, Fault.NODE_LOST)),
            PROBE_SECONDS,
        )

    def _settle(self, report: messages.Done | messages.Failed) -> None:
        self._unsettled -= 1
        self._reports.put(report)

    def _heartbeat(self) -> None:
        cpus = ray.cluster_resources().get("CPU", 0)  # blocks while the head is gone
        self._reports.put(messages.Heartbeat(len(self._actors.ready), self._actors.compiling))
        self._last_stage = self._stage()
        self._last_heartbeat = now = time.monotonic()
        if len(self._actors) > len(self._actors.waiting) or not self._queue:
            self._last_placed, self._next_notice = now, FIRST_WAIT_NOTICE_SECONDS
        else:
            self._wait_for_cpus(now - self._last_placed, cpus)

    def _wait_for_cpus(self, waited: float, cpus: float) -> None:
        if self._spec.embedded:
            if waited > EMBEDDED_START_SECONDS:
                raise PoolError(f"Ray has started no worker process in {waited:.0f} s")
            return
        limit = self._spec.cpu_wait_seconds
        state = f"the cluster has {cpus:g} CPU{'s' * (cpus != 1)}"
        if waited > limit:
            raise PoolError(
                f"no worker started in {limit:g} s: {state}; see `ray status`, "
                "or set NTNROBUST_CPU_WAIT_SECONDS to wait longer"
            )
        if waited > self._next_notice:
            self._next_notice += WAIT_NOTICE_SECONDS
            self._notify(
                f"waiting for a free CPU or for the autoscaler to add a node: {state} "
                f"({waited:.0f} s of at most {limit:g} s)"
            )

    def _notify(self, text: str) -> None:
        self._reports.put(messages.Notice(text))
