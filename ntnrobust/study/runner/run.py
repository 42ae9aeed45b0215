"""Runs, resumes or extends a study."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from typing import Any

import xarray as xr

from ntnrobust.compilation.events import listening
from ntnrobust.methods.output import showing_output
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rules import Count, Flag, Unset, checked
from ntnrobust.results import Layout
from ntnrobust.results.reader import open_cube
from ntnrobust.results.store.array_plan import blueprint_of
from ntnrobust.results.store.backlog import Backlog
from ntnrobust.results.store.batch import Packer
from ntnrobust.results.store.folder import Folder, LocalFolder, open_folder
from ntnrobust.results.store.growth import recover
from ntnrobust.results.store.opening import holds_cube, read_cube, stored_study
from ntnrobust.results.store.update import Update
from ntnrobust.results.store.writer import CubeWriter
from ntnrobust.results.versions import Versions, current_versions
from ntnrobust.study.pool import open_pool
from ntnrobust.study.pool.interface import MakeWorker, Pool
from ntnrobust.study.pool.opening import MAX_WORKERS
from ntnrobust.study.runner.bundles import PackingWorker
from ntnrobust.study.runner.collector import Collector, GrowingCollector
from ntnrobust.study.runner.driver import Interrupts, drive
from ntnrobust.study.runner.progress import Progress, open_progress
from ntnrobust.study.runner.recorder import storing
from ntnrobust.study.runner.stopping import first_count
from ntnrobust.study.spec import Study, load_study
from ntnrobust.study.spec.from_cube import continuing, whole_study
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
    """Run, resume or extend a study, and return its cube.

    Only what the cube at `out` lacks is computed. Finished cells are stored however the run ends,
    and the same call goes on from there.

    Parameters
    ----------
    study : str, path-like or dict, optional
        A study file, or its tables as a dict. The default is the packaged quick study.
    out : str or path-like, optional
        The cube's folder or ``s3://`` address. The default is NAME.zarr in the working folder.
    workers : int, optional
        The most worker processes; by default one for each CPU. 0 stays in this process.
    address : str, optional
        A Ray cluster to join. Without one, a private Ray is started on this machine.
    mix_versions : bool, default False
        Allow new results beside those of another version of this package.
    progress : bool, default True
        Show the progress on standard error. Warnings are always shown.
    redo : str or sequence of str, optional
        Names of methods whose cells are computed again, as after a change of their code.

    Returns
    -------
    xarray.Dataset
        The whole cube, as `open_results` gives it.

    Raises
    ------
    InputError
        If the study is not valid, or `out` is in use or holds something else.
    OSError
        If the cube cannot be written.
    PoolError
        If Ray does not start, or the contact with its head is lost.
    StudyFailed
        If every cell that was tried has failed.
    KeyboardInterrupt
        On Ctrl-C or SIGTERM.

    Examples
    --------
    >>> import tempfile
    >>> from ntnrobust import run_study
    >>> study = {"topologies": {"count": 2, "nodes": 2}, "sweep": {"scheme": ["nonrobust"]}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cube = run_study(study, folder, workers=0, progress=False)
    >>> int(cube.energy.count())
    2
    """
    workers = checked("workers", workers, Unset(Count(0, MAX_WORKERS)))
    mix_versions = checked("mix_versions", mix_versions, Flag())
    display = open_progress(checked("progress", progress, Flag()))
    names = [redo] if isinstance(redo, str) else redo
    if not isinstance(names, Iterable):
        raise InputError(f"redo is {shown(redo)}; it must be a method's name, or a list of names")
    compiler = listening(display.compiling, lambda trouble: display.notify(f"Warning: {trouble}"))
    with Interrupts() as interrupts, showing_output(display.notify), compiler:
        loaded = load_study(study)
        folder = open_folder(loaded.default_out if out is None else out)
        for warning in (*loaded.warnings, *_warnings_about(folder)):
            display.notify(f"Warning: {warning}")
        redone = loaded.methods_named(list(names))
        loaded = try_methods(loaded, display.notify)
        if holds_cube(folder) and (stored := stored_study(folder)):
            loaded = continuing(loaded, stored, redone, display.notify)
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
            try:
                stack.enter_context(folder.locked(display.notify))
            except OSError:
                if is_new or not _is_complete(folder, layout, redo):
                    raise
                display.inform(_nothing_to_do(folder))
                return
            stored = recover(folder, layout)
            backlog = Backlog(stored, layout, redo) if stored else None
        history = _announce(backlog, mix_versions, display) if backlog else [current_versions()]
        update = Update(folder, history)
        smaller = bool(backlog and backlog.smaller)
        if backlog and not backlog.has_work:
            if backlog.rewrites:
                with storing(folder.name):
                    update.begin(backlog, layout).finish()
            display.inform(_nothing_to_do(folder))
            return
        if smaller:
            study, pool = whole_study(study, open_cube(folder), folder.name), None
            layout = study.layout()
        pool = pool or stack.enter_context(start_pool(_worker_maker(study, layout)))
        with storing(folder.name):
            writer = update.begin(backlog, layout)

        def grow(count: int) -> CubeWriter:
            nonlocal writer
            with storing(folder.name):
                writer = update.resize(writer.cube, study.with_count(count).layout())
            return writer

        collector = Collector(study, writer)
        if study.precision and not smaller:
            collector = GrowingCollector(study, writer, writer.cube.values("energy"), grow)
        if collector.total:
            drive(pool, collector, display, interrupts)


def _worker_maker(study: Study, layout: Layout) -> MakeWorker:
    return partial(PackingWorker, partial(Worker, study), Packer(blueprint_of(layout)))


def _warnings_about(folder: Folder) -> list[str]:
    if isinstance(folder, LocalFolder) and "working_dir_files" in folder.root.parts:
        return [
            f"{folder.name} lies in this Ray job's scratch folder, which Ray deletes and a later "
            "job may not find; give an absolute path or an s3:// address as --out"
        ]
    return []


def _is_complete(folder: Folder, layout: Layout, redo: list[str]) -> bool:
    """Whether a cube that cannot be locked, such as a read-only one, needs no writing."""
    cube = read_cube(folder)
    return cube is not None and not Backlog(cube, layout, redo).has_work


def _nothing_to_do(folder: Folder) -> str:
    return f"{folder.name} has every cell of this study; nothing to compute."


def _announce(backlog: Backlog, mix_versions: bool, display: Progress) -> list[Versions]:
    """Says what the run is about to do, and gives the versions that the cube will have seen."""
    name, changes = backlog.cube.folder.name, backlog.changes
    if backlog.damage:
        count = int(backlog.damage.cells.sum())
        cells = "1 cell has" if count == 1 else f"{count:,} cells have"
        loss = f"{cells} lost values and must be computed again" if count else "No result is lost"
        display.notify(f"{name} is damaged: {backlog.damage.in_words()}. {loss}.")
    history, notice = backlog.history(mix_versions)
    if notice:
        display.notify(notice)
    if changes.less:
        less = "; ".join(changes.less)
        display.notify(f"{name} holds a larger study ({less}). All of it is kept and shown.")
    elif changes.more:
        display.inform(f"Extending {name}: {'; '.join(changes.more)}.")
    if changes.retested:
        display.notify(
            f"The designs are kept. Their stress tests without {', '.join(changes.retested)} are "
            "replaced."
        )
    return history
