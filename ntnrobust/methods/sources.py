"""A function in a user's files. Their text is read once, and that text is what runs anywhere.

While the function runs, its modules stand in `sys.modules` under their real names, as pickle, numba
and child processes need. Afterwards they make way for whatever the user has imported under those
names, which may be older.
"""

import ast
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module, invalidate_caches
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder
from importlib.util import cache_from_source, decode_source, find_spec
from io import BytesIO
from itertools import takewhile
from pathlib import Path
from tokenize import detect_encoding
from types import ModuleType
from typing import Any

from ntnrobust.methods.code import OwnCode
from ntnrobust.methods.digest import counted_code, digest_of, files_imported, files_of
from ntnrobust.methods.files import File, absolute, is_library_name, is_library_path
from ntnrobust.model.errors import InputError, shown

MAX_BYTES = 2_000_000

# The package for a file that cannot have its own name: a library has it, or it imports from ".".
_ALIAS = "_own_method"
_ALIAS_FILE, _ALIAS_TEXT = f"{_ALIAS}/__init__.py", b"__path__ = [__path__[0] + '/..']\n"


class Sources(OwnCode, MetaPathFinder, Loader):
    """`files` has the user's modules by the path that their name spells, as in "pack/deep.py".

    They are those that `entry` imports from its own folder, and those that it is seen to import
    from elsewhere until `settle`. `home` is the study's folder, and `package` that of an entry
    which is installed.
    """

    def __init__(
        self,
        entry: str,
        function: str,
        files: dict[str, File],
        home: Path,
        data: dict[str, File],
        package: str | None = None,
    ) -> None:
        self.entry, self.function, self.files = entry, function, files
        self._home, self._package, self._settled = absolute(home), package, False
        self._root = _base_of(files[entry].path, entry)
        self._found_by_running: set[str] = set()
        super().__init__(data)
        given = set(files)
        self._gather([self._root] if package is None else [])
        self._neighbours = files.keys() - given
        nodes = ast.walk(ast.parse(self._text(entry))) if "/" not in entry else ()
        relative = any(isinstance(node, ast.ImportFrom) and node.level for node in nodes)
        name = _module_of(entry)
        needs_alias = relative or is_library_name(name) or package is not None
        self._name = f"{_ALIAS}.{name}" if needs_alias else name

    def _reset(self) -> None:
        super()._reset()
        self._function: Callable[..., Any] | None = None
        self._modules: dict[str, ModuleType] = {}
        self._foreign: set[str] = set()  # names in sys.modules that are none of its business
        self._path: tuple[list[str], list[str]] | None = None  # before and after Python's own
        self._outer_path: list[str] = []

    def __call__(self) -> Callable[..., Any]:
        if self._function is None:
            _forget_older_code(self.files)
            module = self._installed_module() or import_module(self._name)
            if not callable(function := getattr(module, self.function, None)):
                raise LookupError(f"{self.entry} has no function {self.function}")
            self._function = function
        return self._function

    def record(self) -> dict[str, Any]:
        places = {path: Path(file.path) for path, file in self.files.items()}
        return {
            "use": f"{self.entry}:{self.function}",
            "code": self._digest,
            "source": {path: self._text(path) for path in sorted(self.files)},
            "places": {
                path: place.relative_to(self._home).as_posix()
                for path, place in sorted(places.items())
                if self._package is None and place.is_relative_to(self._home)
            },
            "package": self._package or "",
            "runnable": True,
        }

    def settle(self) -> None:
        if not self._settled and self._package is None:
            self._gather(self._folders())  # for imports in branches that have not run yet
        self._settled = True

    @contextmanager
    def active(self) -> Iterator[None]:
        if self._path is None:
            # Before the libraries as in plain Python, unless one of them would then be hidden.
            hides = any(is_library_name(file.stem) for file in Path(self._root).glob("*.py"))
            root = [self._root] * (self._package is None)
            self._path = ([], root) if hides else (root, [])
        outer_path, (before, after) = sys.path, self._path
        with super().active():
            copies = self._copies_for_children()
            early = [] if self._root in after else copies
            # The lists are replaced, not changed, since another thread may be importing.
            sys.path = [*early, *before, *outer_path, *copies, *after]
            self._outer_path = [*outer_path, *copies]
            outer_modules = self._take_modules()
            sys.modules.update(self._modules)
            sys.meta_path = [self, *sys.meta_path]
            try:
                yield
            finally:
                self._path = self._added_to_path()
                sys.meta_path = [finder for finder in sys.meta_path if finder is not self]
                self._modules = self._take_modules()
                sys.modules.update(outer_modules)
                outer_path += [p for p in sys.path if p not in outer_path and is_library_path(p)]
                sys.path = outer_path

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if path is None and not self._settled:
            self._yield_to_path(name)
        if spec := self._own_spec(name):
            return spec
        finders = (each for each in sys.meta_path if not isinstance(each, Sources))
        specs = (
            each.find_spec(name, path, target) for each in finders if hasattr(each, "find_spec")
        )
        spec = next(filter(None, specs), None)
        origin = spec and spec.origin
        if not origin or not origin.endswith(".py") or not self._is_users(name, origin):
            return spec
        if self._settled:
            raise RuntimeError(
                f"it imports {Path(origin).name} in a way that its digest has not seen; "
                f"import it at the top of {self.entry}"
            )
        plain = name.removeprefix(f"{_ALIAS}.")
        found = files_of(plain)[Path(origin).name != "__init__.py"]
        self.files[found] = _source_file(Path(origin))
        self._found_by_running.add(found)
        self._gather([self._root, _base_of(origin, found)])
        return self._own_spec(name)

    def exec_module(self, module: ModuleType) -> None:
        spec: Any = module.__spec__
        if not (path := spec.loader_state):
            return
        file, text = self.files[path], self._text(path)
        # numba's cache goes by this one file's date, and would miss a change in any other.
        is_cached = "numba" in text and "cache" in text
        filename = file.path if file.is_in_place() and not is_cached else self._copy_of(file.path)
        self.filenames.add(filename := str(filename))
        if self._package is not None and path == self.entry:
            module.__package__, module.__spec__ = self._package, None
        exec(compile(text, filename, "exec", dont_inherit=True), vars(module))

    def _yield_to_path(self, name: str) -> None:
        """A folder that the code has put first on `sys.path` goes before the entry's own."""
        if guessed := {path for path in self._neighbours if _top(_module_of(path)) == name}:
            earlier = takewhile(lambda folder: folder != self._root, self._added_to_path()[0])
            spec = PathFinder.find_spec(name, list(earlier))
            if spec and spec.origin:
                self._neighbours -= guessed
                self.files = {path: self.files[path] for path in self.files.keys() - guessed}

    def _own_spec(self, name: str) -> ModuleSpec | None:
        plain = name.removeprefix(_ALIAS).removeprefix(".") if _top(name) == _ALIAS else name
        if plain == name and f"{_ALIAS}.{name}" == self._name and is_library_name(name):
            return None
        path = next((each for each in self.files if _module_of(each) == plain), None)
        inner = [each for each in self.files if _module_of(each).startswith(f"{plain}.")]
        if plain and not path and not inner:
            return None
        spec = ModuleSpec(name, self, loader_state=path)
        if path:
            origin = self.files[path].path
            spec.origin = origin if self._uses_originals else str(self._copy_of(origin))
            spec.has_location = True
        if not path or path.endswith("/__init__.py"):
            known = path or next(iter(inner), self.entry)
            folder = Path(_base_of(self.files[known].path, known), *plain.split("."))
            spec.submodule_search_locations = [str(folder)]
        return spec

    def _installed_module(self) -> ModuleType | None:
        """The entry as this machine has it installed, if that is the same."""
        if self._package is None:
            return None
        stem, prefix = Path(self.entry).stem, self._package.replace(".", "_")
        name = f"{self._package}.{stem.removeprefix(prefix).removeprefix('_')}" if prefix else stem
        with suppress(InputError):
            place = _installed_file(name := name.strip("."))
            if _source_file(place).digest == self.files[self.entry].digest:
                self.filenames.add(str(place))
                return import_module(name)
        return None

    def _gather(self, folders: list[str]) -> None:
        """Adds the files in these folders that the code imports by name."""

        def text_of(path: str) -> str | None:
            for folder in folders:
                if path in self.files or not (place := Path(folder, path)).is_file():
                    continue
                if folder == self._root or _is_users_package(folder, _top(_module_of(path))):
                    self.files[path] = _source_file(place)
            return self._text(path) if path in self.files else None

        code = counted_code(self.entry, self.function, text_of, self._found_by_running)
        if sum(len(file.content or b"") for file in self.files.values()) > MAX_BYTES:
            raise InputError(
                f"{self.entry} and what it imports are over {MAX_BYTES:,} bytes; install them"
            )
        self._digest = digest_of([self.function, {p: ast.unparse(code[p]) for p in code}])
        imported = {each for path in code for each in files_imported(path, code[path])}
        self._imported = {_top(_module_of(path)) for path in imported}
        self._tops = {_top(_module_of(path)) for path in self.files}
        self._tops -= set(filter(is_library_name, [_module_of(self.entry)]))
        self._foreign, self._copies = set(), None

    def _is_users(self, name: str, location: str) -> bool:
        """Whether a module that the code imports from there is part of the method."""
        top = _top(name)
        if top in ("ntnrobust", "__main__", "__mp_main__") or is_library_path(location):
            return False
        base = _base_of(location, files_of(name)[Path(location).name != "__init__.py"])
        is_near = top in self._imported or top == _ALIAS or base in self._folders()
        return is_near and not _is_library_in_place(base, top)

    def _folders(self) -> list[str]:
        before, after = self._added_to_path() if self in sys.meta_path else self._path or ([], [])
        bases = (_base_of(file.path, path) for path, file in self.files.items())
        return list(dict.fromkeys(map(absolute, [self._root, *before, *after, *bases])))

    def _added_to_path(self) -> tuple[list[str], list[str]]:
        outer = self._outer_path
        first = next((n for n, entry in enumerate(sys.path) if is_library_path(str(entry))), 0)
        before, after = (
            list(dict.fromkeys(p for p in map(str, part) if p not in outer or p == self._root))
            for part in (sys.path[:first], sys.path[first:])
        )
        return before, after

    def _take_modules(self) -> dict[str, ModuleType]:
        """Removes from `sys.modules` whatever has the name of a module of the method, or might."""
        taken = {}
        for name in sys.modules.keys() - self._foreign:
            file = str(getattr(sys.modules.get(name), "__dict__", {}).get("__file__") or "")
            is_source = file.endswith(".py")
            is_own = _top(name) in (_ALIAS, *self._tops) and (is_source or not file)
            if is_own or (is_source and self._is_users(name, file)):
                taken[name] = sys.modules.pop(name)
            else:
                self._foreign.add(name)
        return taken

    def _copies_for_children(self) -> list[str]:
        """A child process imports from the disk, where the files may be missing or edited."""
        in_place = all(file.is_in_place() for file in self.files.values())
        if self._package is not None or (
            in_place and self._uses_originals and _top(self._name) != _ALIAS
        ):
            return []
        bases = (_base_of(file.path, path) for path, file in self.files.items())
        return [str(self._copy_of(base)) for base in dict.fromkeys(bases)]

    def _all_files(self) -> dict[str, File]:
        alias = File.holding(Path(self._root, _ALIAS_FILE), _ALIAS_TEXT)
        return {**self.data, **{f"/{path}": file for path, file in self.files.items()}, "": alias}

    def _text(self, path: str) -> str:
        return decode_source(self.files[path].content or b"")


