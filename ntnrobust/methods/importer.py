"""Imports and runs a method from the text of its files as it was read, on whichever machine.

While the function runs, its modules stand in `sys.modules` under their real names, as pickle, numba
and child processes need. Afterwards they make way for whatever the user has imported under those
names, which may be older.
"""

import ast
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module, invalidate_caches
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import cache_from_source
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any

from ntnrobust.methods.code import OwnCode
from ntnrobust.methods.files import File, absolute, is_library_name, is_library_path
from ntnrobust.methods.modules import (
    UserModules,
    base_of,
    is_editable_library,
    module_of,
    path_of,
    top_of,
)

# The package for a file that cannot have its own name: a library has it, or it imports from ".".
_ALIAS = "_own_method"
_ALIAS_FILE, _ALIAS_TEXT = f"{_ALIAS}/__init__.py", b"__path__ = [__path__[0] + '/..']\n"


class ImportedCode(OwnCode, MetaPathFinder, Loader):
    """An import hook. Until `settle`, a user's module that it sees imported joins `modules`."""

    def __init__(self, modules: UserModules, data: dict[str, File]) -> None:
        super().__init__(data)
        self.modules, self._settled = modules, False
        entry, name = modules.entry, module_of(modules.entry)
        nodes = ast.walk(ast.parse(modules.text(entry))) if "/" not in entry else ()
        relative = any(isinstance(node, ast.ImportFrom) and node.level for node in nodes)
        needs_alias = relative or is_library_name(name) or modules.package is not None
        self._name = f"{_ALIAS}.{name}" if needs_alias else name

    def _reset(self) -> None:
        super()._reset()
        self._function: Callable[..., Any] | None = None
        self._loaded: dict[str, ModuleType] = {}
        self._foreign: set[str] = set()  # names in sys.modules that are known not to be its own
        self._path: tuple[list[str], list[str]] | None = None  # before and after Python's own
        self._outer_path: list[str] = []

    def __call__(self) -> Callable[..., Any]:
        if self._function is None:
            _forget_older_code(self.modules.files)
            name = self._name
            if installed := self.modules.installed_entry():
                name, location = installed
                self.filenames.add(location)
            if not callable(function := getattr(import_module(name), self.modules.function, None)):
                raise LookupError(f"{self.modules.entry} has no function {self.modules.function}")
            self._function = function
        return self._function

    def record(self) -> dict[str, Any]:
        return self.modules.record()

    def settle(self) -> None:
        if not self._settled and self.modules.package is None:
            self.modules.gather(self._folders())  # for imports in branches that have not run yet
            self._foreign, self._copies = set(), None
        self._settled = True

    @contextmanager
    def active(self) -> Iterator[None]:
        root = self.modules.root
        if self._path is None:
            # Before the libraries as in plain Python, unless one of them would then be hidden.
            hides = any(is_library_name(file.stem) for file in Path(root).glob("*.py"))
            own = [root] * (self.modules.package is None)
            self._path = ([], own) if hides else (own, [])
        outer_path, (before, after) = sys.path, self._path
        with super().active():
            copies = self._copies_for_children()
            early = [] if root in after else copies
            # The lists are replaced, not changed, since another thread may be importing.
            sys.path = [*early, *before, *outer_path, *copies, *after]
            self._outer_path = [*outer_path, *copies]
            outer_modules = self._take_modules()
            sys.modules.update(self._loaded)
            sys.meta_path = [self, *sys.meta_path]
            try:
                yield
            finally:
                self._path = self._added_to_path()
                sys.meta_path = [finder for finder in sys.meta_path if finder is not self]
                self._loaded = self._take_modules()
                sys.modules.update(outer_modules)
                outer_path += [p for p in sys.path if p not in outer_path and is_library_path(p)]
                sys.path = outer_path

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if path is None and not self._settled and self._is_shadowed(name):
            self.modules.drop_neighbour(name)
        if spec := self._own_spec(name):
            return spec
        finders = (each for each in sys.meta_path if not isinstance(each, ImportedCode))
        specs = (
            each.find_spec(name, path, target) for each in finders if hasattr(each, "find_spec")
        )
        spec = next(filter(None, specs), None)
        origin = spec and spec.origin
        if not origin or not self._is_users(name, origin):
            return spec
        if self._settled:
            raise RuntimeError(
                f"it imports {Path(origin).name} in a way that its digest has not seen; "
                f"import it at the top of {self.modules.entry}"
            )
        self.modules.add(name.removeprefix(f"{_ALIAS}."), origin)
        self._foreign, self._copies = set(), None
        return self._own_spec(name)

    def exec_module(self, module: ModuleType) -> None:
        spec: Any = module.__spec__
        if not (path := spec.loader_state):
            return
        file, text = self.modules.files[path], self.modules.text(path)
        # numba's cache goes by this one file's date, and would miss a change in any other.
        is_cached = "numba" in text and "cache" in text
        filename = file.path if file.is_in_place() and not is_cached else self._copy_of(file.path)
        self.filenames.add(filename := str(filename))
        if self.modules.package is not None and path == self.modules.entry:
            module.__package__, module.__spec__ = self.modules.package, None
        exec(compile(text, filename, "exec", dont_inherit=True), vars(module))

    def _is_shadowed(self, name: str) -> bool:
        """Whether a folder that the code has put first on `sys.path` has a module of this name."""
        if name not in self.modules.top_names:
            return False
        earlier = takewhile(lambda folder: folder != self.modules.root, self._added_to_path()[0])
        spec = PathFinder.find_spec(name, list(earlier))
        return bool(spec and spec.origin)

    def _own_spec(self, name: str) -> ModuleSpec | None:
        files = self.modules.files
        plain = name.removeprefix(_ALIAS).removeprefix(".") if top_of(name) == _ALIAS else name
        if plain == name and f"{_ALIAS}.{name}" == self._name and is_library_name(name):
            return None
        path = next((each for each in files if module_of(each) == plain), None)
        inner = [each for each in files if module_of(each).startswith(f"{plain}.")]
        if plain and not path and not inner:
            return None
        spec = ModuleSpec(name, self, loader_state=path)
        if path:
            origin = files[path].path
            spec.origin = origin if self._uses_originals else str(self._copy_of(origin))
            spec.has_location = True
        if not path or path.endswith("/__init__.py"):
            known = path or next(iter(inner), self.modules.entry)
            folder = Path(base_of(files[known].path, known), *plain.split("."))
            spec.submodule_search_locations = [str(folder)]
        return spec

    def _is_users(self, name: str, location: str) -> bool:
        """Whether a module that the code imports from there is part of the method."""
        top = top_of(name)
        if top in ("ntnrobust", "__main__", "__mp_main__"):
            return False
        if not location.endswith(".py") or is_library_path(location):
            return False
        base = base_of(location, path_of(name, location))
        is_near = top in (_ALIAS, *self.modules.imported_names) or base in self._folders()
        return is_near and not is_editable_library(base, top)

    def _folders(self) -> list[str]:
        before, after = self._added_to_path() if self in sys.meta_path else self._path or ([], [])
        folders = [self.modules.root, *before, *after, *self.modules.bases()]
        return list(dict.fromkeys(map(absolute, folders)))

    def _added_to_path(self) -> tuple[list[str], list[str]]:
        outer, root = self._outer_path, self.modules.root
        first = next((n for n, entry in enumerate(sys.path) if is_library_path(str(entry))), 0)
        before, after = (
            list(dict.fromkeys(p for p in map(str, part) if p not in outer or p == root))
            for part in (sys.path[:first], sys.path[first:])
        )
        return before, after

    def _take_modules(self) -> dict[str, ModuleType]:
        """Removes from `sys.modules` whatever has the name of a module of the method, or might."""
        taken, own_names = {}, {_ALIAS, *self.modules.top_names}
        for name in sys.modules.keys() - self._foreign:
            file = str(getattr(sys.modules.get(name), "__dict__", {}).get("__file__") or "")
            is_own = top_of(name) in own_names and (file.endswith(".py") or not file)
            if is_own or self._is_users(name, file):
                taken[name] = sys.modules.pop(name)
            else:
                self._foreign.add(name)
        return taken

    def _copies_for_children(self) -> list[str]:
        """A child process imports from the disk, where the files may be missing or edited."""
        in_place = all(file.is_in_place() for file in self.modules.files.values())
        needs_none = in_place and self._uses_originals and top_of(self._name) != _ALIAS
        if needs_none or self.modules.package is not None:
            return []
        return [str(self._copy_of(base)) for base in self.modules.bases()]

    def _all_files(self) -> dict[str, File]:
        alias = File.holding(Path(self.modules.root, _ALIAS_FILE), _ALIAS_TEXT)
        code = {f"/{path}": file for path, file in self.modules.files.items()}
        return {**self.data, **code, "": alias}


def _forget_older_code(files: Mapping[str, File]) -> None:
    """Child processes would take it from bytecode of the same second, or from joblib's pool."""
    invalidate_caches()
    for file in files.values():
        with suppress(OSError, NotImplementedError):
            if not is_library_path(file.path):
                Path(cache_from_source(file.path)).unlink()
    pool = getattr(sys.modules.get("joblib.externals.loky.reusable_executor"), "_executor", None)
    if pool is not None:
        pool.shutdown()
