"""Tells whoever listens that a kernel is being compiled, or that its code cannot be kept."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Listener:
    on_compile: Callable[[], object]
    on_trouble: Callable[[str], object]


_NOBODY = Listener(lambda: None, lambda text: warnings.warn(text, stacklevel=1))
_listener: ContextVar[Listener] = ContextVar("listener")
_told: set[str] = set()


@contextmanager
def listening(
    on_compile: Callable[[], object], on_trouble: Callable[[str], object]
) -> Iterator[None]:
    token = _listener.set(Listener(on_compile, on_trouble))
    try:
        yield
    finally:
        _listener.reset(token)


def announce_compiling() -> None:
    _listener.get(_NOBODY).on_compile()


def announce_unkept(cause: str) -> None:
    """Once in a process, since every other kernel meets the same."""
    if not _told:
        _told.add(cause)
        _listener.get(_NOBODY).on_trouble(
            f"compiled code cannot be kept ({cause}), so every process compiles it again; "
            "set NUMBA_CACHE_DIR to a writable folder with room"
        )
