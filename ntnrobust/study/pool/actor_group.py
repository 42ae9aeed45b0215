"""Starts, checks, replaces and releases the actors."""

import math
import time
from collections import deque
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import ray
from ray.exceptions import RayActorError, RayTaskError

from ntnrobust.model.errors import InputError
from ntnrobust.study.pool.actor import actor_class
from ntnrobust.study.pool.calls import Calls
from ntnrobust.study.pool.interface import Notify, PoolError
from ntnrobust.study.pool.messages import ActorSpec

# Actors that wait for a CPU fill the nodes that join and tell an autoscaler to grow. As many may
# wait as have a CPU, so the pool can double at each step.
LEAST_WAITING = 32
START_SECONDS = 900.0
START_ROUNDS = 4
PAUSE_AFTER_FAILED_STARTS_SECONDS = 60.0
PING_AFTER_IDLE_SECONDS = 0.5
PING_SECONDS = 60.0
RELEASE_AFTER_IDLE_SECONDS = 2.0
RELEASE_SURPLUS_SECONDS = 10.0

_ADVICE = "install the same wheel on every node"


@dataclass(eq=False)
class Actor:
    handle: Any
    requested: float = field(default_factory=time.monotonic)
    node: str = ""
    host: str = "a node"
    start_call: Any = None
    last_seen: float = 0.0
    compiling: bool = False


