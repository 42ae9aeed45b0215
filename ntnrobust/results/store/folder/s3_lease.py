"""The right to write a cube on S3, where no system frees a lock when its holder dies.

The holder keeps rewriting one object, each time on condition that nobody else has. A newcomer takes
over once the object has stood still for a while, so no two clocks are ever compared.

If a former holder's last requests still arrive, the checksums reveal the cells that they spoil.
"""

import json
import os
import re
import socket
import tempfile
import threading
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from filelock import FileLock, Timeout

from ntnrobust.results.store.folder.base import LOCK, Folder, in_use

RENEW_SECONDS = 2.0
EXPIRY_SECONDS = 20.0


class TaggedFolder(Folder):
    """A folder whose files can be written on condition that nobody else has changed them."""

    @abstractmethod
    def tag(self, key: str) -> str | None:
        """The file's entity tag, which changes with its content. None if there is no file."""

    @abstractmethod
    def write_if(self, key: str, content: bytes, tag: str | None) -> str | None:
        """Writes only over the file with this tag, or over none. Returns the new tag if so."""


class Lease:
    def __init__(self, folder: TaggedFolder) -> None:
        self.token = uuid4().hex
        self._folder = folder
        self._tag: str | None = None
        self._renewals = 0
        self._mutex = threading.RLock()
        self._renewed_at: tuple[float, float] | None = None  # None unless it is held

    def take(self, notify: Callable[[str], None]) -> None:
        tag = self._folder.tag(LOCK)
        if tag is not None:
            holder = self._holder()
            who = f" (process {holder.get('pid')} on {holder.get('host')})"
            alive = _alive_here(str(holder.get("token")))
            if alive is None:
                notify(
                    f"{self._folder.name} was left locked{who}; "
                    f"waiting up to {EXPIRY_SECONDS:g} s for a sign of life."
                )
                alive = self._is_renewed(tag)
            if alive:
                raise in_use(self._folder.name, who)
            tag = tag if self._folder.tag(LOCK) else None
        if not self._write_over(tag):
            raise in_use(self._folder.name)

    def check(self) -> None:
        """As `renew`, but sends no request while it is too early for another run to take over."""
        if not self._is_fresh():
            with self._mutex:
                if not self._is_fresh():
                    self.renew()

    def renew(self) -> None:
        """Raises OSError if another run has taken over, so that this one writes no more."""
        with self._mutex:
            if self._write_over(self._tag):
                return
            # A renewal whose reply got lost has changed the tag, but not the holder.
            tag = self._folder.tag(LOCK)
            if self._holder().get("token") != self.token or not self._write_over(tag):
                raise OSError("this run was silent for too long, and another has taken it over")

    def renew_until(self, done: threading.Event) -> None:
        while not done.wait(RENEW_SECONDS):
            with suppress(OSError):  # the writer renews before it writes, and reports a failure
                self.renew()

    def _is_fresh(self) -> bool:
        if (then := self._renewed_at) is None:
            return False
        return max(now - at for now, at in zip(_clocks(), then, strict=True)) < EXPIRY_SECONDS / 4

    def _write_over(self, tag: str | None) -> bool:
        self._renewals += 1
        sent_at = _clocks()
        note = {"token": self.token, "host": socket.gethostname(), "pid": os.getpid()}
        content = json.dumps(note | {"renewals": self._renewals}).encode()
        written = self._folder.write_if(LOCK, content, tag)
        self._tag, self._renewed_at = written or self._tag, sent_at if written else None
        return written is not None

    def _holder(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self._folder.read(LOCK) or b"{}"))
        except (TypeError, ValueError):
            return {}

    def _is_renewed(self, tag: str) -> bool:
        expiry = time.monotonic() + EXPIRY_SECONDS
        while time.monotonic() < expiry:
            time.sleep(RENEW_SECONDS / 4)
            if (now := self._folder.tag(LOCK)) != tag:
                return now is not None
        return False


@contextmanager
def leased(folder: TaggedFolder, notify: Callable[[str], None]) -> Iterator[Lease]:
    lease, done = Lease(folder), threading.Event()
    local_lock = _local_lock(lease.token)
    try:
        with FileLock(local_lock, thread_local=False):
            lease.take(notify)
            renewing = threading.Thread(target=lease.renew_until, args=(done,), daemon=True)
            renewing.start()
            try:
                yield lease
            finally:
                done.set()
                renewing.join()
                with suppress(OSError):  # a lease that is left behind expires
                    lease.renew()
                    folder.delete([LOCK])
    finally:
        local_lock.unlink(missing_ok=True)


def _clocks() -> tuple[float, float]:
    """The first stands still while the machine sleeps, and the second can be set back."""
    return time.monotonic(), time.time()


def _local_lock(token: str) -> Path:
    """The holder keeps this file locked, so that a rerun on its machine need not wait."""
    return Path(tempfile.gettempdir()) / f"ntnrobust-{token}.lock"


def _alive_here(token: str) -> bool | None:
    """Whether the holder lives; None if it did not run on this machine."""
    if not re.fullmatch("[0-9a-f]{32}", token) or not _local_lock(token).exists():
        return None
    try:
        with FileLock(_local_lock(token), timeout=0.5):
            _local_lock(token).unlink(missing_ok=True)
    except Timeout:
        return True
    except OSError:  # another user's
        return None
    return False
