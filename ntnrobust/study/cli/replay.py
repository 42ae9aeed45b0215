"""Recomputes one cell of a cube in this process, and compares it with the stored one."""

import pdb
import sys
import traceback
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ntnrobust.model.errors import InputError
from ntnrobust.model.solution import Status
from ntnrobust.results import CellRecord, cell_dims, cell_index, package_versions, without_padding
from ntnrobust.results.versions import identity_of, package_identity
from ntnrobust.study.cli.terminal import Exit, as_text
from ntnrobust.study.spec import study_of_cube
from ntnrobust.study.tasks import Task
from ntnrobust.study.worker import Worker

# Another processor may round differently. A wider gap is a real difference.
ROUNDING = 1e-9


class Replay:
    """All true conditions of the cell are replayed, also if the selection names one."""

    def __init__(self, cube: xr.Dataset, selection: list[str], run_code: bool = False) -> None:
        index = cell_index(cube, selection)
        place = {dim: index[dim] for dim in cell_dims(cube)}
        self.stored = without_padding(cube.isel(place).load())
        self.status = Status(int(self.stored["status"]))
        self.study = study_of_cube(cube, run_code)
        self.cell = int(np.ravel_multi_index(tuple(place.values()), self.study.shape))
        own = self.study.methods_of(self.cell)
        if own and not run_code:
            raise InputError(
                f"this cell needs {' and '.join(map(str, own))}, whose source the cube stores. "
                "If you trust the cube, --run-code runs it"
            )
        for method in own:
            with method.running():
                method.load()
        if self.status is Status.SOLVED:  # it may not have been raised to the study's count yet
            plan = replace(self.study.stress, samples=int(self.stored["sample_count"]))
            self.study = replace(self.study, stress=plan)

    def heading(self) -> str:
        settings = self.study.settings(self.cell).items()  # an ε for each slot stands as NaN
        cell = " ".join(f"{key}={as_text(value)}" for key, value in settings if value == value)
        stored = _outcome(self.status, self.stored["reason"].item(), self.stored)
        return f"Cell:        {cell}\nStored:      {stored}"

    def recompute(self, debug: bool = False) -> CellRecord:
        try:
            with threadpool_limits(1):  # as in a run, since threads can change a sum's order
                return Worker(self.study, raise_errors=True).run(Task((self.cell,)))[0]
        except Exception as error:
            if not debug:
                raise
            traceback.print_exception(error)
            pdb.post_mortem(error.__traceback__)
            sys.exit(Exit.FAILED)

    def compare(self, record: CellRecord) -> tuple[bool, str]:
        """Whether nothing contradicts the stored cell, and the comparison in words."""
        lines = [f"Recomputed:  {_outcome(record.status, record.reason, record.values)}"]
        if self.status in (Status.PENDING, Status.ERROR):
            return True, "\n".join([*lines, "The cube has no result to match; `run` stores one."])
        gaps = self._gaps(record)
        agrees = all(gap <= ROUNDING for gap in gaps.values())
        if not gaps:
            lines.append("They match: every value is identical, timings aside.")
        elif agrees:
            lines.append(f"They match within rounding: {max(gaps.values()):.1g} relative.")
        else:
            lines.append("They differ:")
            lines += [f"  {name}{_by(gap)}" for name, gap in gaps.items() if gap > ROUNDING]
            lines += self._versions()
        return agrees, "\n".join(lines)

    def _gaps(self, record: CellRecord) -> dict[str, float]:
        if record.status is not self.status:
            return {"status": np.inf}
        gaps = {
            name: _gap(self.stored[name].values, np.asarray(value))
            for name, value in record.values.items()
            if name in self.stored and not name.endswith("_seconds")
        }
        for name in ("chosen_duration", "data_share"):  # the study may have gained them since
            if name in gaps and self.stored[name].isnull():
                del gaps[name]
        gaps["reason"] = 0.0 if record.reason == self.stored["reason"].item() else np.inf
        return {name: gap for name, gap in gaps.items() if gap}

    def _versions(self) -> list[str]:
        earlier = identity_of(package_versions(self.stored)[int(self.stored["computed_by"])])
        now = package_identity()
        if earlier == now:
            return []
        return [f"The cell was computed by version {earlier}, and this is {now}."]


def _gap(stored: Any, recomputed: Any) -> float:
    """The largest difference over the largest value; inf if it has no size."""
    if stored.shape != recomputed.shape:
        return np.inf
    unequal = (stored != recomputed) & ~(np.isnan(stored) & np.isnan(recomputed))
    if not unequal.any():
        return 0.0
    both = np.abs([stored, recomputed])
    if not np.isfinite(both[:, unequal]).all():
        return np.inf
    return float(
        np.abs(stored[unequal] - recomputed[unequal]).max() / both[np.isfinite(both)].max()
    )


def _by(gap: float) -> str:
    return f", by {gap:.2g} relative" if np.isfinite(gap) else ""


def _outcome(status: Status, reason: str, values: Any) -> str:
    if status is not Status.SOLVED:
        return f"{status}: {reason}" if reason else str(status)
    outages = np.asarray(values["outage_total"])
    draws = int(values["sample_count"]) * int(values["busy_slot_count"]) * outages.size
    energy = float(values["energy"])
    counted = f", {outages.sum():,} outages in {draws:,} draws" if outages.min() >= 0 else ""
    return f"solved, weighted energy {energy:.12g} J{counted}"
