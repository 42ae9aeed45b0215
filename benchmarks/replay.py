"""Stands in for a whole cluster, by handing back stored designs at once."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from ntnrobust.model.solution import Status
from ntnrobust.results import CellRecord, open_results
from ntnrobust.results.store.batch import Batch, Packer
from ntnrobust.study.runner.bundles import Bundle
from ntnrobust.study.tasks import Task


class Replayer:
    """Its cells report the time that they once took, so the driver bundles them as real ones."""

    def __init__(self, source: Path, make_worker: object, packer: Packer) -> None:
        cube = open_results(source)
        count, rank = cube["status"].size, cube["status"].ndim
        columns = {
            name: cube[name].values.reshape(count, *cube[name].shape[rank:])
            for name in (*packer.design, *packer.stress, "solve_seconds")
        }
        self._records = [
            CellRecord(cell, Status.SOLVED, "", {name: v[cell] for name, v in columns.items()})
            for cell in range(count)
        ]
        self._packer, self._packed = packer, cache(self._pack)

    def run(self, work: Task | Bundle) -> Batch:
        cells = work.cells
        # Packing is the cluster's work, so each batch is packed once and then repeated.
        first = cells[0] // len(cells) % (len(self._records) // len(cells)) * len(cells)
        return replace(self._packed(first, len(cells)), cells=np.array(cells))

    def _pack(self, first: int, count: int) -> Batch:
        return self._packer.pack(self._records[first : first + count])
