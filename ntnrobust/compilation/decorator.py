"""The one decorator for compiled kernels."""

from collections.abc import Callable, Iterable
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, overload

from numba import njit

from ntnrobust.compilation.cache import attach_cache
from ntnrobust.compilation.linking import LinkOnly

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


class Compiler:
    """Used as `@compiled`, or as `@compiled(inline="always")` with further options of numba's.

    `sources` are the files of its kernels and of all that those call. With `inner=True` a
    kernel can be called only by other kernels, and is much faster to compile.
    """

    def __init__(self, sources: Iterable[Path], **options: Any) -> None:
        files = (*sorted(sources), *sorted(Path(__file__).parent.glob("*.py")))
        self._digest = sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
        self._options = options

    @overload
    def __call__(self, kernel: Kernel, /, **options: Any) -> Kernel: ...
    @overload
    def __call__(self, /, **options: Any) -> Callable[[Kernel], Kernel]: ...
    def __call__(self, kernel: Any = None, /, **options: Any) -> Any:
        if kernel is None:
            return partial(self, **options)
        # numba notices a change only in the kernel's own file, not in those that it calls.
        # It names the cache after the kernel, so a name that covers all files keeps it fresh.
        kernel.__qualname__ += f"_{self._digest}"
        options = self._options | options
        if options.pop("inner", False):
            options |= {"no_cpython_wrapper": True, "pipeline_class": LinkOnly}
            return njit(kernel, **options)
        dispatcher = njit(kernel, **options)
        if dispatcher is not kernel:  # as it is under NUMBA_DISABLE_JIT
            attach_cache(dispatcher)
        return dispatcher
