"""Notices a module whose file was edited after Python had imported it."""

import ast
import sys
from collections.abc import Iterator
from functools import lru_cache
from importlib.machinery import SourceFileLoader
from importlib.util import decode_source
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from ntnrobust.methods.digest import statements_of
from ntnrobust.model.errors import InputError

# For each module, the import in which it was first seen, and its code at that time.
_first_seen: dict[str, tuple[Any, str]] = {}


def is_as_written(function: Any) -> bool:
    """Whether the function's file holds the code that it runs. Raises if a reload would help.

    A function of a notebook has no such file, and one that an import hook has compiled cannot be
    compared with it.
    """
    module = sys.modules.get(function.__globals__.get("__name__"))
    code, text = function.__code__, module and _text_of(module)
    if not module or not text or code.co_filename != module.__file__:
        return True
    check_reloaded(module)
    written = (each for each in _codes_in(text) if each.co_qualname == code.co_qualname)
    if any(_fingerprint(each) == _fingerprint(code) for each in written):
        return True
    import psutil  # only now, since it is slow to import

    is_edited = Path(code.co_filename).stat().st_mtime > psutil.Process().create_time() - 1
    if is_edited and module.__name__ != "__main__":
        raise _not_reloaded(module)
    return False


def check_reloaded(module: ModuleType) -> None:
    """Raises if the file has changed since a study last used this import of the module."""
    if module.__name__ == "__main__" or not (text := _text_of(module)):
        return
    code = ast.unparse(statements_of(text))
    spec, seen = _first_seen.get(module.__name__, (None, ""))
    if spec is module.__spec__ and seen != code:
        raise _not_reloaded(module)
    _first_seen[module.__name__] = module.__spec__, code


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of all functions and classes inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def bytecode(code: CodeType) -> Iterator[Any]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        yield from bytecode(constant) if isinstance(constant, CodeType) else [sortable(constant)]


def sortable(value: Any) -> Any:
    """joblib sorts a set before it hashes it, but not a frozenset, whose order varies."""
    return set(value) if isinstance(value, frozenset) else value


def _not_reloaded(module: ModuleType) -> InputError:
    return InputError(
        f"{Path(module.__file__ or '').name} has been edited since Python imported it, so its old "
        f"code would run. Reload it with importlib.reload({module.__name__}) and import anew what "
        'came from it, or restart Python. A method named as "file.py:function" needs no reload'
    )


def _text_of(module: ModuleType) -> str | None:
    if type(getattr(module, "__loader__", None)) is not SourceFileLoader:
        return None
    try:
        text = decode_source(Path(module.__file__ or "").read_bytes())
        _codes_in(text)
    except (OSError, SyntaxError, ValueError):
        return None
    return text


@lru_cache(maxsize=16)
def _codes_in(text: str) -> list[CodeType]:
    return list(nested_code(compile(text, "", "exec", dont_inherit=True)))


def _fingerprint(code: CodeType) -> list[Any]:
    """The line counts, since `inspect` finds a function's source by it."""
    parts = (each if isinstance(each, set) else repr(each) for each in bytecode(code))
    return [code.co_firstlineno, *parts]
