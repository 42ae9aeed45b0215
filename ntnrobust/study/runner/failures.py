"""Counts failed cells, and ends a run in which nothing works.

That takes 1,000 failures, or at least 8 that span three topologies and every swept value.
"""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ntnrobust.model.solution import Status
from ntnrobust.results.store.batch import Batch

# One bad topology, or one bad value of a swept key, is not "everything". So a run stops once its
# failures span some topologies and every swept value, or else are very many.
FEWEST_FAILURES = 8
FEWEST_TOPOLOGIES = 3
MOST_FAILURES = 1000

_REASONS_COUNTED = 100


class StudyFailed(RuntimeError):
    """Every cell that the run tried has failed, so it stopped early. The message has the cause."""


class FailureWatch:
    def __init__(self, todo: NDArray[np.bool_], status: NDArray[Any]) -> None:
        self.failed = 0
        self._reasons: Counter[str] = Counter()
        self._succeeded = False
        self._evidence = 0
        retries = status == Status.ERROR
        # Beside good cells, one that fails again says nothing about those not yet retried.
        has_results = np.any(~retries & (status != Status.PENDING))
        self._informative = todo & ~retries if has_results else todo.copy()
        others = [tuple(set(range(todo.ndim)) - {axis}) for axis in range(todo.ndim)]
        self._needed = [int(self._informative.any(axis=axes).sum()) for axes in others]
        self._needed[0] = min(self._needed[0], FEWEST_TOPOLOGIES)
        self._spanned: list[set[int]] = [set() for _ in self._needed]

    def see(self, batch: Batch) -> None:
        failures = np.flatnonzero(batch.status == Status.ERROR)
        self._succeeded |= len(failures) < len(batch)
        for row in failures:
            cell, reason = batch.cells[row], batch.texts["reason"][row]
            self.failed += 1
            if reason in self._reasons or len(self._reasons) < _REASONS_COUNTED:
                self._reasons[reason] += 1
            if not self._succeeded and self._informative.flat[cell]:
                self._evidence += 1
                index = np.unravel_index(cell, self._informative.shape)
                for places, place in zip(self._spanned, index, strict=True):
                    places.add(int(place))

    def stop_if_all_fail(self, more_to_do: bool) -> None:
        if self._succeeded or self._evidence < FEWEST_FAILURES or not more_to_do:
            return
        spans = zip(self._spanned, self._needed, strict=True)
        if self._evidence >= MOST_FAILURES or all(len(got) >= need for got, need in spans):
            raise StudyFailed(
                f"stopped early, because every cell so far has failed. {self.in_words()} "
                "`replay` recomputes one cell for a debugger; running the same command again "
                "goes on with the others."
            )

    def in_words(self) -> str:
        reason, count = self._reasons.most_common(1)[0]
        cells = "1 cell" if self.failed == 1 else f"{self.failed:,} cells"
        some = "" if count == self.failed else f", {count:,} of them"
        return f"{cells} failed{some} with: {reason.rstrip('.')}."
