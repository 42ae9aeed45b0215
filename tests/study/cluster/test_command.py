"""The real `ntnrobust run` on a cluster gives the cube that it gives in one process."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import xarray as xr

from ntnrobust import open_results, run_study
from ntnrobust.study.spec import load_study
from tests.study.cluster.loopback import closed_port, loopback_cluster
from tests.study.pool.processes import PATIENCE_SECONDS, alive, descendants, wait_until

pytestmark = pytest.mark.slow

STUDY = """
seed = 3
[scenario]
phase_std_deg = 8
[topologies]
count = {count}
[sweep]
epsilon = [0.05]
[stress]
samples = 500
"""
TOPOLOGIES = 30
RUN = [sys.executable, "-m", "ntnrobust.study", "run", "study.toml"]


def without_timings(cube):
    return cube.drop_vars([name for name in cube if name.endswith("_seconds")])


def write_study_with_own_scheme(folder):
    (folder / "margins.py").write_text("GAIN = 7")
    (folder / "mine.py").write_text(
        "import margins, ntnrobust\n"
        "def mine(scenario, epsilon): return ntnrobust.Link(margins.GAIN, [8**-0.5] * 8)"
    )
    sweep = '[schemes.mine]\nuse = "mine.py:mine"\n'
    sweep += '[sweep]\nscheme = ["robust", "nonrobust", "mine"]'
    (folder / "study.toml").write_text(STUDY.format(count=2).replace("[sweep]", sweep))


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("expected")
    (folder / "study.toml").write_text(STUDY.format(count=TOPOLOGIES))
    return without_timings(run_study(folder / "study.toml", folder / "cube.zarr", workers=0).load())


def paused_in_a_task(raylet):
    """The node's actor, suspended as soon as it is seen to run a task."""
    give_up = time.monotonic() + 3 * PATIENCE_SECONDS  # it may have to compile first
    while time.monotonic() < give_up:
        for child in psutil.Process(raylet).children():
            with suppress(psutil.NoSuchProcess):
                if "ray::StudyActor.run" in child.cmdline():
                    child.suspend()
                    return child
        time.sleep(0.02)
    raise AssertionError("no actor took up a task")


def test_a_study_survives_losing_an_actor_a_node_and_its_driver(cluster, expected):
    Path("study.toml").write_text(STUDY.format(count=TOPOLOGIES))
    command = [*RUN, "--out", "cube.zarr"]

    def cells_done():
        return int((open_results("cube.zarr").status > 0).sum())

    node = cluster.add_node()
    with subprocess.Popen([*command, "--address", cluster.address]) as driver:
        try:
            paused_in_a_task(node).kill()
            time.sleep(0.5)
            paused_in_a_task(node)
            cluster.ask("kill_node", node)
            node = cluster.add_node()
            actor = paused_in_a_task(node)
            while not cells_done():  # in short bursts, so that it cannot finish the study
                assert driver.poll() is None
                actor.resume()
                time.sleep(0.05)
                actor.suspend()
                time.sleep(0.5)
            helpers = descendants(driver.pid)
        finally:
            driver.kill()
    actor.resume()
    wait_until(lambda: not any(map(alive, [actor, *helpers])))
    done = cells_done()
    assert 0 < done < expected.status.size

    environment = {**os.environ, "RAY_ADDRESS": cluster.address}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as driver:
        try:
            paused_in_a_task(node).resume()
            messages = driver.communicate(timeout=PATIENCE_SECONDS)[1]
        finally:
            driver.kill()
    assert driver.returncode == 0, messages
    assert f"Computing {expected.status.size - done} of" in messages
    xr.testing.assert_equal(without_timings(open_results("cube.zarr")), expected)


def test_a_study_runs_as_a_ray_job(stranger, tmp_path, expected):
    Path("job").mkdir()
    write_study_with_own_scheme(Path("job"))
    with loopback_cluster(cpus=1, job_server=True) as cluster:
        submit = [sys.executable, "-m", "ray.scripts.scripts", "job", "submit"]
        submit += ["--address", f"http://{cluster.job_server}", "--working-dir", "job"]
        job = subprocess.run(
            [*submit, "--", *RUN, "--out", tmp_path / "cube.zarr"],
            env={**os.environ, **cluster.settings},
            capture_output=True,
            text=True,
            timeout=3 * PATIENCE_SECONDS,
        )
        assert job.returncode == 0 and "succeeded" in job.stdout, job.stdout + job.stderr
        assert "StudyActor" in cluster.ask("actor_classes")
    energy = open_results("cube.zarr").energy
    xr.testing.assert_equal(energy.drop_sel(scheme="mine"), expected.energy[:2])
    assert (energy.sel(scheme="mine") > energy.sel(scheme="robust")).all()


def test_a_users_method_reaches_nodes_that_lack_its_files(cluster):
    cluster.add_node()
    write_study_with_own_scheme(Path())
    study = load_study("study.toml")
    for file in Path().glob("*.py"):
        file.unlink()
    cube = run_study(study, "cube.zarr", address=cluster.address, progress=False)
    assert (cube.array_gain.sel(scheme="mine") == 7).all()


def test_an_unreachable_address_is_bad_input_and_leaves_no_cube(stranger):
    Path("study.toml").write_text(STUDY.format(count=1))
    with closed_port() as address:
        run = subprocess.run([*RUN, "--address", address], capture_output=True, text=True)
    assert run.returncode == 2
    (message,) = run.stderr.splitlines()
    assert f"cannot reach a Ray cluster at {address}" in message
    assert [path.name for path in Path().iterdir()] == ["study.toml"]
