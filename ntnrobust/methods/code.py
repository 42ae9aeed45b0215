"""What a method's code has in common, whether it was named by its file or given as a function."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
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
        """Ends the trial call, in which the code may be found to import more. Fixes the record."""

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
        sent = object.__new__(type(self))
        vars(sent).update(vars(self))
        sent._reset()
        return vars(sent)
