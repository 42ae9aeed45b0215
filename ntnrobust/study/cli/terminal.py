"""Exit statuses, and output that survives any terminal, any locale and a closed pipe."""

import codecs
import errno
import io
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Any, TextIO

from ntnrobust.model.errors import InputError

_SPELLINGS = {
    "ε": "eps",
    "°": " deg",
    "±": "+/-",
    "×": "x",
    "−": "-",
    "–": "-",
    "—": "-",
    "≤": "<=",
    "≥": ">=",
    "²": "^2",
    "µ": "u",
}


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


@contextmanager
def reported(*failures: type[Exception], interrupted: str = "Interrupted.") -> Iterator[None]:
    """Ends with a message for what can be foreseen. Anything else is a bug, and shows as one."""
    foreseen: tuple[type[Exception], ...] = (OSError, *failures)
    try:
        yield
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(Exit.BAD_INPUT)
    except foreseen as error:
        tell(f"Error: {error}")
        sys.exit(Exit.FAILED)
    except KeyboardInterrupt:
        tell(interrupted)
        sys.exit(Exit.INTERRUPTED)


def show(text: str) -> None:
    """A result, on standard output. It is never wrapped, so no number is ever cut."""
    print(_without_controls(text), flush=True)


def tell(text: str) -> None:
    """A message, on standard error."""
    print(_without_controls(text), file=sys.stderr, flush=True)


def as_text(value: object) -> str:
    """A flag is spelt as in a study file."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def harden_streams() -> None:
    """Makes both streams spell out what their encoding lacks and outlive a closed pipe."""
    codecs.register_error("ntnrobust.spell", _spell)
    sys.stdout = _hardened(sys.stdout, strict=True)
    sys.stderr = _hardened(sys.stderr, strict=False)


class _TolerantFile(io.FileIO):
    """Drops what nobody reads: `ntnrobust run 2>&1 | head` must not end a study."""

    def __init__(self, descriptor: int, strict: bool) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self.strict = strict  # whether another error, such as a full disk, must be reported

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if self.strict and error.errno not in (
                errno.EPIPE,
                errno.EIO,
            ):  # EIO: a hang-up
                self.strict = False  # or the flush at exit would report it again
                raise OSError(f"standard output cannot be written: {error.strerror}") from None
            return len(data)


def _hardened(stream: TextIO | None, *, strict: bool) -> TextIO:
    if stream is None:
        return io.StringIO()
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="ntnrobust.spell")
    # A Windows console or a test's capture is no plain file, and has no pipe to close.
    if not isinstance(getattr(stream.buffer, "raw", stream.buffer), io.FileIO):
        return stream
    buffer = io.BufferedWriter(_TolerantFile(stream.fileno(), strict))
    return io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=True)


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letter = error.object[error.start]
    unaccented = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    escaped = letter.encode("ascii", "backslashreplace").decode()
    return _SPELLINGS.get(letter) or unaccented or escaped, error.start + 1


def _without_controls(text: str) -> str:
    """Keeps a name or a path from moving the cursor or recolouring the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
