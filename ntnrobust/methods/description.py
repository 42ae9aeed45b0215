"""The text and the digest of a method that is given as a function, from what is in memory."""

import ast
import dis
import inspect
import io
import pickle
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from types import CodeType, ModuleType
from typing import Any

from ntnrobust.methods.digest import digest_of, statements_of, with_public_imports
from ntnrobust.methods.files import is_library_name, is_library_path
from ntnrobust.methods.reloading import (
    bytecode,
    check_reloaded,
    is_as_written,
    nested_code,
    sortable,
)

_DEFAULTS = "_defaults"  # ends the names that only record a function's default values
_QUANTILES = (1e-6, 0.01, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.99, 1 - 1e-6)


class Description:
    """The function as the text of a module, with all of the user's that it refers to.

    What has no text, such as an array, stands there as a hash. The text then tells one version
    from another, but is not `runnable`. The digest also covers what the text leaves out: the
    present contents of modules, classes and objects, which may differ from any source.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.runnable, self.modules, self.files = True, set[str](), set[str]()
        self.subclasses: list[type] = []
        self._lines: list[str] = []
        self._seen: dict[tuple[str, int], Any] = {}  # the values are kept, or ids would recur
        self._inside: set[int] = set()
        self._bindings: dict[str, str] = {}
        self._contents: list[tuple[str, Any]] = []
        name = getattr(function, "__name__", "")
        self.name = name if name.isidentifier() else "method"
        self._define(self.name, function)
        lines = "\n".join(["from __future__ import annotations", *self._lines, ""])
        self.text, runnable = with_public_imports(lines), self.runnable
        for name, value in self._contents:  # the list grows meanwhile
            self._define(name, value)
        self.runnable = runnable and not self.subclasses
        self.digest = digest_of(with_public_imports("\n".join(self._lines)))

    def _define(self, name: str, value: Any) -> None:
        if (name, id(value)) in self._seen or id(value) in self._inside:
            return
        self._seen[name, id(value)] = value
        home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        own = _is_users(home)
        if own and home in sys.modules:
            self.modules.add(home)
        if isinstance(value, ModuleType) and not own:
            self._bind(name, f"import {home} as {name}")
        elif isinstance(value, ModuleType):
            self._opaque(name, _source_of(value) or home)
            check_reloaded(value)
            self._note_contents(value)
        elif own and (inspect.isfunction(inspect.unwrap(value)) or inspect.isclass(value)):
            self._define_code(name, value)
        elif not own and (path := _import_path(value)):
            self._bind(name, f"from {path[0]} import {path[1]} as {name}")
        elif _is_literal(value):
            self._bind(name, f"{name} = {value!r}")
        else:
            self._inside.add(id(value))  # an object may refer back to itself
            self._define_object(name, value, own)
            self._inside.remove(id(value))

    def _bind(self, name: str, statement: str) -> None:
        """The text has one namespace, where two closures or modules may differ about a name."""
        self._lines.append(statement)
        if self._bindings.setdefault(name, statement) != statement and not name.endswith(_DEFAULTS):
            self.runnable = False

    def _note_contents(self, holder: Any) -> None:
        if ("", id(holder)) not in self._seen:
            self._seen["", id(holder)] = holder
            self._contents += [
                (f"{holder.__name__}_{key}", value)
                for key, value in sorted(vars(holder).items())
                if not key.startswith(("__", "_abc_"))
                and (inspect.isfunction(value) or not inspect.isclass(holder) or _is_data(value))
            ]

    def _define_object(self, name: str, value: Any, own: bool) -> None:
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
            (value.dist.name, value.args, value.kwds, value.ppf(_QUANTILES))
            if _is_law(value)
            else value
        )
        self._opaque(name, list(map(str, parts)) if parts else _hash_of(state))
        if not parts:
            self._contents += [(each.__name__, each) for each in _users_code_in(state)]

    def _define_code(self, name: str, value: Any) -> None:
        members = vars(value).values() if inspect.isclass(value) else [value]
        functions = [inspect.unwrap(getattr(m, "__func__", getattr(m, "fget", m))) for m in members]
        functions = [each for each in functions if inspect.isfunction(each)]
        text = _source_of(value) if value.__name__.isidentifier() else None
        if not all(map(is_as_written, functions)):
            text = None
        if inspect.isclass(value):
            subclasses = [each for each in type.__subclasses__(value) if is_users_code(each)]
            self.subclasses += subclasses
            self._contents += [(each.__name__, each) for each in (*value.__bases__, *subclasses)]
        if inspect.isclass(value) or inspect.isfunction(value):
            self._note_contents(value)
        spelled = {
            node.id for node in ast.walk(ast.parse(text or "")) if isinstance(node, ast.Name)
        }
        for function in functions:
            self.files.add(function.__code__.co_filename)
            for other, used in _referred(function, spelled):
                self._define(other, used)
            self._contents += [(each.__name__, each) for each in _users_imports(function.__code__)]
            defaults = function.__defaults__, function.__kwdefaults__
            if text is None:
                self._opaque(name, list(bytecode(function.__code__)))
                self._define(f"{name}{_DEFAULTS}", defaults)
            elif any(defaults):  # their values date from its definition, and the text's may not
                self._define(f"_{name}{_DEFAULTS}", defaults)
        if text is not None:
            self._bind(value.__name__, ast.unparse(statements_of(text)))
            if name != value.__name__:
                self._bind(name, f"{name} = {value.__name__}")
        elif inspect.isclass(value):
            self._opaque(name, {k: repr(v) for k, v in vars(value).items() if _is_literal(v)})

    def _opaque(self, name: str, content: Any) -> None:
        import joblib

        self.runnable = False
        self._lines.append(f"{name} = 'not stored: {joblib.hash(content)}'")


def _hash_of(value: Any) -> str:
    import cloudpickle
    import joblib

    try:
        return str(joblib.hash(sortable(value)))
    except Exception:  # it holds a lambda, or keys that cannot be sorted, as a torch optimiser does
        return str(joblib.hash(cloudpickle.dumps(value)))


def _is_law(value: Any) -> bool:
    return hasattr(value, "dist") and hasattr(value, "ppf") and hasattr(value, "kwds")


def _referred(function: Any, spelled: set[str]) -> Iterator[tuple[str, Any]]:
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    for name in sorted(
        {*_operands(function.__code__, "LOAD_GLOBAL", "LOAD_NAME"), *cells, *spelled}
    ):
        if name in cells:
            yield name, cells[name].cell_contents
        elif name in function.__globals__ and name not in function.__code__.co_varnames:
            yield name, function.__globals__[name]


def _operands(code: CodeType, *operations: str) -> list[str]:
    steps = (step for each in nested_code(code) for step in dis.get_instructions(each))
    return [step.argval for step in steps if step.opname in operations]


def _users_imports(code: CodeType) -> Iterator[ModuleType]:
    """The user's modules that are imported inside a function."""
    for name in _operands(code, "IMPORT_NAME"):
        if not is_library_name(name.partition(".")[0]):
            with suppress(ImportError, ValueError):
                yield import_module(name)


def _users_code_in(value: Any) -> list[Any]:
    """The user's functions and classes in a library's object, whose pickle only names them."""
    found = []

    class Finder(pickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            if not is_users_code(part):
                return None
            found.append(part)
            return 0

    with suppress(pickle.PicklingError, TypeError, AttributeError):
        Finder(io.BytesIO(), 5, buffer_callback=lambda _: None).dump(value)
    return found


def is_users_code(value: Any) -> bool:
    return (inspect.isfunction(value) or inspect.isclass(value)) and _is_users(value.__module__)


def _is_data(member: Any) -> bool:
    return not hasattr(type(member), "__get__")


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
    return top == "__main__" or not file or not is_library_path(file)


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
