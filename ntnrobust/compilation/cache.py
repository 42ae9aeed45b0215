"""numba's cache of machine code, made to outlast damage, a full disk and a read-only install.

numba has no public way to replace its cache. `tests/compilation` fails if a release moves a part.
"""

import gc
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from numba.core import caching, serialize, sigutils
from numba.core.compiler_lock import global_compiler_lock

from ntnrobust.compilation.events import announce_compiling, announce_unkept

# After this long the process that compiles may be suspended, so each compiles for itself.
PATIENCE_SECONDS = 300.0


_blocks: list[ExitStack] = []
_may_wait: ContextVar[bool] = ContextVar("may_wait", default=True)


class _Busy(BaseException):
    """Another process is compiling the kernel that is needed."""


@contextmanager
def holding_the_lock() -> Iterator[None]:
    """If a kernel must be compiled in this block, other processes wait until the block ends.

    Kernels that share inner kernels are best compiled by one process, since those are not cached.
    """
    with global_compiler_lock, ExitStack() as block:
        _blocks.append(block)
        block.callback(_blocks.pop)
        yield


def in_any_order(steps: Iterable[Callable[[], object]]) -> None:
    """Runs each step, but postpones one that would wait for another process's compiler.

    Processes that start together then compile different kernels at the same time.
    """
    postponed, token = [], _may_wait.set(False)
    try:
        for step in steps:
            try:
                step()
            except _Busy:
                postponed.append(step)
    finally:
        _may_wait.reset(token)
    for step in postponed:
        step()


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects that live to its end, and each sweep visits all."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def attach_cache(dispatcher: Any) -> None:
    try:
        safe = _SafeCache(dispatcher.py_func)
    except (RuntimeError, OSError):
        dispatcher._cache = _NoFolder()
        return
    compile_or_load = dispatcher.compile

    def compile_under_lock(signature: Any) -> Any:
        with holding_the_lock():
            return compile_or_load(signature)

    dispatcher._cache, dispatcher.compile = safe, compile_under_lock


class _NoFolder(caching.NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        announce_compiling()
        announce_unkept("neither the package's folder nor the user's cache folder is writable")


class _Checksummed(caching.CompileResultCacheImpl):
    """Damaged machine code would crash the process, or worse, run."""

    def reduce(self, cres: Any) -> tuple[bytes, bytes]:
        content = serialize.dumps(super().reduce(cres))
        return sha256(content).digest(), content

    def rebuild(self, target_context: Any, payload: tuple[bytes, bytes]) -> Any:
        checksum, content = payload
        if sha256(content).digest() != checksum:
            raise ValueError("the machine code fails its checksum")
        return super().rebuild(target_context, pickle.loads(content))


class _SafeCache(caching.FunctionCache):
    _impl_class = _Checksummed

    def __init__(self, py_func: Any) -> None:
        super().__init__(py_func)
        self._lock = _lock_of(self.cache_path)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = self._load(sig, target_context)
        if found is None:
            announce_compiling()
            _blocks[0].enter_context(self._lock.taken())
            _blocks[0].enter_context(_without_garbage_collection())
            found = self._load(sig, target_context)  # whoever held the lock may have made it
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            try:
                super().save_overload(sig, data)
            except Exception:  # the index may be damaged
                self.flush()
                super().save_overload(sig, data)
        except Exception as error:
            self._lock.give_up()  # nobody gains by waiting for code that is not kept
            announce_unkept(f"{self.cache_path}: {getattr(error, 'strerror', None) or error}")

    def _load(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            found = super().load_overload(sig, target_context)
            # numba saves the index first, so an entry can lead to another signature's file.
            if tuple(found.signature.args) == tuple(sigutils.normalize_signature(sig)[0]):
                return found
        return None


class _FolderLock:
    """Lets one process at a time compile into a folder, while the others wait for its code."""

    def __init__(self, folder: str) -> None:
        self._lock = FileLock(Path(folder, "ntnrobust-compiling.lock"), thread_local=False)
        self._useful = True

    @contextmanager
    def taken(self) -> Iterator[None]:
        try:
            if self._useful:
                self._lock.acquire(timeout=PATIENCE_SECONDS if _may_wait.get() else 0)
        except (OSError, NotImplementedError) as error:  # a time-out, or no locks on this disk
            if isinstance(error, Timeout) and not _may_wait.get():
                raise _Busy from None
            self._useful = False
        try:
            yield
        finally:
            if self._useful:
                self._lock.release()

    def give_up(self) -> None:
        self._useful = False
        self._lock.release(force=True)


_lock_of = cache(_FolderLock)
