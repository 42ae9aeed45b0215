"""Stands in for a whole cluster, by handing back stored designs at once."""

from dataclasses import replace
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
        records = [
            CellRecord(cell, Status.SOLVED, "", {name: v[cell] for name, v in columns.items()})
            for cell in range(count)
        ]
        self._packed = [packer.pack([record]) for record in records]

    def run(self, work: Task | Bundle) -> Batch:
        cells = work.cells
        parts = [self._packed[cell % len(self._packed)] for cell in cells]
        return replace(
            parts[0],
            cells=np.array(cells),
            status=parts[0].status.repeat(len(cells)),
            texts={name: texts * len(cells) for name, texts in parts[0].texts.items()},
            rows=b"".join(part.rows for part in parts),
            seconds=sum(part.seconds for part in parts),
        )
