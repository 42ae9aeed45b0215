"""A function that is given itself, as from a notebook: how it travels, and what it is made of."""

import ast
import dis
import inspect
import pickle
import sys
import sysconfig
import textwrap
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from ntnrobust.methods.reach import reachable


class Shipped:
    """Calling it gives the function. Pickled, it takes along the user's code that it refers to."""

    def __init__(self, function: Callable[..., Any], modules: set[str]) -> None:
        import cloudpickle  # only such methods need it

        with ExitStack() as stack:
            for name in modules - {"__main__", *cloudpickle.list_registry_pickle_by_value()}:
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            self._pickled = cloudpickle.dumps(function)
        self._function: Callable[..., Any] | None = function

    def __call__(self) -> Callable[..., Any]:
        self._function = self._function or pickle.loads(self._pickled)
        return self._function

    def __getstate__(self) -> dict[str, Any]:
        return {"_pickled": self._pickled, "_function": None}


class Description:
    """The function as the text of a module, with all of the user's that it refers to.

    What has no text, such as an array, stands there as a hash. The text then tells one version
    from another, but is not `runnable`.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.runnable, self.modules, self.files = True, set[str](), set[str]()
        self._lines: list[str] = []
        self._seen: set[tuple[str, int]] = set()
        name = getattr(function, "__name__", "")
        self.name = name if name.isidentifier() else "method"
        self._define(self.name, function)
        self.text = "from __future__ import annotations\n" + "\n".join(self._lines) + "\n"

    def _define(self, name: str, value: Any) -> None:
        if (name, id(value)) in self._seen:
            return
        self._seen.add((name, id(value)))
        home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        own = _is_users(home)
        if own and home in sys.modules:
            self.modules.add(home)
        if isinstance(value, ModuleType) and not own:
            self._lines.append(f"import {home} as {name}")
        elif isinstance(value, ModuleType):
            self._opaque(name, _source_of(value) or home)
        elif own and (inspect.isfunction(inspect.unwrap(value)) or inspect.isclass(value)):
            self._define_code(name, value)
        elif not own and (path := _import_path(value)):
            self._lines.append(f"from {path[0]} import {path[1]} as {name}")
        elif _is_literal(value):
            self._lines.append(f"{name} = {value!r}")
        else:
            self._define_object(name, value, own)

    def _define_object(self, name: str, value: Any, own: bool) -> None:
        import joblib

        parts: Any = None
        if isinstance(value, partial):
            parts = {"function": value.func, "arguments": value.args, "keywords": value.keywords}
        elif inspect.ismethod(value):
            parts = {value.__name__: value.__self__}
        elif own and hasattr(value, "__dict__"):
            parts = {"type": type(value), **vars(value)}
        elif isinstance(value, dict | list | tuple):
            parts = value if isinstance(value, dict) else dict(enumerate(value))
        for key, part in (parts or {}).items():
            self._define(f"{name}_{''.join(filter(str.isalnum, str(key)))}", part)
        # A frozen scipy law holds a copy of the global random state, which says nothing about it.
        state = (
            (value.dist.name, value.args, value.kwds, value.ppf(_SHARES))
            if _is_law(value)
            else value
        )
        self._opaque(name, list(map(str, parts)) if parts else joblib.hash(state))

    def _define_code(self, name: str, value: Any) -> None:
        members = vars(value).values() if inspect.isclass(value) else [value]
        functions = [inspect.unwrap(getattr(m, "__func__", getattr(m, "fget", m))) for m in members]
        functions = [each for each in functions if inspect.isfunction(each)]
        text = _source_of(value) if value.__name__.isidentifier() else None
        spelled = {
            node.id for node in ast.walk(ast.parse(text or "")) if isinstance(node, ast.Name)
        }
        for function in functions:
            self.files.add(function.__code__.co_filename)
            for other, used in _referred(function, spelled):
                self._define(other, used)
            if text is None:
                self._opaque(name, list(_bytecode(function.__code__)))
                self._define(f"{name}_defaults", (function.__defaults__, function.__kwdefaults__))
            elif (
                function.__defaults__ or function.__kwdefaults__
            ):  # as they were when it was defined
                self._define(f"_{name}_defaults", (function.__defaults__, function.__kwdefaults__))
        if text is not None:
            self._lines.append(ast.unparse(reachable(text, None)))
            self._lines += [f"{name} = {value.__name__}"] * (name != value.__name__)
        elif inspect.isclass(value):
            self._opaque(name, {k: repr(v) for k, v in vars(value).items() if _is_literal(v)})

    def _opaque(self, name: str, content: Any) -> None:
        import joblib

        self.runnable = False
        self._lines.append(f"{name} = 'not stored: {joblib.hash(content)}'")


_SHARES = (1e-6, 0.01, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.99, 1 - 1e-6)


def _is_law(value: Any) -> bool:
    return hasattr(value, "dist") and hasattr(value, "ppf") and hasattr(value, "kwds")


def _referred(function: Any, spelled: set[str]) -> Iterator[tuple[str, Any]]:
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    for name in sorted({*_global_names(function.__code__), *cells, *spelled}):
        if name in cells:
            yield name, cells[name].cell_contents
        elif name in function.__globals__ and name not in function.__code__.co_varnames:
            yield name, function.__globals__[name]


def _global_names(code: CodeType) -> Iterator[str]:
    loads = (
        step for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
    yield from (step.argval for step in loads)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _bytecode(code: CodeType) -> Iterator[Any]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        yield from _bytecode(constant) if isinstance(constant, CodeType) else [constant]


def _source_of(value: Any) -> str | None:
    try:
        text = textwrap.dedent(inspect.getsource(value))
        ast.parse(text)
    except (OSError, TypeError, SyntaxError):
        return None
    return text


def _is_users(module: str | None) -> bool:
    """Whether it is neither installed, nor part of Python or of this package."""
    top = (module or "builtins").partition(".")[0]
    if top == "ntnrobust" or top in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    libraries = (sysconfig.get_path(each) for each in ("purelib", "platlib"))
    return top == "__main__" or not file or not any(map(Path(file).is_relative_to, libraries))


def _import_path(value: Any) -> tuple[str, str] | None:
    """Where a library keeps this very object, if it has a name there."""
    name = getattr(value, "__name__", None) or getattr(value, "name", None)
    home = getattr(value, "__module__", None) or type(value).__module__
    if isinstance(name, str) and getattr(sys.modules.get(home), name, None) is value:
        return home, name
    return None


def _is_literal(value: Any) -> bool:
    if isinstance(value, dict):
        return all(map(_is_literal, value.items()))
    if type(value) in (list, tuple):
        return all(map(_is_literal, value))
    return (
        value is None
        or type(value) in (bool, int, str, bytes)
        or (type(value) in (float, complex) and abs(value) < float("inf"))
    )
