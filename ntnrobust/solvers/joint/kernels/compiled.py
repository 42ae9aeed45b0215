"""Compiles a kernel with numba and keeps the machine code on disk."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = sha256(_SOURCES).hexdigest()[:12]
# No fastmath, not even fused multiply-adds: with it, code that was just compiled and code from the
# cache round differently, and a resumed study would not equal an uninterrupted one.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}


def compiled(kernel: Kernel) -> Kernel:
    # numba notices a change only in the kernel's own file, not in those that it calls.
    # It names the cache after the kernel, so a name that covers all files keeps it fresh.
    kernel.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Kernel, njit(kernel, cache=True, **_OPTIONS))
    except RuntimeError:  # no folder for the cache can be written
        return cast(Kernel, njit(kernel, **_OPTIONS))
