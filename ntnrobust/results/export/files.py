"""Writes files for users: whole or not at all, never over another kind, and text kept as text."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from ntnrobust.model.errors import InputError
from ntnrobust.results.store.folder.durable import replace_retrying

PathLike = str | os.PathLike[str]

# Spreadsheets also accept the full-width forms of the signs that start a formula.
_FORMULA_SIGNS = tuple("=+-@＝＋－＠")
_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?"
)
_FIGURES = r"[\d\s.,:/%$€£()-]"
_CONVERTED = re.compile(
    rf"true|false|#[a-z/0]+[!?]?|(?=.*\d){_FIGURES}*((e[+-]?|{_MONTH}|[ap]m){_FIGURES}*)?",
    re.IGNORECASE,
)
# These become numbers too, but a spreadsheet shows and saves them unchanged.
_SMALL_WHOLE = re.compile(r"0|[1-9][0-9]{0,10}")
_LETTER_AND_NUMBER = re.compile(r"e[\d\s.-]+", re.IGNORECASE)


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
        with drafted(target) as draft:
            draft.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


@contextmanager
def drafted(target: Path) -> Iterator[Path]:
    """Gives a path to write to, which replaces the target if the block succeeds."""
    real = target.resolve()
    draft = real.with_name(f".{uuid4().hex}.tmp")
    try:
        yield draft
        replace_retrying(draft, real)
    finally:
        with suppress(OSError):
            draft.unlink()


def csv_bytes(text: str) -> bytes:
    """Excel needs the byte-order mark to recognise UTF-8, and scripts do better without it."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def as_text(text: str) -> str:
    """The text for a CSV cell, behind an apostrophe if a spreadsheet would run or change it.

    CSV has no types, and quotes do not stop the conversion. Text that already starts with an
    apostrophe gains one too, so dropping one leading apostrophe always restores the original.
    """
    bare = text.strip()
    if text.startswith(("'", "\t", "\r", "\n")) or bare.startswith(_FORMULA_SIGNS):
        return f"'{text}"
    if _SMALL_WHOLE.fullmatch(bare) or _LETTER_AND_NUMBER.fullmatch(bare):
        return text
    return f"'{text}" if len(bare) < 100 and _CONVERTED.fullmatch(bare) else text
