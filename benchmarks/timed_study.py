"""Runs a paper-sized study on Ray in a process of its own, and measures its steady part."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil

from ntnrobust.study.runner import run
from ntnrobust.study.runner.bundles import PackingWorker
from ntnrobust.study.runner.progress import Progress

DESIGNS_PER_TOPOLOGY = 8


def paper_study(designs: int) -> dict[str, Any]:
    """10 nodes, 110 slots, 2 schemes × 4 ε at 8°, 2,000 draws."""
    return {
        "name": "benchmark",
        "scenario": {"phase_std_deg": 8},
        "topologies": {"count": designs // DESIGNS_PER_TOPOLOGY},
        "sweep": {"epsilon": [0.01, 0.05, 0.1, 0.2]},
    }


@dataclass(frozen=True)
class Timing:
    """Per design, from when all actors are at work until the last result is stored."""

    seconds: float
    core_seconds: float  # of all processes: driver, Ray and actors
    driver_seconds: float  # the driver's own processor time
    peak_bytes: int  # of the driver, over the whole run


def timed_study(
    designs: int, out: Path | str, actors: int, worker: Callable[..., Any] = PackingWorker
) -> Timing:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_run, designs, out, actors, worker).result()


class _Stopwatch(Progress):
    def __init__(self, actors: int) -> None:
        super().__init__()
        self.actors = actors
        self.readings: list[tuple[float, float, float, int]] = []

    def advance(self, cells: int, failed: int, workers: int) -> None:
        super().advance(cells, failed, workers)
        if cells and workers == self.actors and not self.readings:
            self.read()

    def read(self) -> None:
        self.readings.append((time.perf_counter(), _tree_seconds(), time.process_time(), self.done))


def _run(designs: int, out: Path | str, actors: int, worker: Callable[..., Any]) -> Timing:
    stopwatch, drive = _Stopwatch(actors), run.drive

    def drive_and_read(*arguments: Any) -> None:
        drive(*arguments)
        stopwatch.read()

    with patch.multiple(
        run, PackingWorker=worker, drive=drive_and_read, open_progress=lambda _: stopwatch
    ):
        cube = run.run_study(paper_study(designs), out, workers=actors)
    if not (cube["status"] == 1).all():
        raise RuntimeError("the benchmark's study has cells that are not solved")
    *times, counted = (last - first for first, last in zip(*stopwatch.readings, strict=True))
    seconds, core_seconds, driver_seconds = (each / counted for each in times)
    return Timing(seconds, core_seconds, driver_seconds, peak_bytes())


def _tree_seconds() -> float:
    """Processor time so far, with that of processes that have ended."""
    total, me = 0.0, psutil.Process()
    for process in (me, *me.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total


def peak_bytes() -> int:
    if sys.platform == "linux":  # where getrusage would report the peak of the parent
        status = Path("/proc/self/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
