"""A method as the rest of the package calls it. Whatever a user's method does wrong is named."""

import copy
import os
import random
import signal
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pkgutil import resolve_name
from typing import Any, cast

import numpy as np

from ntnrobust.methods.alarm import Overtime, time_limit
from ntnrobust.methods.code import OwnCode
from ntnrobust.methods.digest import digest_of
from ntnrobust.methods.output import captured
from ntnrobust.methods.table import BUILT_IN, Kind
from ntnrobust.model.errors import InputError
from ntnrobust.model.rules import Choice, checked

Function = Callable[..., Any]

CALL_SECONDS = 300.0  # the longest that a call in a study may take, unless the study says otherwise

# A running method has the process's modules, streams and global generators to itself.
_ONE_AT_A_TIME = threading.RLock()


class MethodError(InputError):
    """A user's method has raised, hung or returned nonsense. The message names it."""


@dataclass(frozen=True, eq=False, repr=False)
class Method:
    """`load` gives the function. Where a study defines the method, it is an `OwnCode`."""

    kind: Kind
    name: str
    load: Callable[[], Function]
    built_in: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    records: tuple[str, ...] = ()  # the numbers of a solver that a cube stores
    seconds: float | None = None  # the longest that one call may take
    stored: Mapping[str, Any] | None = None  # its record, if it comes from a cube

    def __str__(self) -> str:
        kind = "topology generator" if self.kind is Kind.TOPOLOGIES else self.kind.replace("_", " ")
        return f'{kind} "{self.name}"'

    __repr__ = __str__  # a scenario may hold a policy, and shows it

    @property
    def record(self) -> Mapping[str, Any]:
        """What a cube keeps of it. A trial call may still add modules that it finds."""
        if not isinstance(self.load, OwnCode) or self.stored:
            return self.stored or {}
        record = self.load.record() | {"options": self.options}
        if files := {name: file.digest for name, file in self.load.data.items()}:
            record |= {"files": files, "code": digest_of([record["code"], files])}
        if self.records:
            record["records"] = self.records
        return record | {"digest": digest_of([record["code"], self.options])}

    def __call__(self, *arguments: Any, seed: np.random.SeedSequence | None = None) -> Any:
        """`seed` is for the global random generators, where a study defines the method."""
        with self.running():
            function = self.load()
            if self._is_seeded:
                _seed_globals(seed)
            return function(*arguments, **copy.deepcopy(dict(self.options)))

    def prepare(self) -> None:
        """Imports its modules, which may take longer than a call may."""
        with replace(self, seconds=self.seconds and max(self.seconds, CALL_SECONDS)).running():
            self.load()

    @contextmanager
    def running(self, seed: np.random.SeedSequence | None = None) -> Iterator[None]:
        """For a call of the method, or of anything that it has returned."""
        if self.built_in:
            yield
            return
        try:
            with ExitStack() as stack:
                if isinstance(self.load, OwnCode):
                    stack.enter_context(_ONE_AT_A_TIME)
                    stack.enter_context(_plain_forks())
                    stack.enter_context(captured(str(self)))
                    stack.enter_context(self.load.active())
                if self._is_seeded:
                    stack.enter_context(seeded_globals(seed))
                with time_limit(self.seconds):
                    yield
        except Overtime as error:
            if type(error) is not Overtime:  # of an enclosing limit
                raise
            place = self._place_of(error)
            problem = f"{'was stopped after' if place else 'took more than'} {self.seconds:g} s"
            raise MethodError(f"{self} {problem}{place}") from error
        except (Exception, SystemExit) as error:
            problem = f"{type(error).__name__}: {error}".removesuffix(": ")
            raise MethodError(f"{self} raised{self._place_of(error)}: {problem}") from error

    def fault(self, problem: str) -> MethodError:
        return MethodError(f"{self} {problem}")

    @property
    def _is_seeded(self) -> bool:
        """A generator draws all its topologies in turn, under one seed. A policy has no `rng`."""
        if self.kind is Kind.POLICY:
            return True
        return isinstance(self.load, OwnCode) and self.kind is not Kind.TOPOLOGIES

    def _place_of(self, error: BaseException) -> str:
        frames = error.stack if isinstance(error, Overtime) else ()
        frames = frames or traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename in getattr(self.load, "filenames", ())]
        if not own:
            return ""
        name = own[-1].filename.replace("\\", "/").rpartition("/")[2]
        return f" at {name}, line {own[-1].lineno}"


@contextmanager
def seeded_globals(seed: np.random.SeedSequence | None) -> Iterator[None]:
    """Seeds the global generators of NumPy and `random`, and gives the caller's back afterwards."""
    states = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
    _seed_globals(seed)
    try:
        yield
    finally:
        np.random.set_state(states[0])  # noqa: NPY002
        random.setstate(states[1])


def _seed_globals(seed: np.random.SeedSequence | None) -> None:
    words = (seed or np.random.SeedSequence(0)).generate_state(4)
    np.random.seed(words)  # noqa: NPY002
    random.seed(words.tobytes())


_running: list[None] = []  # an entry for each method that is running


@contextmanager
def _plain_forks() -> Iterator[None]:
    """A child that is forked in the block ends when it is told to, as in plain Python.

    The driver and Ray both handle SIGTERM. A child that inherited their handlers would print a
    traceback when its pool closes, or miss the signal and leave the pool waiting for ever.
    """
    _watch_forks()
    _running.append(None)
    try:
        yield
    finally:
        _running.pop()


@cache
def _watch_forks() -> None:
    def hold() -> None:
        if _running:
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])

    def release() -> None:
        if _running:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])

    def in_child() -> None:
        if _running:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            release()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=hold, after_in_parent=release, after_in_child=in_child)


@cache
def built_in(kind: Kind, name: str) -> Method:
    return Method(kind, name, partial(resolve_name, BUILT_IN[kind][name]), built_in=True)


def method_of(kind: Kind, given: Any) -> Method:
    """From a built-in method's name, a function, or a method. Raises InputError for all else."""
    if isinstance(given, Method):
        return given
    if callable(given):
        name = getattr(given, "__name__", type(given).__name__)
        return Method(kind, name, _Given(given))
    return built_in(kind, checked(str(kind), given, Choice(tuple(BUILT_IN[kind]))))


def check_route(method: Method, route: str) -> None:
    if route != "optimized" and not method.built_in:
        raise InputError(
            f'route "{route}" is for the built-in solvers; {method} picks its own path'
        )


class _Given:
    """A function that is passed to `solve` or `stress_test`, and runs as it is."""

    def __init__(self, function: Any) -> None:
        self._function = function
        parts: list[Any] = []
        while isinstance(function, partial):
            parts, function = [*parts, *function.args], function.func
        parts += [function, getattr(function, "__wrapped__", None), type(function).__call__]
        self.filenames = {part.__code__.co_filename for part in parts if hasattr(part, "__code__")}

    def __call__(self) -> Function:
        return cast(Function, self._function)
