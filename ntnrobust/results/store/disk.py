"""A cube in a folder of a file system."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from zarr.abc.store import Store
from zarr.storage import LocalStore

from ntnrobust.model.errors import InputError
from ntnrobust.results.store.atomic_replace import replace_together
from ntnrobust.results.store.folder import LOCK, RUN_FILES, Item, in_use

_PARTIAL = RUN_FILES + "partial"
_SWITCH = RUN_FILES + "switch"


class LocalFolder:
    def __init__(self, name: str) -> None:
        self.name = name
        self.root = Path(os.path.realpath(os.path.expanduser(name)))  # noqa: PTH111
        if os.path.isfile(self.root):  # noqa: PTH113
            raise InputError(f"{name} is a file, not a cube; a cube is a folder")

    def store(self) -> Store:
        return LocalStore(self.root, read_only=True)

    def read(self, key: str) -> bytes | None:
        try:
            return (self.root / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def write(self, key: str, content: bytes) -> None:
        target, partial = self.root / key, self.root / _PARTIAL
        self._discard_partial()
        try:
            if target.parent.is_dir():
                partial.write_bytes(content)
                partial.replace(target)
            else:  # an array's folder never appears empty, which would make zarr warn
                partial.mkdir()
                (partial / target.name).write_bytes(content)
                partial.rename(target.parent)
        except OSError:
            with suppress(OSError):
                self._discard_partial()
            raise

    def replace_together(self, files: Mapping[str, bytes]) -> bool:
        paths = {self.root / key: content for key, content in files.items()}
        # Windows cannot turn a link to a folder in one step.
        return os.name == "posix" and replace_together(paths, self.root / _SWITCH)

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            (self.root / key).unlink(missing_ok=True)

    def delete_array(self, name: str) -> None:
        self._discard_partial()
        with suppress(FileNotFoundError):
            (self.root / name).rename(self.root / _PARTIAL)
        self._discard_partial()

    def files(self, array: str = "") -> Iterator[str]:
        for parent, folders, names in os.walk(self.root / array):
            within = Path(parent).relative_to(self.root)
            yield from ((within / name).as_posix() for name in names)
            # An empty or linked folder is someone's too, unless a run has only just made it.
            if not array and not within.parts:
                yield from (f"{name}/" for name in folders if name != "status")

    def each(self, action: Callable[[Item], Any], items: Iterable[Item]) -> None:
        for item in items:
            action(item)

    @contextmanager
    def locked(self, notify: Callable[[str], None]) -> Iterator[Callable[[], None]]:
        """The system frees this lock when the process ends, however it ends."""
        path = self.root / LOCK
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path, thread_local=False)
        try:
            lock.acquire(timeout=0.5)  # long enough for a process that was just killed to end
        except Timeout:
            raise in_use(self.name) from None
        try:
            # While the lock is held, no new file can have this one's number.
            held = path.stat().st_ino

            def confirm() -> None:
                if not path.exists() or path.stat().st_ino != held:
                    raise OSError("it was moved or deleted during the run")

            self._discard_partial()
            yield confirm
        finally:
            lock.release()

    def _discard_partial(self) -> None:
        partial = self.root / _PARTIAL
        if partial.is_dir():
            shutil.rmtree(partial)
        else:
            partial.unlink(missing_ok=True)
