"""Runs, resumes or extends a study."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from typing import Any

import xarray as xr

from ntnrobust.compilation.events import listening
from ntnrobust.model.errors import InputError
from ntnrobust.model.rules import Choice, Count, Flag, Unset, checked
from ntnrobust.results import Layout
from ntnrobust.results.reader import open_cube
from ntnrobust.results.store.admission import Claim, claimed, holds_cube
from ntnrobust.results.store.array_plan import blueprint_of
from ntnrobust.results.store.batch import Packer
from ntnrobust.results.store.disk import LocalFolder
from ntnrobust.results.store.folder import Folder
from ntnrobust.results.store.location import open_folder
from ntnrobust.results.store.writer import CubeWriter
from ntnrobust.study.pool import open_pool
from ntnrobust.study.pool.interface import MakeWorker, Pool
from ntnrobust.study.pool.opening import MAX_WORKERS
from ntnrobust.study.runner.bundles import PackingWorker
from ntnrobust.study.runner.driver import drive
from ntnrobust.study.runner.growing_intake import GrowingIntake, first_count
from ntnrobust.study.runner.intake import Intake
from ntnrobust.study.runner.interrupts import Interrupts
from ntnrobust.study.runner.progress import Progress, open_progress
from ntnrobust.study.runner.recorder import storing
from ntnrobust.study.spec import Study, load_study, study_of_cube
from ntnrobust.study.trial import try_methods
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
    redo: str | Sequence[str] = (),
) -> xr.Dataset:
    """Computes what the cube at `out` lacks of the study, and returns the whole cube.

    `study` is a study file, or its tables as a dict; the default is the packaged quick study.
    `out` is a folder or an s3:// address, by default NAME.zarr in the working folder.
    `workers` caps the Ray actors, and 0 stays in this process. `address` names a Ray cluster.
    `mix_versions` continues a cube that another version of the package began.
    `progress=False` hides the progress on standard error, but not the warnings.
    `redo` names methods whose cells are computed again, as after a change of their code.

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
        redone = _methods_named(loaded, [redo] if isinstance(redo, str) else redo)
        with listening(display.compiling, lambda trouble: display.notify(f"Warning: {trouble}")):
            try_methods(loaded)
        start_pool = partial(open_pool, workers=workers, address=address, notify=display.notify)
        _run(loaded, folder, start_pool, mix_versions, redone, display, interrupts)
        cube = open_cube(folder)
        return cube.load() if cube.nbytes <= _LOADED_BYTES else cube


def _run(
    study: Study,
    folder: Folder,
    start_pool: Callable[[MakeWorker], AbstractContextManager[Pool]],
    mix_versions: bool,
    redo: list[str],
    display: Progress,
    interrupts: Interrupts,
) -> None:
    is_new = not holds_cube(folder)
    layout = (study.with_count(first_count(study, folder)) if study.precision else study).layout()
    with ExitStack() as stack:
        # Workers are sought before a cube is made, so that a wrong address leaves nothing behind.
        pool = stack.enter_context(start_pool(_worker_maker(study, layout))) if is_new else None
        with storing(folder.name, first_use=True):
            claim = stack.enter_context(claimed(folder, layout, display.notify, redo))
        history = claim.history(mix_versions)
        _announce(claim, folder, display)
        if not claim.has_work():
            if not claim.smaller:
                with storing(folder.name):
                    claim.writer(layout, history).finish()  # the values may be in a new order
            display.inform(f"{folder.name} has every cell of this study; nothing to compute.")
            return
        if claim.smaller:
            study, pool = _whole_study(study, folder), None
            layout = study.layout()
        pool = pool or stack.enter_context(start_pool(_worker_maker(study, layout)))
        with storing(folder.name):
            writer = claim.writer(layout, history)

        def grow(count: int) -> CubeWriter:
            with storing(folder.name):
                return claim.extended(study.with_count(count).layout(), history)

        intake = Intake(study, writer)
        if study.precision and not claim.smaller:
            intake = GrowingIntake(study, writer, claim.energies(), grow)
        if intake.total:
            drive(pool, intake, display, interrupts)


def _methods_named(study: Study, names: Sequence[str]) -> list[str]:
    """As in "scheme.mine". A name stands for each method of the study that has it."""
    known = {
        f"{kind}.{name}": name for kind in ("scheme", "solver") for name in study.values_of(kind)
    }
    known |= {f"error_law.{name}": name for name in study.stress.values_of("error_law")}
    pairs = list(known.items())
    if generator := study.methods.get("topologies"):
        pairs += [("topologies", "topologies"), ("topologies", generator.name)]
    choice = Choice(tuple(dict.fromkeys(name for _, name in pairs)))
    wanted = {checked("--redo", name, choice) for name in names}
    return [key for key, name in pairs if name in wanted]


def _whole_study(part: Study, folder: Folder) -> Study:
    whole = study_of_cube(open_cube(folder), at_hand=part.methods)
    for key in whole.stress.laws.keys() - part.methods.keys():
        raise InputError(
            f"every cell of {folder.name} is tested under {whole.methods[key]}, "
            "so the study must keep it"
        )
    return whole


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
