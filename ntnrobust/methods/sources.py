"""A function in a user's files, held as text, so that it runs where those files are not."""

import ast
import builtins
import hashlib
import importlib
import linecache
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from ntnrobust.methods.reach import reachable
from ntnrobust.model.errors import InputError, shown

MAX_BYTES = 2_000_000


@dataclass(frozen=True, eq=False)
class Sources:
    """`texts` has the entry's file and the user's modules that it imports, by relative path."""

    entry: str
    function: str
    texts: Mapping[str, str]
    package: str = ""  # for an installed module, whose relative imports go to the installation
    folder: str = field(default="", repr=False)  # where the files were read, if on this machine

    def __call__(self) -> Any:
        """The function. The files run once in a process, under a name of their own."""
        if self._prefix not in sys.modules:
            sys.meta_path.insert(0, _Importer(self._prefix, self))
        module = importlib.import_module(f"{self._prefix}.{_module_of(self.entry)}")
        found = getattr(module, self.function, None)
        if not callable(found):
            raise LookupError(f"{self.entry} has no function {self.function}")
        return found

    def essence(self) -> str:
        """The code that the function can depend on, in a form that ignores layout."""
        parts = {self.entry: reachable(self.texts[self.entry], self.function)}
        waiting = [self.entry]
        while waiting:
            path = waiting.pop()
            for other in _files_imported(path, parts[path]):
                if other in self.texts and other not in parts:
                    parts[other] = reachable(self.texts[other], None)
                    waiting.append(other)
        return "\n".join([self.function, *map(ast.unparse, parts.values())])

    @cached_property
    def _prefix(self) -> str:
        content = repr((sorted(self.texts.items()), self.package, self.folder)).encode()
        return f"_ntnrobust_user_{hashlib.sha256(content).hexdigest()[:16]}"


def read_sources(use: str, folder: Path) -> Sources:
    """From "file.py:function", relative to `folder`, or "package.module:function"."""
    place, _, function = (part.strip() for part in use.rpartition(":"))
    if not place or not function.isidentifier():
        raise InputError(
            f'use is {shown(use)}; it must be "file.py:function" or "package.module:function"'
        )
    if place.endswith(".py"):
        path = folder / Path(place).expanduser()
        return _gathered(path.parent, path.name, function)
    for entry in _files_of(place):
        if (folder / entry).is_file():
            return _gathered(folder, entry, function)
    path = _installed_file(place)
    root = path.parents[place.count(".") + (path.name == "__init__.py")]
    if not any(root.is_relative_to(sysconfig.get_path(each)) for each in ("purelib", "stdlib")):
        return _gathered(root, path.relative_to(root).as_posix(), function)
    name, package = f"{place.replace('.', '_')}.py", ".".join(path.parent.relative_to(root).parts)
    return Sources(name, function, {name: _text_of(path)}, package)


def _installed_file(module: str) -> Path:
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):
        spec = None
    if spec is None or not (spec.origin or "").endswith(".py"):
        raise InputError(
            f"there is no Python module {shown(module)}; for a file, write {module}.py:function"
        )
    return Path(spec.origin or "")


def _gathered(root: Path, entry: str, function: str) -> Sources:
    texts: dict[str, str] = {}
    waiting = [entry]
    while waiting:
        if (path := waiting.pop()) not in texts:
            texts[path] = _text_of(root / path)
            imported = _files_imported(path, ast.parse(texts[path]))
            waiting += [each for each in imported if (root / each).is_file()]
    if sum(map(len, texts.values())) > MAX_BYTES:
        raise InputError(f"{entry} and what it imports are over {MAX_BYTES:,} bytes; install them")
    return Sources(entry, function, texts, folder=str(root.resolve()))


def _text_of(path: Path) -> str:
    try:
        text = decode_source(path.read_bytes())
        ast.parse(text)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except SyntaxError as error:
        line = f", line {error.lineno}" if error.lineno else ""
        raise InputError(f"{path}{line} is not valid Python: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{path} has a wrong encoding; save it as UTF-8 ({error})") from None
    return text


def _files_imported(path: str, tree: ast.AST) -> Iterator[str]:
    """Every file, below the root, that the imports in this one could mean."""
    package = path.split("/")[:-1]
    modules = [".".join(package)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            modules += [".".join([*base, node.module or "", alias.name]) for alias in node.names]
    for module in modules:
        parts = [part for part in module.split(".") if part]
        # The workers have their own copy of this package, also where it lies beside the study.
        for depth in range(len(parts) if parts[:1] != ["ntnrobust"] else 0):
            yield from _files_of(".".join(parts[: depth + 1]))


def _files_of(module: str) -> tuple[str, str]:
    stem = module.replace(".", "/")
    return f"{stem}/__init__.py", f"{stem}.py"


def _module_of(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace(".", "_").replace("/", ".")


class _Importer(MetaPathFinder, Loader):
    """Serves the texts as modules of one package, where their imports of each other go too."""

    def __init__(self, prefix: str, sources: Sources) -> None:
        self._prefix, self._sources = prefix, sources
        self._paths = {f"{prefix}.{_module_of(path)}": path for path in sources.texts}

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        holds_others = any(other.startswith(f"{name}.") for other in self._paths)
        if name not in self._paths and not holds_others:
            return None
        is_package = holds_others or self._paths[name].endswith("__init__.py")
        return ModuleSpec(name, self, is_package=is_package)

    def exec_module(self, module: ModuleType) -> None:
        if path := self._paths.get(module.__name__):
            text = self._sources.texts[path]
            linecache.cache[path] = len(text), None, text.splitlines(keepends=True), path
            module.__file__ = str(Path(self._sources.folder, path))
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
            exec(compile(text, path, "exec", dont_inherit=True), vars(module))

    def _import(
        self, name: str, scope: Any = None, local: Any = None, wanted: Any = (), level: int = 0
    ) -> Any:
        top = f"{self._prefix}.{name.partition('.')[0]}"
        if level and self._sources.package:
            return __import__(name, {"__package__": self._sources.package}, local, wanted, level)
        if level or self.find_spec(top) is None:
            return __import__(name, scope, local, wanted, level)
        module = __import__(f"{self._prefix}.{name}", scope, local, wanted or ("__name__",))
        return module if wanted else sys.modules[top]
