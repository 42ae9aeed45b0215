"""Checks the list of a user's logs, and has each fault name its file."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from ntnrobust.fit.progress import Progress
from ntnrobust.inputs.tables.decoding import read_bytes
from ntnrobust.model.errors import InputError, shown
from ntnrobust.results.export.files import PathLike

MAX_LOG_BYTES = 2_000_000_000

Logs = PathLike | Iterable[PathLike]
Content = TypeVar("Content")


def read_each(
    logs: Logs, read: Callable[[Path, bytes], Content], progress: Progress
) -> dict[str, Content]:
    """What `read` makes of each file and its bytes, by the name that the user gave."""
    names = list(logs) if isinstance(logs, Iterable) and not isinstance(logs, str) else [logs]
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError(f"logs is {shown(logs)}; it must be a path, or a list of paths")
    contents: dict[str, Content] = {}
    seen: dict[int, str] = {}
    for name in map(os.fspath, names):  # type: ignore[arg-type]
        progress.stage = f"Reading {name}"
        try:
            data = read_bytes(path := Path(name).expanduser(), MAX_LOG_BYTES)
            if not data or data.isspace():
                raise InputError("it is empty")
            # A copy would be held out against itself, and flatter the fit.
            if hash(data) in seen:
                raise InputError(f"it has the same content as {seen[hash(data)]}; give it once")
            seen[hash(data)] = name
            contents[name] = read(path, data)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return contents
