"""The user's files that make up a method named as "file.py:function". Reads them, and runs none."""

import ast
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fnmatch import fnmatch
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import decode_source, find_spec
from io import BytesIO
from pathlib import Path
from tokenize import detect_encoding
from typing import Any

from ntnrobust.methods.digest import (
    FUNCTION_FILE,
    counted_code,
    digest_of,
    files_imported,
    files_of,
    scripts_loaded,
    strings_in,
    with_public_imports,
)
from ntnrobust.methods.files import File, absolute, files_below, is_library_name, is_library_path
from ntnrobust.model.errors import InputError, shown

MAX_BYTES = 2_000_000


class UserModules:
    """`files` has them by the path that their name spells, as in "pack/deep.py".

    At first they are `entry` and what it imports from its own folder, `root`. A trial call may add
    others. `home` is the study's folder, and `package` that of an entry which is installed.
    """

    def __init__(
        self, entry: str, function: str, files: dict[str, File], home: Path, package: str | None
    ) -> None:
        self.entry, self.function, self.files, self.package = entry, function, files, package
        self.root = base_of(files[entry].path, entry)
        self._home = absolute(home)
        self._found_by_running: set[str] = set()
        given = set(files)
        self.gather([self.root] if package is None else [])
        self._neighbours = files.keys() - given

    def record(self) -> dict[str, Any]:
        places = {path: Path(file.path) for path, file in self.files.items()}
        return {
            "use": f"{self.entry}:{self.function}",
            "code": self._digest,
            "source": {path: self.text(path) for path in sorted(self.files)},
            "places": {
                path: place.relative_to(self._home).as_posix()
                for path, place in sorted(places.items())
                if self.package is None and place.is_relative_to(self._home)
            },
            "package": self.package or "",
            "runnable": True,
        }

    def text(self, path: str) -> str:
        return decode_source(self.files[path].content or b"")

    def loaded_by_path(self) -> list[str]:
        """The other Python files that the code may run, relative to the study's folder."""
        waiting = [(file.path, self.text(path)) for path, file in self.files.items()]
        seen, found = {place for place, _ in waiting}, []
        while waiting and self.package is None:
            place, text = waiting.pop()
            for script in sorted(set(_scripts(Path(place).parent, Path(self._home), text)) - seen):
                seen.add(script)
                found.append(os.path.relpath(script, self._home))
                with suppress(InputError):  # it cannot load others if it is no valid Python
                    content = _source_file(Path(script)).content or b""
                    waiting.append((script, decode_source(content)))
        return found

    def bases(self) -> list[str]:
        """The folders from which the files are imported."""
        return list(dict.fromkeys(base_of(file.path, path) for path, file in self.files.items()))

    def gather(self, folders: list[str]) -> None:
        """Adds the files in these folders that the code imports by name, and renews the digest."""

        def text_of(path: str) -> str | None:
            for folder in folders:
                if path in self.files or not (place := Path(folder, path)).is_file():
                    continue
                if folder == self.root or _is_users_package(folder, top_of(module_of(path))):
                    self.files[path] = _source_file(place)
            return self.text(path) if path in self.files else None

        code = counted_code(self.entry, self.function, text_of, self._found_by_running)
        if sum(len(file.content or b"") for file in self.files.values()) > MAX_BYTES:
            raise InputError(
                f"{self.entry} and what it imports are over {MAX_BYTES:,} bytes; install them"
            )
        self._digest = digest_of([self.function, {p: ast.unparse(code[p]) for p in code}])
        imported = {each for path in code for each in files_imported(path, code[path])}
        self.imported_names = {top_of(module_of(path)) for path in imported}
        self.top_names = {top_of(module_of(path)) for path in self.files}
        self.top_names -= set(filter(is_library_name, [module_of(self.entry)]))

    def add(self, module: str, location: str) -> None:
        """For a module that the running code imports."""
        path = path_of(module, location)
        self.files[path] = _source_file(Path(location))
        self._found_by_running.add(path)
        self.gather([self.root, base_of(location, path)])

    def drop_neighbour(self, name: str) -> None:
        """Forgets a module or package in `root`, since the code imports another of that name."""
        for path in [each for each in self._neighbours if top_of(module_of(each)) == name]:
            self._neighbours.remove(path)
            del self.files[path]

    def installed_entry(self) -> tuple[str, str] | None:
        """The entry's module name and file, if this machine has it installed and unchanged."""
        if self.package is None:
            return None
        stem, prefix = Path(self.entry).stem, self.package.replace(".", "_")
        name = f"{self.package}.{stem.removeprefix(prefix).removeprefix('_')}" if prefix else stem
        try:
            file = _source_file(_installed_file(name := name.strip(".")))
        except InputError:
            return None
        return (name, file.path) if file.digest == self.files[self.entry].digest else None


def read_modules(use: str, folder: Path) -> UserModules:
    """From "file.py:function", relative to `folder`, or "package.module:function"."""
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
        entry = path_of(place, str(path))
        if is_library_path(str(path)):
            entry, package = f"{place.replace('.', '_')}.py", ".".join(entry.split("/")[:-1])
    return UserModules(entry, function, {entry: _source_file(path)}, folder, package)


def stored_modules(record: Mapping[str, Any]) -> UserModules:
    """The code that a cube has kept, as if its study file lay in the working folder."""
    entry, _, function = record["use"].rpartition(":")
    places, files = record.get("places", {}), {}
    for path, text in record["source"].items():
        text = with_public_imports(text) if path == FUNCTION_FILE else text
        encoding, _ = detect_encoding(BytesIO(text.encode()).readline)
        files[path] = File.holding(places.get(path, path), text.encode(encoding))
    return UserModules(entry, function, files, Path(), record["package"] or None)


def _scripts(folder: Path, home: Path, text: str) -> Iterator[str]:
    """All that fit a name in the code, since the folder is often put together as it runs."""
    if not (patterns := scripts_loaded(text)):
        return
    spelled = [each for each in strings_in(ast.parse(text)) if each.endswith(".py")]
    for base in {folder, home}:
        yield from (absolute(base / name) for name in spelled if os.path.isfile(base / name))  # noqa: PTH113
        for file in files_below(base, lambda each: not each.name.startswith(".")):
            if any(fnmatch(file.name, p) for p in patterns) and not is_library_path(str(file)):
                yield absolute(file)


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
    return not (is_library_path(base) or is_library_name(top) or is_editable_library(base, top))


@cache
def is_editable_library(base: str, top: str) -> bool:
    """A large or compiled package, as `pip install -e` leaves it, cannot be imported twice."""
    folder = Path(base, top)
    files = list(folder.rglob("*")) if (folder / "__init__.py").is_file() else []
    size = sum(file.stat().st_size for file in files if file.suffix == ".py" and file.is_file())
    return size > MAX_BYTES or any(file.name.endswith(tuple(EXTENSION_SUFFIXES)) for file in files)


def base_of(location: str, path: str) -> str:
    """The folder on `sys.path` below which the file at `location` has this path."""
    parents = Path(absolute(location)).parents
    return str(parents[min(path.count("/"), len(parents) - 1)])


def module_of(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace(".", "_").replace("/", ".")


def top_of(module: str) -> str:
    return module.partition(".")[0]


def path_of(module: str, location: str) -> str:
    """The key in `files` of a module whose file is at `location`."""
    return files_of(module)[Path(location).name != "__init__.py"]
