"""The place where a cube lies, as files that are each replaced whole or not at all."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeVar

from zarr.abc.store import Store

from ntnrobust.model.errors import InputError

# zarr warns of any stranger in a group's own folder, so a run keeps its files inside an array's.
RUN_FILES = "status/ntnrobust."
LOCK = RUN_FILES + "lock"

Item = TypeVar("Item")


class Folder(Protocol):
    """Keys are paths within the cube, with forward slashes. `name` is for messages."""

    name: str

    def store(self) -> Store:
        """The folder as zarr reads it."""

    def read(self, key: str) -> bytes | None: ...

    def write(self, key: str, content: bytes) -> None:
        """Returns once the file would outlast a power cut."""

    def replace_together(self, files: Mapping[str, bytes]) -> bool:
        """Replaces existing files in one step, or returns False where that cannot be done."""

    def delete(self, keys: Iterable[str]) -> None:
        """Deletes those of the files that exist."""

    def delete_array(self, name: str) -> None: ...

    def files(self, array: str = "") -> Iterator[str]:
        """The keys of all files, or of one array's."""

    def sizes(self) -> dict[str, int]:
        """The bytes of each file."""

    def is_cut(self, key: str) -> bool:
        """Whether a chunk's file shows at a glance that it is not whole."""

    def each(self, action: Callable[[Item], Any], items: Iterable[Item]) -> None:
        """Runs independent reads and writes, and returns or raises only when none is under way."""

    def locked(self, notify: Callable[[str], None]) -> AbstractContextManager[Callable[[], None]]:
        """Holds the right to write. Gives a function that raises if the right has been lost."""


def in_threads(action: Callable[[Item], Any], items: Iterable[Item], most: int) -> None:
    with ThreadPoolExecutor(most) as threads:
        list(threads.map(action, items))


def in_use(name: str, holder: str = "") -> InputError:
    return InputError(
        f"{name} is in use by another run{holder}; wait for it to end or stop it, "
        "or choose another --out"
    )
