"""Real solves, real Ray and real signals."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest
import xarray as xr

from ntnrobust import InputError, open_results
from tests.results.made_up import plain, run, without_timings
from tests.study.pool.processes import alive, descendants, wait_until

pytestmark = pytest.mark.slow

STUDY = {
    "name": "real",
    "seed": 5,
    "scenario": {"phase_std_deg": 20, "slots": 24, "duration_s": 60, "data_mbit": 100},
    "topologies": {"count": 24, "nodes": 3},
    "sweep": {"epsilon": [0.05, 0.2], "battery_j": [100, 20000]},
    "stress": {"samples": 300},
}

# It has no `__main__` guard. Results are held back, so that a signal finds the run unfinished.
SCRIPT = """
import json, sys, time
import ntnrobust
from ntnrobust.study.runner import driver

study, out, workers, held = json.loads(sys.argv[1])
batch_of, seen = driver._batch_of, []

def hold_back(event, packer):
    seen.append(event)
    if held and len(seen) > 2:
        time.sleep(600)
    return batch_of(event, packer)

driver._batch_of = hold_back
try:
    ntnrobust.run_study(study, out, workers=workers)
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    cube = run(STUDY, tmp_path_factory.mktemp("reference") / "cube.zarr").load()
    assert set(cube.status.values.ravel()) == {1, 2}
    return cube


@contextmanager
def started(out, workers, held):
    script = out.parent / "script.py"
    script.write_text(SCRIPT)
    command = [sys.executable, script, json.dumps([STUDY, str(out), workers, held])]
    environment = {name: value for name, value in os.environ.items() if name != "RAY_ADDRESS"}
    with subprocess.Popen(command, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def cells_done(out):
    with suppress(InputError):
        return int((open_results(out).status > 0).sum())
    return 0


def assert_same(cube, reference):
    xr.testing.assert_identical(without_timings(cube), without_timings(reference))


def test_ray_gives_the_same_cube_as_one_process(reference, out):
    with started(out, workers=2, held=False) as process:
        assert process.wait(600) == 0
    assert_same(open_results(out), reference)


@pytest.mark.parametrize(
    ("number", "workers", "status"),
    [(signal.SIGKILL, 1, -9), (signal.SIGTERM, 1, 130), (signal.SIGINT, 0, 130)],
)
def test_a_stopped_run_leaves_no_process_and_resumes(number, workers, status, reference, out):
    with started(out, workers, held=True) as process:
        wait_until(lambda: cells_done(out) == 16 or process.poll() is not None)
        with pytest.raises(InputError, match="in use"):
            run(STUDY, out)
        children = descendants(process.pid)
        process.send_signal(number)
        assert process.wait(120) == status
    assert bool(children) == bool(workers)

    stopped = plain(out).load()
    done = stopped.status > 0
    assert done.sum() == 16
    assert stopped.outage_count.equals(reference.outage_count.where(done.variable, -1))
    resumed = run(STUDY, out)
    assert_same(resumed, reference)
    assert resumed.solve_seconds.where(done.variable).equals(stopped.solve_seconds)
    wait_until(lambda: not any(map(alive, children)))


def test_real_designs_are_kept_through_every_kind_of_growth(out, tmp_path):
    small = STUDY | {"topologies": {"count": 2, "nodes": 3}, "sweep": {"epsilon": [0.2]}}
    large = STUDY | {
        "topologies": {"count": 3},
        "sweep": {"epsilon": [0.05, 0.2], "nodes": [4, 3], "antennas": [8, 12]},
        "stress": {"samples": 500, "error_law": ["uniform", "normal"], "breaking_point": False},
    }
    first, grown = run(small, out), run(large, out)
    assert_same(grown, run(large, tmp_path / "clean"))
    kept = grown.solve_seconds.sel(topology=[0, 1], epsilon=[0.2], nodes=3, antennas=8, drop=True)
    assert kept.equals(first.solve_seconds)
