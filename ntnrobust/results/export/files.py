"""Writes an output file whole or not at all, and never over a file of another kind."""

import os
from collections.abc import Callable
from pathlib import Path
from uuid import uuid4

from ntnrobust.model.errors import InputError
from ntnrobust.results.store.durable import replace_patiently

PathLike = str | os.PathLike[str]


def checked_target(path: PathLike, kind: str, is_ours: Callable[[str], bool]) -> Path:
    """The path, if it is free or holds a file whose start `is_ours` recognises."""
    target = Path(path).expanduser()
    try:
        if target.is_dir():
            raise InputError(f"{target} is a folder; name a file for the {kind}")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {target}: there is no folder {target.parent}")
        if target.is_file():
            with target.open(encoding="utf-8-sig", errors="replace") as file:
                start = file.read(8192)
            if start and not is_ours(start):
                raise InputError(
                    f"{target} exists and is not an earlier {kind}; name another file or remove it"
                )
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    return target


def write_text(target: Path, text: str) -> None:
    write_bytes(target, text.encode("utf-8", errors="replace"))


def write_bytes(target: Path, content: bytes) -> None:
    try:
        if target.exists() and not target.is_file():  # a pipe or a device, such as /dev/stdout
            target.write_bytes(content)
            return
        real = target.resolve()
        draft = real.with_name(f".{uuid4().hex}.tmp")
        try:
            draft.write_bytes(content)
            replace_patiently(draft, real)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
