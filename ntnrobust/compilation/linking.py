"""Leaves a kernel that only other kernels call as LLVM code, to be linked into its callers.

numba would optimise each such kernel and make machine code of it, and then do both again inside
every caller, up the whole chain. numba has no public switch for that. `tests/compilation` fails
if a release moves a part.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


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


class LinkOnly(compiler.Compiler):
    """A `pipeline_class` for `njit`."""

    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
