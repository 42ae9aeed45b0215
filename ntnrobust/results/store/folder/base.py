"""What the store needs of a folder: files that are replaced whole or not at all, and a lock."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from zarr.abc.store import Store

from ntnrobust.model.errors import InputError

# zarr warns of any foreign file in a group's folder, so a run keeps its files inside an array's.
RUN_FILES = "status/ntnrobust."
LOCK = RUN_FILES + "lock"

Item = TypeVar("Item")


class Folder(ABC):
    """Keys are paths within the cube, with forward slashes."""

    name: str  # for messages
    threads: int  # how many files are read or written at once

    @abstractmethod
    def store(self) -> Store:
        """The folder as zarr reads it."""

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """None if there is no such file."""

    @abstractmethod
    def write(self, key: str, content: bytes) -> None:
        """Returns once the file would outlast a power cut."""

    @abstractmethod
    def delete(self, keys: Iterable[str]) -> None:
        """Deletes those of the files that exist."""

    @abstractmethod
    def delete_array(self, name: str) -> None:
        """At no moment does it leave chunks without their metadata, of which zarr would warn."""

    @abstractmethod
    def files(self, array: str = "") -> Iterator[str]:
        """The keys of all files, or of one array's."""

    @abstractmethod
    def sizes(self) -> dict[str, int]:
        """The bytes of each file."""

    @abstractmethod
    def locked(self, notify: Callable[[str], None]) -> AbstractContextManager[None]:
        """Holds the right to write. Raises InputError if another run has it."""

    @abstractmethod
    def confirm_lock(self) -> None:
        """Raises OSError if the lock that was taken has been lost."""

    def replace_together(self, files: Mapping[str, bytes]) -> bool:
        """Replaces existing files in one step, or returns False where that cannot be done."""
        return False

    def is_cut(self, key: str) -> bool:
        """Whether a chunk's file is seen to be truncated without decoding it."""
        return False

    def each(self, action: Callable[[Item], Any], items: Iterable[Item]) -> None:
        """Runs independent reads and writes, and returns or raises only when none is under way."""
        with ThreadPoolExecutor(self.threads) as pool:
            list(pool.map(action, items))


def in_use(name: str, holder: str = "") -> InputError:
    return InputError(
        f"{name} is in use by another run{holder}; wait for it to end or stop it, "
        "or choose another --out"
    )
