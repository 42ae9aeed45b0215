"""A method as the rest of the package calls it. Whatever a user's method does wrong is named."""

import copy
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from pkgutil import resolve_name
from typing import Any

from ntnrobust.methods.alarm import Overtime, time_limit
from ntnrobust.methods.table import BUILT_IN, Kind
from ntnrobust.model.errors import InputError
from ntnrobust.model.rules import Choice, checked

Function = Callable[..., Any]


class MethodError(InputError):
    """A user's method has raised, hung or returned nonsense. The message names it."""


@dataclass(frozen=True, eq=False)
class Method:
    """`load` gives the function, and can be pickled. `record` is what a cube keeps of it."""

    kind: Kind
    name: str
    load: Callable[[], Function]
    built_in: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    record: Mapping[str, Any] = field(default_factory=dict)
    files: tuple[str, ...] = ()  # the names under which its code appears in a traceback
    seconds: float | None = None  # the longest that one call may take

    def __str__(self) -> str:
        kind = "topology generator" if self.kind is Kind.TOPOLOGIES else self.kind.replace("_", " ")
        return f'{kind} "{self.name}"'

    def __call__(self, *arguments: Any, seed: Any = None) -> Any:
        with self.running():
            return self.load()(*arguments, **copy.deepcopy(dict(self.options)))

    @contextmanager
    def running(self) -> Iterator[None]:
        """For a call of the method, or of anything that it has returned."""
        if self.built_in:
            yield
            return
        try:
            with time_limit(self.seconds):
                yield
        except Overtime as error:
            problem = f"was stopped after {self.seconds:g} s"
            raise MethodError(f"{self} {problem}{self._place_of(error)}") from error
        except (Exception, SystemExit) as error:
            problem = f"{type(error).__name__}: {error}".removesuffix(": ")
            raise MethodError(f"{self} raised{self._place_of(error)}: {problem}") from error

    def fault(self, problem: str) -> MethodError:
        return MethodError(f"{self} {problem}")

    def _place_of(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename in self.files]
        if not own:
            return ""
        name = own[-1].filename.replace("\\", "/").rpartition("/")[2]
        return f" at {name}, line {own[-1].lineno}"


@cache
def built_in(kind: Kind, name: str) -> Method:
    return Method(kind, name, partial(resolve_name, BUILT_IN[kind][name]), built_in=True)


def method_of(kind: Kind, given: Any) -> Method:
    """From a built-in method's name, a function, or a method. Raises InputError for all else."""
    if isinstance(given, Method):
        return given
    if callable(given):
        name = getattr(given, "__name__", type(given).__name__)
        return Method(kind, name, lambda: given, files=code_files(given))
    return built_in(kind, checked(str(kind), given, Choice(tuple(BUILT_IN[kind]))))


def check_route(method: Method, route: str) -> None:
    if route != "optimized" and not method.built_in:
        raise InputError(
            f'route "{route}" is for the built-in solvers; {method} picks its own path'
        )


def code_files(function: Any) -> tuple[str, ...]:
    while isinstance(function, partial):
        function = function.func
    parts: Any = (function, getattr(function, "__wrapped__", None), type(function).__call__)
    return tuple(part.__code__.co_filename for part in parts if hasattr(part, "__code__"))