class ActorGroup:
    def __init__(self, spec: ActorSpec, calls: Calls, notify: Notify) -> None:
        self._spec, self._calls, self._notify = spec, calls, notify
        self._class = actor_class()
        self._make_worker = ray.put(spec.make_worker)  # once, since it may hold large data files
        self.waiting: list[Actor] = []
        self.starting: list[Actor] = []
        self.ready: list[Actor] = []
        self._idle: deque[Actor] = deque()
        self._failed_rounds = 0
        self._last_failure = -math.inf
        self._said: set[str] = set()

    def __len__(self) -> int:
        return len(self.waiting) + len(self.starting) + len(self.ready)

    @property
    def compiling(self) -> bool:
        return any(actor.compiling for actor in self.starting)

    @property
    def has_idle(self) -> bool:
        return bool(self._idle)

    def grow(self, jobs: int) -> None:
        """Asks for actors, up to one for each job."""
        recently = time.monotonic() - self._last_failure < PAUSE_AFTER_FAILED_STARTS_SECONDS
        if self._failed_rounds >= START_ROUNDS and recently and (self.ready or self.starting):
            return
        wanted = min(jobs, self._spec.most_actors or jobs) - len(self)
        vacancies = max(LEAST_WAITING, len(self) - len(self.waiting)) - len(self.waiting)
        for _ in range(min(wanted, vacancies)):
            actor = Actor(self._class.remote())
            self.waiting.append(actor)
            actor.start_call = self._calls.add(
                actor.handle.identify.remote(self._spec.versions),
                partial(self._on_placed, actor),
                partial(self._on_failed_start, actor),
            )

    def shrink(self, jobs: int) -> None:
        """Releases the actors that the last jobs do not need, so that their nodes can go."""
        while len(self) > jobs and (unready := self.waiting or self.starting):
            self.kill(unready[-1])
        self._release_idle(RELEASE_AFTER_IDLE_SECONDS, keep=0)

    def hold(self) -> None:
        """Withdraws the demand for more actors, and releases those that have long had no work."""
        while self.waiting:
            self.kill(self.waiting[-1])
        self._release_idle(RELEASE_SURPLUS_SECONDS, keep=1)

    def take(self) -> Actor | None:
        """An idle actor that is known to be alive: a job must not be blamed for an older death."""
        while self._idle:
            actor = self._idle.pop()
            if time.monotonic() - actor.last_seen < PING_AFTER_IDLE_SECONDS:
                return actor
            self._ping(actor)
        return None

    def give_back(self, actor: Actor) -> None:
        actor.last_seen = time.monotonic()
        self._idle.append(actor)

    def kill(self, actor: Actor) -> None:
        for group in (self.waiting, self.starting, self.ready):
            if actor in group:
                group.remove(actor)
        self._calls.forget(actor.start_call)
        ray.kill(actor.handle)

    def kill_all(self) -> None:
        # Waiting actors go first, or they would start on the CPUs that the others free.
        for actor in self.waiting + self.starting + self.ready:
            self.kill(actor)

    def _release_idle(self, seconds: float, keep: int) -> None:
        long_ago = time.monotonic() - seconds
        while not self._spec.embedded and len(self.ready) > keep and self._idle:
            if self._idle[0].last_seen >= long_ago:
                return
            self.kill(self._idle.popleft())

    def _ping(self, actor: Actor) -> None:
        self._calls.add(
            actor.handle.ping.remote(),
            lambda _: self.give_back(actor),
            lambda _: self.kill(actor),
            PING_SECONDS,
        )

    def _on_placed(self, actor: Actor, facts: dict[str, Any]) -> None:
        actor.node, actor.host = facts["node"], facts["host"]
        for difference in check_installation(facts, self._spec):
            self._say_once(difference)
        self.waiting.remove(actor)
        self.starting.append(actor)
        self._start(actor, may_compile=False)

    def _start(self, actor: Actor, may_compile: bool) -> None:
        actor.compiling = may_compile
        actor.start_call = self._calls.add(
            actor.handle.start.remote(self._make_worker, self._spec.folder, may_compile),
            partial(self._on_started, actor),
            partial(self._on_failed_start, actor),
            START_SECONDS,
        )

    def _on_started(self, actor: Actor, troubles: list[str] | None) -> None:
        if troubles is None:
            self._start(actor, may_compile=True)
            return
        for trouble in troubles:
            self._say_once(f"Warning: on {actor.host}, {trouble}")
        self._failed_rounds = 0
        self.starting.remove(actor)
        self.ready.append(actor)
        self.give_back(actor)

    def _on_failed_start(self, actor: Actor, error: Exception) -> None:
        self.kill(actor)
        cause = error.cause if isinstance(error, RayTaskError) else error
        if isinstance(cause, InputError):
            raise InputError(str(cause))
        words = f"{type(cause).__name__}: {' '.join(str(cause).split())[-400:]}"
        if isinstance(error, RayActorError) and actor.node:
            words = "each one crashed, was killed or ran out of memory"
        problem = f"workers cannot start on {actor.host}: {words}"
        if isinstance(cause, ImportError):
            raise InputError(problem)
        # Actors that go down together, as with their node, count once.
        if actor.requested > self._last_failure:
            self._failed_rounds += 1
            self._last_failure = time.monotonic()
        if isinstance(error, RayTaskError):  # an exception, unlike a death, would come again
            self._failed_rounds = START_ROUNDS
        if self._failed_rounds >= START_ROUNDS:
            if not (self.ready or self.starting):
                raise PoolError(problem)
            while self.waiting:
                self.kill(self.waiting[-1])
            if self.ready:
                self._say_once(f"{problem}; going on with the others")

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._notify(text)


def check_installation(facts: dict[str, Any], spec: ActorSpec) -> list[str]:
    """Raises InputError unless the node has this very package. Returns any lesser differences.

    `facts` is the answer of an actor's `identify`.
    """
    node, version = f"Ray node {facts['host']}", spec.versions["ntnrobust"]
    if facts.get("version", version) != version:
        raise InputError(
            f"{node} has ntnrobust version {facts['version']}, and this is {version}; {_ADVICE}"
        )
    if "broken" in facts:
        raise InputError(f"{node} cannot import ntnrobust ({facts['broken']}); {_ADVICE}")
    if "version" not in facts:
        raise InputError(f"ntnrobust {version} is not installed on {node}; {_ADVICE}")
    differences = [
        f"a worker's libraries differ from this process's ({change}), "
        "which can move the last digits of a result"
        for change in facts["changed_libraries"]
    ]
    if facts["source"] != spec.versions["ntnrobust_source"]:
        if not spec.embedded:
            raise InputError(
                f"{node} has another build of ntnrobust version {version}: "
                f"the source differs; {_ADVICE}"
            )
        differences.append(
            "ntnrobust's source has changed since this process loaded it: the workers run the "
            "new code, while the results are labelled with the old; restart the process"
        )
    return differences
