"""numba's cache of machine code, made to outlast damage, a full disk and a read-only install.

numba has no public way to replace its cache. `tests/compilation` fails if a release moves a part.
"""

import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core import caching, serialize, sigutils
from numba.core.compiler_lock import global_compiler_lock

from ntnrobust.compilation.events import announce_compiling, announce_unkept

# After this long the process that compiles may be suspended, so each compiles for itself.
PATIENCE_SECONDS = 300.0


def attach_cache(dispatcher: Any) -> None:
    try:
        kept = _KeptCode(dispatcher.py_func)
    except (RuntimeError, OSError):
        dispatcher._cache = _NoFolder()
        return
    compile_or_load = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        with global_compiler_lock, kept.turn_if_needed():
            return compile_or_load(signature)

    dispatcher._cache, dispatcher.compile = kept, compile_in_turn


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


class _KeptCode(caching.FunctionCache):
    _impl_class = _Checksummed

    def __init__(self, py_func: Any) -> None:
        super().__init__(py_func)
        self._turn = _turn_in(self.cache_path)
        self._calls: list[ExitStack] = []

    @contextmanager
    def turn_if_needed(self) -> Iterator[None]:
        """A turn that `load_overload` takes lasts until the kernel is compiled and saved."""
        self._calls.append(ExitStack())
        try:
            yield
        finally:
            self._calls.pop().close()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = self._load(sig, target_context)
        if found is None:
            announce_compiling()
            self._calls[-1].enter_context(self._turn.taken())
            found = self._load(sig, target_context)  # whoever had the turn may have made it
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            try:
                super().save_overload(sig, data)
            except Exception:  # the index may be damaged
                self.flush()
                super().save_overload(sig, data)
        except Exception as error:
            self._turn.give_up()  # nobody gains by waiting for code that is not kept
            announce_unkept(f"{self.cache_path}: {getattr(error, 'strerror', None) or error}")

    def _load(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            found = super().load_overload(sig, target_context)
            # numba saves the index first, so an entry can lead to another signature's file.
            if tuple(found.signature.args) == tuple(sigutils.normalize_signature(sig)[0]):
                return found
        return None


class _Turn:
    """Lets one process at a time compile into a folder, while the others wait for its code."""

    def __init__(self, folder: str) -> None:
        self._lock = FileLock(Path(folder, "ntnrobust-compiling.lock"), thread_local=False)
        self._useful = True

    @contextmanager
    def taken(self) -> Iterator[None]:
        try:
            if self._useful:
                self._lock.acquire(timeout=PATIENCE_SECONDS)
        except (OSError, NotImplementedError):  # a time-out, or a file system without locks
            self._useful = False
        try:
            yield
        finally:
            if self._useful:
                self._lock.release()

    def give_up(self) -> None:
        self._useful = False
        self._lock.release(force=True)


_turn_in = cache(_Turn)
