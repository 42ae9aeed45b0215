"""A cube in a folder of a file system."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from threading import Lock
from typing import BinaryIO
from uuid import uuid4

from filelock import FileLock, Timeout
from zarr.abc.store import Store
from zarr.storage import LocalStore

from ntnrobust.model.errors import InputError
from ntnrobust.results.store.folder.base import LOCK, RUN_FILES, Folder, in_use
from ntnrobust.results.store.folder.durable import (
    replace_retrying,
    replace_together,
    retrying,
    sync_folder,
    write_synced,
)

_PARTIAL = RUN_FILES + "partial"
_SWITCH = RUN_FILES + "switch"
_NEW_FOLDER = Lock()
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_REPEATED_BYTE = 1  # the kind of block that holds one byte, whatever size it states


class LocalFolder(Folder):
    threads = 16  # a sync mostly waits for the disk, and those that wait together share the wait

    def __init__(self, name: str) -> None:
        self.name = name
        self._lock_inode: int | None = None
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
        target, draft = self.root / key, self._draft()
        try:
            write_synced(draft, content)
            with _NEW_FOLDER:
                if is_first := not target.parent.is_dir():
                    self._begin_array(draft, target)
            if not is_first:
                replace_retrying(draft, target)
            sync_folder(target.parent)
        except OSError:
            with suppress(OSError):
                draft.unlink(missing_ok=True)
            raise

    def replace_together(self, files: Mapping[str, bytes]) -> bool:
        paths = {self.root / key: content for key, content in files.items()}
        # Windows cannot turn a link to a folder in one step.
        return os.name == "posix" and replace_together(paths, self.root / _SWITCH)

    def delete(self, keys: Iterable[str]) -> None:
        paths = [path for key in keys if os.path.lexists(path := self.root / key)]
        for path in paths:
            retrying(partial(path.unlink, missing_ok=True))
        for parent in {path.parent for path in paths}:
            sync_folder(parent)

    def delete_array(self, name: str) -> None:
        with suppress(FileNotFoundError):
            replace_retrying(self.root / name, self._draft())
        self._discard_drafts()

    def files(self, array: str = "") -> Iterator[str]:
        for parent, folders, names in os.walk(self.root / array):
            within = Path(parent).relative_to(self.root)
            yield from ((within / name).as_posix() for name in names)
            # An empty or linked folder is someone's too, unless a run has only just made it.
            if not array and not within.parts:
                yield from (f"{name}/" for name in folders if name != "status")

    def sizes(self) -> dict[str, int]:
        sizes = {}
        for key in self.files():
            with suppress(FileNotFoundError):  # a run has just renamed it
                sizes[key] = (self.root / key).stat().st_size
        return sizes

    def is_cut(self, key: str) -> bool:
        try:
            with (self.root / key).open("rb", buffering=0) as file:
                return not _is_whole_frame(file)
        except OSError:
            return True

    @contextmanager
    def locked(self, notify: Callable[[str], None]) -> Iterator[None]:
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
            self._lock_inode = path.stat().st_ino
            self._discard_drafts()
            yield
        finally:
            self._lock_inode = None
            lock.release()

    def confirm_lock(self) -> None:
        path = self.root / LOCK
        if not path.exists() or path.stat().st_ino != self._lock_inode:
            raise OSError("it was moved or deleted during the run")

    def _draft(self) -> Path:
        return self.root / f"{_PARTIAL}.{uuid4().hex}"

    def _begin_array(self, draft: Path, target: Path) -> None:
        """An array's folder never appears empty, which would make zarr warn."""
        folder = self._draft()
        folder.mkdir()
        replace_retrying(draft, folder / target.name)
        replace_retrying(folder, target.parent)
        sync_folder(target.parents[1])

    def _discard_drafts(self) -> None:
        for draft in self.root.glob(f"{_PARTIAL}*"):
            retrying(partial(shutil.rmtree, draft) if draft.is_dir() else draft.unlink)


def _is_whole_frame(file: BinaryIO) -> bool:
    """Whether the headers of a Zstandard file lead to its very end (RFC 8878, section 3.1.1)."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    start = file.read(5)
    if len(start) < 5 or start[:4] != _ZSTD_MAGIC:
        return False
    flags = start[4]
    one_segment, checksum = flags >> 5 & 1, flags >> 2 & 1
    at = 5 + (1 - one_segment) + (0, 1, 2, 4)[flags & 3] + (one_segment, 2, 4, 8)[flags >> 6]
    while at + 3 <= size:
        file.seek(at)
        header = int.from_bytes(file.read(3), "little")
        if not header:  # zeros where the data never reached the disk
            return False
        at += 3 + (1 if header >> 1 & 3 == _REPEATED_BYTE else header >> 3)
        if header & 1:
            return at + 4 * checksum == size
    return False
