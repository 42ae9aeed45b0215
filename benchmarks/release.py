"""This code beside release 0.3.0, at the paper's values: one solve, and a plain study.

The release is taken from the repository's history, so this needs a clone.
"""

import io
import multiprocessing
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.ratio import Ratio

RELEASE, ROOT = "f15b6e5", Path(__file__).parents[1]
TURNS, PER_TURN = 12, 25
FAMILIES = {"the paper's values": {}, "a battery that binds": {"battery_j": 14_500}}


def measure() -> list[Ratio]:
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "ntnrobust"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as packed:
            packed.extractall(folder, filter="data")
        with (
            ProcessPoolExecutor(1, spawn, _use, (str(ROOT),)) as ours,
            ProcessPoolExecutor(1, spawn, _use, (folder,)) as theirs,
        ):

            def in_turns(work, *arguments, turns=TURNS):
                """Of shape (sides, turns, figures). Turn 0 compiles, and is left out."""
                rows = [
                    [side.submit(work, turn, *arguments).result() for side in (ours, theirs)]
                    for turn in range(turns + 1)
                ]
                return np.array(rows[1:]).swapaxes(0, 1)

            ratios = []
            for name, keys in FAMILIES.items():
                now, then = in_turns(_solves, keys)
                ratios += _of_solves(name, now, then, at_least=None if keys else 1 / 1.5)
            now, then = in_turns(_study, turns=4).mean(axis=1)
    return [
        *ratios,
        Ratio("A plain study, time", now[0] / then[0], f"{now[0]:.1f} s"),
        Ratio("A plain study, bytes", now[1] / then[1], f"{now[1]:,.0f}", at_most=1),
    ]


def _of_solves(name: str, now: np.ndarray, then: np.ndarray, at_least: float | None) -> list[Ratio]:
    new, old = (1e3 * each[:, 0].mean() / PER_TURN for each in (now, then))
    excess = 100 * (now[:, 1:] / then[:, 1:] - 1)
    spread = f"from {excess.min():+.2f} % to {excess.max():+.2f} % over {excess.size} topologies"
    return [
        Ratio(f"Speed, {name}", old / new, f"{new:.1f} ms against {old:.1f} ms", at_least=at_least),
        Ratio(
            f"Mean energy above the release, {name}", excess.mean(), spread, at_most=0, unit=" %"
        ),
    ]


def _use(folder: str) -> None:
    sys.path.insert(0, folder)
    import ntnrobust

    if not Path(ntnrobust.__file__).is_relative_to(folder):
        raise RuntimeError(f"the benchmark wanted the package in {folder}")


def _solves(turn: int, keys: dict[str, float]) -> list[float]:
    """The processor time of a turn's solves, and then their energies."""
    from ntnrobust import Scenario, solve

    layouts = np.random.default_rng(turn).uniform(0, 1000, (PER_TURN, 10, 2))
    began = time.process_time()
    energies = [solve(Scenario(**keys), positions).energy for positions in layouts]
    return [time.process_time() - began, *energies]


def _study(turn: int) -> list[float]:
    """The processor time and the bytes of 2 schemes × 4 ε on 16 topologies."""
    from ntnrobust import run_study

    study = {"seed": turn, "scenario": {"phase_std_deg": 8}}
    study["sweep"] = {"epsilon": [0.01, 0.05, 0.1, 0.2]}
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        run_study(study, f"{folder}/cube.zarr", workers=0, progress=False)
        spent = time.process_time() - began
        return [
            spent,
            sum(each.stat().st_size for each in Path(folder).rglob("*") if each.is_file()),
        ]