def read_sources(use: str, folder: Path, data: dict[str, File]) -> Sources:
    """From "file.py:function", relative to `folder`, or "package.module:function". Runs no code."""
    place, _, function = (part.strip() for part in use.rpartition(":"))
    if not place or not function.isidentifier():
        raise InputError(
            f'use is {shown(use)}; it must be "file.py:function" or "package.module:function"'
        )
    package = None
    if place.endswith(".py"):
        path = folder / Path(place).expanduser()
        entry = path.name
    elif entry := next((each for each in files_of(place) if (folder / each).is_file()), ""):
        path = folder / entry
    else:
        path = _installed_file(place)
        entry = files_of(place)[path.name != "__init__.py"]
        if is_library_path(str(path)):
            entry, package = f"{place.replace('.', '_')}.py", ".".join(entry.split("/")[:-1])
    return Sources(entry, function, {entry: _source_file(path)}, folder, data, package)


def stored_sources(record: Mapping[str, Any], data: dict[str, File]) -> Sources:
    """The code that a cube has kept, as if its study file lay in the working folder."""
    entry, _, function = record["use"].rpartition(":")
    places, files = record.get("places", {}), {}
    for path, text in record["source"].items():
        encoding, _ = detect_encoding(BytesIO(text.encode()).readline)
        files[path] = File.holding(places.get(path, path), text.encode(encoding))
    return Sources(entry, function, files, Path(), data, record["package"] or None)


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


