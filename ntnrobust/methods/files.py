"""Which files are the user's, a method's data files, and copies for where the originals are not."""

import getpass
import hashlib
import os
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from ntnrobust.model.errors import InputError, shown

# Each worker holds these in memory. Larger ones must be at the same path on its machine.
MAX_SENT_BYTES = 100_000_000


@cache
def is_library_path(path: str) -> bool:
    """Whether it is part of Python, or of what pip has installed."""
    installed = {"site-packages", "dist-packages"} & set(Path(path).parts)
    return bool(installed) or any(map(Path(path).is_relative_to, _library_folders()))


@cache
def _library_folders() -> list[str]:
    """Looked up once: it is slow, and each of thousands of loaded modules is checked."""
    return [sysconfig.get_path(each) for each in ("stdlib", "platstdlib", "purelib", "platlib")]


@cache
def is_library_name(name: str) -> bool:
    """Whether a library has this top-level module."""
    if name == "ntnrobust" or name in sys.stdlib_module_names:
        return True
    return PathFinder.find_spec(name, [*filter(is_library_path, sys.path)]) is not None


@dataclass
class File:
    """A file as it was when the study was read."""

    path: str  # absolute
    digest: str
    content: bytes | None = field(repr=False)  # None if it is too large to send
    _stamp: tuple[int, ...] = ()  # of the file on disk, when it was last found to be the same

    @classmethod
    def holding(cls, path: str | Path, content: bytes) -> "File":
        return cls(absolute(path), hashlib.sha256(content).hexdigest(), content)

    def is_in_place(self) -> bool:
        """Whether this machine has it, unchanged."""
        with suppress(OSError):
            state = Path(self.path).stat()
            stamp = state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns
            if stamp == self._stamp or _file_digest(Path(self.path)) == self.digest:
                self._stamp = stamp
                return True
        return False


def absolute(path: str | Path) -> str:
    """Links are left as they are, as Python leaves them in `__file__`."""
    return os.path.abspath(path)  # noqa: PTH100


def read_data_files(names: Any, folder: Path) -> dict[str, File]:
    """By their names in the study, which are relative to `folder`. A folder gives all its files."""
    is_list = isinstance(names, list | tuple)
    if not is_list or not all(isinstance(name, str | os.PathLike) and name for name in names):
        raise InputError(f'files is {shown(names)}; it must be a list such as ["weights.npy"]')
    files, bytes_left = {}, MAX_SENT_BYTES
    try:
        for name in sorted({each for given in names for each in _expanded(Path(given), folder)}):
            path = folder / Path(name).expanduser()
            if (size := path.stat().st_size) <= bytes_left:
                files[name], bytes_left = File.holding(path, path.read_bytes()), bytes_left - size
            else:
                files[name] = File(absolute(path), _file_digest(path), None)
    except (OSError, ValueError, RuntimeError) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) else error
        raise InputError(f"files names one that cannot be read, {cause}") from None
    return files


def unpacked(files: Mapping[str, File], linked: Collection[str] = ()) -> Path:
    """A folder with each file at `copy_of(folder, file.path)`. Processes share it.

    For the names in `linked`, which are known to be in place, a link saves the room.
    """
    marks = repr(sorted((file.path, file.digest, name in linked) for name, file in files.items()))
    folder = _private_folder() / hashlib.sha256(marks.encode()).hexdigest()[:16]
    for name, file in files.items():
        copy = copy_of(folder, file.path)
        if copy.is_file() and _file_digest(copy) == file.digest:
            continue
        copy.parent.mkdir(parents=True, exist_ok=True)
        if file.content is None and not file.is_in_place():
            raise OSError(
                f"{name} is missing or differs here; files beyond {MAX_SENT_BYTES:,} bytes "
                "must be at the same path on every machine"
            )
        if name in linked or file.content is None:
            with suppress(OSError):  # another process was first, or Windows allows no link
                copy.symlink_to(file.path)
        if copy.is_symlink() or file.content is None:
            continue
        with tempfile.NamedTemporaryFile(dir=copy.parent, delete=False) as written:
            written.write(file.content)
        Path(written.name).replace(copy)
    return folder


def copy_of(folder: Path, path: str) -> Path:
    return folder / path.replace("\\", "/").replace(":", "").lstrip("/")


@cache
def _private_folder() -> Path:
    """Code is run from it, so nobody else may have made it."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"ntnrobust-methods-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    state = folder.lstat()
    if isinstance(user, str) or (state.st_uid == user and not state.st_mode & 0o077):
        return folder
    return Path(tempfile.mkdtemp(prefix="ntnrobust-methods-"))


def files_below(
    folder: Path, enters: Callable[[Path], bool] = bool, above: tuple[Path, ...] = ()
) -> Iterator[Path]:
    """Follows links, but not in a circle. Leaves out result cubes, which every run changes."""
    if (real := folder.resolve()) in above:
        return
    for each in folder.iterdir():
        if each.is_file():
            yield each
        elif each.is_dir() and each.name != "__pycache__" and enters(each) and not _is_cube(each):
            with suppress(PermissionError):  # the method cannot list it either
                yield from files_below(each, enters, (*above, real))


def _is_cube(folder: Path) -> bool:
    with suppress(OSError):
        return b'"format_version"' in (folder / "zarr.json").read_bytes()
    return any(folder.glob("status/ntnrobust.*"))  # one that a run has only begun


def _expanded(name: Path, folder: Path) -> Iterator[str]:
    path = folder / name.expanduser()
    if path.is_dir():
        yield from ((name / each.relative_to(path)).as_posix() for each in files_below(path))
    elif path.exists() and not path.is_file():
        raise OSError(0, "it is not a regular file", str(path))
    else:
        yield name.as_posix()


def _file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
