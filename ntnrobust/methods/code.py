"""What a method's code has in common, whether it was named by its file or given as a function."""

import contextlib
import os
import signal
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from ntnrobust.methods.files import File, copy_of, unpacked


class OwnCode(ABC):
    """It can be pickled. Calling it gives the function, which runs only inside `active`."""

    _uses_originals: bool | None
    _copies: Path | None

    def __init__(self, data: dict[str, File]) -> None:
        self.data = data
        self.filenames: set[str] = set()  # under which its code appears in a traceback
        self._working_folder = str(Path.cwd())
        self._reset()

    @abstractmethod
    def __call__(self) -> Callable[..., Any]: ...

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """What a cube keeps of the code: `use`, `source`, `code` (its digest) and so on."""

    def settle(self) -> None:  # noqa: B027
        """After the trial call. From here on the record does not change."""

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Where the data files are missing or have changed, the code runs among copies of them."""
        if self._uses_originals is None:
            self._uses_originals = all(file.is_in_place() for file in self.data.values())
        if self._uses_originals:
            yield
            for name, file in self.data.items():
                if not file.is_in_place():
                    raise OSError(f"{name} has changed since the run began")
        else:
            folder = self._copy_of(self._working_folder)
            folder.mkdir(parents=True, exist_ok=True)
            with contextlib.chdir(folder):
                yield

    def _all_files(self) -> dict[str, File]:
        return self.data

    def _copy_of(self, path: str) -> Path:
        linked = self.data.keys() if self._uses_originals else ()
        self._copies = self._copies or unpacked(self._all_files(), linked)
        return copy_of(self._copies, path)

    def _reset(self) -> None:
        """Sets all that holds for one process only."""
        self._uses_originals = self._copies = None

    def __getstate__(self) -> dict[str, Any]:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin._reset()
        return vars(twin)


_running: list[None] = []  # an entry for each method that is running


@contextlib.contextmanager
def plain_forks() -> Iterator[None]:
    """A child that is forked in the block ends when it is told to, as in plain Python.

    The driver and Ray both handle SIGTERM. A child that inherited their handlers would print a
    traceback when its pool closes, or miss the signal and leave the pool waiting for ever.
    """
    _watch_forks()
    _running.append(None)
    try:
        yield
    finally:
        _running.pop()


@cache
def _watch_forks() -> None:
    def hold() -> None:
        if _running:
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])

    def release() -> None:
        if _running:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])

    def in_child() -> None:
        if _running:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            release()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=hold, after_in_parent=release, after_in_child=in_child)
