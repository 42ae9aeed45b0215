"""Runs, resumes or extends a study."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

import xarray as xr

from ntnrobust.model.rules import Count, Flag, Unset, checked
from ntnrobust.results import Layout
from ntnrobust.results.reader import open_cube
from ntnrobust.results.store.admission import Claim, claimed, holds_cube
from ntnrobust.results.store.array_plan import blueprint_of
from ntnrobust.results.store.batch import Packer
from ntnrobust.results.store.disk import LocalFolder
from ntnrobust.results.store.folder import Folder
from ntnrobust.results.store.location import open_folder
from ntnrobust.study.pool import open_pool
from ntnrobust.study.pool.interface import MakeWorker
from ntnrobust.study.pool.opening import MAX_WORKERS
from ntnrobust.study.runner.bundles import PackingWorker
from ntnrobust.study.runner.driver import drive
from ntnrobust.study.runner.interrupts import Interrupts
from ntnrobust.study.runner.progress import Progress, open_progress
from ntnrobust.study.runner.recorder import storing
from ntnrobust.study.spec import Study, load_study, study_of_cube
from ntnrobust.study.worker import Worker

# A cube this small is returned in memory, where a later run or a deleted folder cannot affect it.
_LOADED_BYTES = 4 * 2**20


def run_study(
    study: str | os.PathLike[str] | Mapping[str, Any] | Study | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    mix_versions: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Computes what the cube at `out` lacks of the study, and returns the whole cube.

    `study` is a study file, or its tables as a dict; the default is the packaged quick study.
    `out` is a folder or an s3:// address, by default NAME.zarr in the working folder.
    `workers` caps the Ray actors, and 0 stays in this process. `address` names a Ray cluster.
    `mix_versions` continues a cube that another version of the package began.
    `progress=False` hides the progress on standard error, but not the warnings.

    Raises InputError for bad input or another study's cube, OSError if the cube cannot be written,
    StudyFailed if every cell fails, and KeyboardInterrupt on Ctrl-C or SIGTERM. Finished cells are
    stored in each case, and the same call continues from there.
    """
    workers = checked("workers", workers, Unset(Count(0, MAX_WORKERS)))
    mix_versions = checked("mix_versions", mix_versions, Flag())
    display = open_progress(checked("progress", progress, Flag()))
    with Interrupts() as interrupts:
        loaded = load_study(study)
        folder = open_folder(loaded.default_out if out is None else out)
        for warning in (*loaded.warnings, *_warnings_about(folder)):
            display.notify(f"Warning: {warning}")
        _run(loaded, folder, workers, address, mix_versions, display, interrupts)
        cube = open_cube(folder)
        return cube.load() if cube.nbytes <= _LOADED_BYTES else cube


def _run(
    study: Study,
    folder: Folder,
    workers: int | None,
    address: str | None,
    mix_versions: bool,
    display: Progress,
    interrupts: Interrupts,
) -> None:
    start_pool = partial(open_pool, workers=workers, address=address, notify=display.notify)
    layout = study.layout()
    with ExitStack() as stack:
        # Workers are sought before a cube is made, so that a wrong address leaves nothing behind.
        pool = None
        if not holds_cube(folder):
            pool = stack.enter_context(start_pool(_worker_maker(study, layout)))
        with storing(folder.name, first_use=True):
            claim = stack.enter_context(claimed(folder, layout, display.notify))
        history = claim.history(mix_versions)
        _announce(claim, folder, display)
        if not claim.has_work():
            if not claim.smaller:
                with storing(folder.name):
                    claim.writer(layout, history).finish()  # the values may be in a new order
            display.inform(f"{folder.name} has every cell of this study; nothing to compute.")
            return
        if claim.smaller:
            study, pool = study_of_cube(open_cube(folder)), None
            layout = study.layout()
        pool = pool or stack.enter_context(start_pool(_worker_maker(study, layout)))
        with storing(folder.name):
            writer = claim.writer(layout, history)
        drive(study, pool, writer, display, interrupts)


def _worker_maker(study: Study, layout: Layout) -> MakeWorker:
    return partial(PackingWorker, partial(Worker, study), Packer(blueprint_of(layout)))


def _warnings_about(folder: Folder) -> list[str]:
    if isinstance(folder, LocalFolder) and "working_dir_files" in folder.root.parts:
        return [
            f"{folder.name} lies in this Ray job's scratch folder, which Ray deletes and a later "
            "job may not find; give an absolute path or an s3:// address as --out"
        ]
    return []


def _announce(claim: Claim, folder: Folder, display: Progress) -> None:
    if claim.smaller:
        display.notify(
            f"{folder.name} holds a larger study ({'; '.join(claim.changes.less)}). "
            "All of it is kept and shown."
        )
    elif claim.changes.more:
        display.inform(f"Extending {folder.name}: {'; '.join(claim.changes.more)}.")
