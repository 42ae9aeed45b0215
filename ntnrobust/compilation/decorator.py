"""The one decorator for compiled kernels."""

from collections.abc import Callable, Iterable
from functools import partial
from hashlib import sha256
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any, TypeVar, overload

from numba import njit, typeof
from numba.core import codegen, compiler

from ntnrobust.compilation.cache import attach_cache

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
            options |= {"no_cpython_wrapper": True, "pipeline_class": _LinkOnly}
            return njit(kernel, **options)
        dispatcher = njit(kernel, **options)
        if dispatcher is not kernel:  # as it is under NUMBA_DISABLE_JIT
            attach_cache(dispatcher)
        return dispatcher

    def borrow(self, function: Kernel) -> Kernel:
        """An inner kernel of a plain function that NumPy code uses too, and that calls no other.

        Its file must be among the sources.
        """
        copy: Any = FunctionType(function.__code__, function.__globals__, function.__name__)
        return self(copy, inner=True, forceinline=True)


def bound(kernel: Any, *arguments: Any) -> Callable[[], Any]:
    """The kernel with these arguments, compiled, to be called many times.

    An ordinary call works out the types of all its arguments, which is slow for nested tuples.
    """
    return partial(kernel.compile(tuple(map(typeof, arguments))), *arguments)


class _LinkedLibrary(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        """There is no machine code in which to note the kernel's Python environment."""
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _LinkOnly(compiler.Compiler):
    """Leaves an inner kernel as LLVM code, to be linked into its callers.

    numba would optimise each such kernel and make machine code of it, and then do both again inside
    every caller. It has no public switch for that, so `tests/compilation` fails if a part moves.
    """

    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
