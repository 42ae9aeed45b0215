"""An embedded Ray in a user's script: it disturbs nothing, and ends with the script."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from ntnrobust.study.pool import PoolError, open_pool
from ntnrobust.study.pool.launch import RAY_SETTINGS
from tests.study.cluster.loopback import ROOT
from tests.study.pool.processes import PATIENCE_SECONDS, alive, descendants, wait_until
from tests.study.pool.toys import Cell, Toy, ToyWorker, visitors

pytestmark = pytest.mark.slow

PREAMBLE = f"""
import os, signal, sys
from pathlib import Path
sys.path.insert(0, {str(ROOT)!r})
from ntnrobust.study.pool import open_pool
from tests.study.pool.toys import *
"""
HANGING = """
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
with open_pool(ToyWorker, workers=1) as pool:
    list(pool.run([Toy((Cell(0, "hang", Path("visits").absolute()),))]))
"""


@contextmanager
def script(folder, text, **environment):
    (folder / "script.py").write_text(PREAMBLE + text)
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    with subprocess.Popen(
        [sys.executable, "script.py"],
        cwd=folder,
        env={**inherited, **environment},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def named(processes, name):
    return [process for process in processes if process.name() == name]


def test_a_script_that_imported_ray_runs_twice_unguarded_quietly_and_is_left_as_it_was(tmp_path):
    home, long = tmp_path / "home", tmp_path / ("deep" * 30)
    home.mkdir()
    long.mkdir()
    text = """
import ray, psutil
from concurrent.futures import ThreadPoolExecutor

def run(workers):
    with open_pool(ToyWorker, workers=workers) as pool:
        assert outcomes(pool.run(singles(1))) == ([0], {})
        children = psutil.Process().children(recursive=True)
        assert sum(child.name() == "ray::StudyActor" for child in children) == 1
        hosts = {item.laddr.ip for child in children for item in child.net_connections("inet")}
        assert hosts <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}, hosts

def state():
    return dict(os.environ), os.getcwd(), signal.getsignal(signal.SIGTERM), ray.is_initialized()

before = state()
run(4)
ThreadPoolExecutor().submit(run, None).result()
assert state() == before and not psutil.Process().children()
print("done")
"""
    with script(tmp_path, text, TMPDIR=str(long), HOME=str(home)) as process:
        assert process.communicate(timeout=PATIENCE_SECONDS)[0] == "done\n"
    assert not any(home.iterdir()) and not any(long.iterdir())


def test_a_ray_that_the_user_started_is_used_and_left_running(tmp_path):
    text = """
import ray, psutil, shutil
from ntnrobust.study.pool.embedded import make_ray_folder, start_embedded
from tests.study.pool.processes import wait_until

folder = make_ray_folder()
start_embedded(1, folder)
with open_pool(ToyWorker) as pool:
    (event,) = filter(None, pool.run(singles(1)))
    assert psutil.Process(event.result[0][1]).parent().ppid() == os.getpid()
wait_until(lambda: ray.available_resources().get("CPU") == 1)
assert ray.get(ray.put(7)) == 7
ray.shutdown()
shutil.rmtree(folder)
"""
    with script(
        tmp_path, text, **RAY_SETTINGS, HOME=str(tmp_path), PYTHONPATH=str(ROOT)
    ) as process:
        output = process.communicate(timeout=PATIENCE_SECONDS)[0]
        assert process.returncode == 0, output


@pytest.mark.parametrize(
    ("sign", "moment"),
    [
        (signal.SIGINT, "working"),
        (signal.SIGTERM, "working"),
        (signal.SIGKILL, "working"),
        (signal.SIGKILL, "starting"),
    ],
)
def test_no_process_or_folder_outlives_the_driver(tmp_path, sign, moment):
    with script(tmp_path, HANGING) as driver:
        wait_until(lambda: named(descendants(driver.pid), "gcs_server"))
        if moment == "working":
            wait_until(lambda: visitors(tmp_path / "visits"))
        processes = descendants(driver.pid)
        (dispatcher,) = psutil.Process(driver.pid).children()
        folder = Path(dispatcher.cwd())
        os.killpg(driver.pid, sign)  # as a terminal or a batch system would
        assert driver.wait(PATIENCE_SECONDS) == -sign
    wait_until(lambda: not any(map(alive, processes)))
    assert not any(alive(pid) for pid in psutil.pids() if session_of(pid) == dispatcher.pid)
    assert not folder.exists()


def session_of(pid):
    try:
        return os.getsid(pid)
    except OSError:
        return None


def test_a_killed_dispatcher_ends_the_run_and_leaves_nothing(tmp_path):
    before = set(descendants())
    with (
        pytest.raises(PoolError, match="lost contact with Ray"),
        open_pool(ToyWorker, workers=1, address="local") as pool,
    ):
        events = pool.run([Toy((Cell(0, "hang", tmp_path / "visits"),))])
        wait_until(lambda: visitors(tmp_path / "visits"), events)
        processes = set(descendants()) - before
        os.kill(os.getsid(visitors(tmp_path / "visits")[0]), signal.SIGKILL)
        list(events)
    assert not any(map(alive, processes))
