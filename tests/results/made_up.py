"""A worker that makes up its values from a cell's inputs, so that tests of the store are quick."""

import hashlib
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from ntnrobust.model.channel import slot_epsilon
from ntnrobust.model.completion import COMPLETION_EDGES
from ntnrobust.model.solution import Status
from ntnrobust.results import CellRecord, slot_totals
from ntnrobust.study.runner import run_study

# At this battery, cells are infeasible.
FLAT_BATTERY = 1.0


def study_with(count=2, samples=100, stress=(), scenario=(), topologies=None, **sweep):
    fixed = {key: value for key, value in {"slots": 4, "antennas": 2}.items() if key not in sweep}
    drawn = {"count": count} | ({} if "nodes" in sweep else {"nodes": 2})
    return {
        "name": "tiny",
        "seed": 3,
        "scenario": fixed | dict(scenario),
        "topologies": topologies or drawn,
        "sweep": sweep,
        "stress": {"samples": samples} | dict(stress),
    }


def _generator(*inputs):
    return np.random.default_rng(list(hashlib.sha256(repr(inputs).encode()).digest()[:8]))


def made_up_design(cell):
    slots, antennas = cell.scenario.slots, cell.scenario.antennas
    inputs = dict(cell.scenario), cell.scheme, cell.route, cell.positions.tolist()
    draw = _generator(*inputs).random
    link = (slots,) * isinstance(cell.scenario.epsilon, tuple)
    energies = ("", "_ground", "_compute", "_forward", "_propulsion")
    per_slot = ("offloaded_bits", "offload_share", "node_power", "uav_power")
    return {
        **{f"energy{part}": draw() for part in energies},
        **{name: draw(slots) for name in per_slot},
        "energy_trace": draw(3),
        "peak_acceleration": draw(),
        "position": draw((slots + 1, 2)),
        "served_node": np.arange(slots) % len(cell.positions),
        "array_gain": draw(link),
        "beam": draw((*link, antennas)) + 1j * draw((*link, antennas)),
        "solve_seconds": 0.25,
    }


def made_up_counts(cell, design, plan):
    def measure(conditions):
        inputs = [np.asarray(design[name]).tolist() for name in ("position", "beam", "served_node")]
        generator = _generator(inputs, plan.samples, conditions)
        return {
            "outage_count": generator.integers(plan.samples, size=cell.scenario.slots),
            "outage_square_total": generator.integers(plan.samples),
            "clean_flight_count": generator.integers(plan.samples),
            "completion_mean": generator.random(),
            "completion_histogram": generator.integers(9, size=len(COMPLETION_EDGES) - 1),
            "breaking_point": generator.random(),
        }

    results = [measure(conditions) for conditions in plan.conditions]
    values = {
        name: np.reshape([result[name] for result in results], plan.shape + np.shape(first))
        for name, first in results[0].items()
    }
    target = slot_epsilon(cell.scenario)
    totals = slot_totals(design["offloaded_bits"], values["outage_count"], target)
    return values | totals | {"sample_count": plan.samples, "stress_seconds": 0.5}


class MadeUpWorker:
    """`solved` and `stressed` log the work; `fails` gives a cell's error message, if any."""

    solved: list
    stressed: list

    def __init__(self, study):
        self.study = study

    @staticmethod
    def fails(cell):
        return None

    def run(self, task):
        return [self.record(index, task.designs.get(index)) for index in task.cells]

    def record(self, index, design=None):
        cell = self.study.cell(index)
        if reason := self.fails(cell):
            return CellRecord(index, Status.ERROR, reason)
        if design is None:
            self.solved.append(cell)
            if cell.scenario.battery_j == FLAT_BATTERY:
                return CellRecord(index, Status.INFEASIBLE, "no énergy", {"solve_seconds": 0.125})
            design = made_up_design(cell)
        self.stressed.append(cell)
        counts = made_up_counts(cell, design, self.study.stress)
        return CellRecord(index, Status.SOLVED, "", dict(design) | counts)


def use_made_up_worker(monkeypatch):
    """Returns the worker's class, with empty logs."""
    worker = type("Worker", (MadeUpWorker,), {"solved": [], "stressed": []})
    monkeypatch.setattr("ntnrobust.study.runner.run.Worker", worker)
    return worker


def run(study, out, **options):
    return run_study(study, out, **{"workers": 0, "progress": False} | options)


def made_up_cube(study, out):
    """For a fixture that several tests share."""
    with pytest.MonkeyPatch.context() as patch:
        use_made_up_worker(patch)
        return run(study, out)


def plain(path, **options):
    """The cube as a user without this package opens it."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return xr.open_zarr(path, consolidated=False, **options)


def files_of(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def without_timings(cube):
    return cube.drop_vars([name for name in cube if name.endswith("_seconds")])