def _source_file(path: Path) -> File:
    try:
        saved = File.holding(path, path.read_bytes())
        ast.parse(decode_source(saved.content or b""))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except SyntaxError as error:
        line = f", line {error.lineno}" if error.lineno else ""
        raise InputError(f"{path}{line} is not valid Python: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{path} has a wrong encoding; save it as UTF-8 ({error})") from None
    return saved


def _is_users_package(base: str, top: str) -> bool:
    return not (is_library_path(base) or is_library_name(top) or _is_library_in_place(base, top))


@cache
def _is_library_in_place(base: str, top: str) -> bool:
    """A large or compiled package, as `pip install -e` leaves it, cannot be imported twice."""
    folder = Path(base, top)
    files = list(folder.rglob("*")) if (folder / "__init__.py").is_file() else []
    size = sum(file.stat().st_size for file in files if file.suffix == ".py" and file.is_file())
    return size > MAX_BYTES or any(file.name.endswith(tuple(EXTENSION_SUFFIXES)) for file in files)


def _forget_older_code(files: Mapping[str, File]) -> None:
    """Child processes would take it from bytecode of the same second, or from joblib's pool."""
    invalidate_caches()
    for file in files.values():
        with suppress(OSError, NotImplementedError):
            if not is_library_path(file.path):
                os.unlink(cache_from_source(file.path))  # noqa: PTH108
    pool = getattr(sys.modules.get("joblib.externals.loky.reusable_executor"), "_executor", None)
    if pool is not None:
        pool.shutdown()


def _base_of(location: str, path: str) -> str:
    """The folder on `sys.path` below which the file at `location` has this path."""
    parents = Path(absolute(location)).parents
    return str(parents[min(path.count("/"), len(parents) - 1)])


def _module_of(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace(".", "_").replace("/", ".")


def _top(module: str) -> str:
    return module.partition(".")[0]
