"""Writes finished cells in batches, from a thread of its own.

The thread keeps to time even while this process is busy with a long cell, and no interrupt lands
in the middle of a batch.
"""

import errno
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from ntnrobust.model.errors import InputError
from ntnrobust.results.store.batch import Batch
from ntnrobust.results.store.writer import CubeWriter

FLUSH_SECONDS = 2.0
# This much is written at once, which keeps the driver's memory flat. Each write waits several times
# for the store and rewrites a chunk of every array, so less would starve a cluster.
BATCH_BYTES = 64 * 2**20
_REASON_BYTES = 1024


@contextmanager
def storing(name: str, first_use: bool = False) -> Iterator[None]:
    """Words a failure to write. At `first_use`, anything but a lack of room is a bad `out`."""
    try:
        yield
    except OSError as error:
        problem = f"{name} cannot be written: {error.strerror or error}"
        if first_use and error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise InputError(problem) from error
        worded = OSError(f"{problem}. Once that is put right, the same command goes on from here")
        worded.errno = error.errno
        raise worded from error


class Recorder:
    """Leaving the `with` block, for whatever reason, writes what is left."""

    def __init__(self, writer: CubeWriter) -> None:
        self._writer = writer
        self._most_cells = max(1, BATCH_BYTES // (writer.packer.cell_bytes + _REASON_BYTES))
        self._held: list[Batch] = []
        self._held_cells = 0
        self._changed = threading.Condition()
        self._closing = False
        self._ended = threading.Event()
        self._failure: BaseException | None = None

    def __enter__(self) -> Self:
        threading.Thread(target=self._keep_writing, name="ntnrobust-writer", daemon=True).start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            self._close()
        except KeyboardInterrupt:  # the lock must outlast the last write
            self._close()
            raise
        if self._failure and kind is None:
            raise self._failure

    def add(self, batch: Batch) -> None:
        """Waits while the store is behind. Raises what an earlier write has met."""
        with self._changed:
            self._held.append(batch)
            self._held_cells += len(batch)
            if self._is_full():
                self._changed.notify_all()
            while self._is_full() and not self._failure:
                self._changed.wait(0.5)
        self.check()

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def _is_full(self) -> bool:
        return self._held_cells >= self._most_cells

    def _close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._ended.wait()

    def _keep_writing(self) -> None:
        try:
            with storing(self._writer.name):
                while self._write_batch():
                    pass
                self._writer.finish()
        except BaseException as error:
            self._failure = error
        finally:
            self._ended.set()

    def _write_batch(self) -> bool:
        """Whether more may follow."""
        with self._changed:
            self._changed.wait_for(lambda: self._closing or self._is_full(), FLUSH_SECONDS)
            batches, last = self._held, self._closing
            self._held, self._held_cells = [], 0
            self._changed.notify_all()
        self._writer.write(batches)
        return not last
