"""Cubes on an S3 server that the test runs on loopback."""

import json
import logging
import os
import subprocess
import sys
import threading
from uuid import uuid4

import pytest
import xarray as xr
from moto.server import ThreadedMotoServer

from benchmarks.slow_s3 import s3_on_loopback
from ntnrobust import InputError, open_results
from ntnrobust.results.store import growth
from ntnrobust.results.store.folder import open_folder, s3_lease
from ntnrobust.results.store.folder.base import LOCK
from ntnrobust.results.store.folder.s3 import S3Folder
from tests.results.made_up import plain, run, study_with

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with s3_on_loopback(server.get_host_and_port()[1]):
        S3Folder("results")._call("create_bucket")
        yield
    server.stop()


@pytest.fixture
def url(server):
    return f"s3://results/{uuid4().hex}/cube.zarr"


@pytest.fixture
def quick_lease(monkeypatch):
    monkeypatch.setattr(s3_lease, "RENEW_SECONDS", 0.05)
    monkeypatch.setattr(s3_lease, "EXPIRY_SECONDS", 0.3)


def test_a_study_runs_resumes_grows_and_opens(worker, url, out, monkeypatch):
    def interrupt_at_the_second_topology(cell):
        if cell.topology:
            raise KeyboardInterrupt

    worker.fails = staticmethod(interrupt_at_the_second_topology)
    with pytest.raises(KeyboardInterrupt):
        run(study_with(), url)
    del worker.fails
    assert open_results(url).status.values.ravel().tolist() == [1, 1, 0, 0]

    larger, write = study_with(epsilon=[0.1, 0.2], samples=200), S3Folder.write

    def fail_amid_the_switch(folder, key, content):
        if key == "position/zarr.json":
            raise OSError("the network is down")
        write(folder, key, content)

    with monkeypatch.context() as patch:
        patch.setattr(S3Folder, "write", fail_amid_the_switch)
        with pytest.raises(OSError, match="cannot be written: the network is down"):
            run(larger, url)
    cube = run(larger, url)
    assert len(worker.solved) == 8
    xr.testing.assert_identical(cube, run(larger, out))
    xr.testing.assert_identical(plain(url).energy, plain(out).energy)
    assert not [key for key in open_folder(url).files() if "ntnrobust" in key]


def test_damaged_objects_are_hidden_and_mended(worker, url):
    clean, folder = run(study_with(), url), open_folder(url)
    folder.write("position/c.0.0.0.0.0", folder.read("position/c.0.0.0.0.0")[:-9])
    folder.delete(["outage_total/c.0.0.0"])
    with pytest.warns(UserWarning, match="outage_total/c.0.0.0 is missing, position.* cannot be"):
        assert (open_results(url).load().status == 0).all()
    folder.write("node_position/c.0.0.0", b"")
    xr.testing.assert_identical(run(study_with(), url), clean)


def test_other_objects_and_a_missing_bucket_are_refused(worker, url):
    open_folder(url).write("notes.txt", b"mine")
    with pytest.raises(InputError, match="not a result cube"):
        run(study_with(), url)
    assert list(open_folder(url).files()) == ["notes.txt"]
    with pytest.raises(InputError, match="bucket does not exist"):
        run(study_with(), "s3://no-such-bucket/cube.zarr")
    with pytest.raises(InputError, match="does not exist"):
        open_results(url.removesuffix(".zarr"))


HOLDER = """
import sys
from ntnrobust.results.store.folder import open_folder
with open_folder(sys.argv[1]).locked(print):
    print("locked", flush=True)
    sys.stdin.read()
"""


def test_on_one_machine_a_live_run_blocks_and_a_dead_one_costs_no_wait(url):
    pipes, notices = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}, []
    with subprocess.Popen([sys.executable, "-c", HOLDER, url], **pipes) as holder:
        assert holder.stdout.readline() == "locked\n"
        refusal = pytest.raises(InputError, match=f"in use .*process {holder.pid}")
        with refusal, open_folder(url).locked(notices.append):
            pass
        holder.kill()
    with open_folder(url).locked(notices.append):
        assert json.loads(open_folder(url).read(LOCK))["pid"] == os.getpid()
    assert not notices


def test_a_live_run_on_another_machine_blocks(url, quick_lease, monkeypatch):
    monkeypatch.setattr(s3_lease, "_alive_here", lambda token: None)
    monkeypatch.setattr(s3_lease, "EXPIRY_SECONDS", 120)
    with (holder := open_folder(url)).locked(print):
        with pytest.raises(InputError, match="in use"), open_folder(url).locked(print):
            pass
        holder.confirm_lock()


def test_a_silent_run_is_taken_over_and_then_may_not_write(url, quick_lease, monkeypatch):
    monkeypatch.setattr(s3_lease, "_alive_here", lambda token: None)
    monkeypatch.setattr(s3_lease.Lease, "renew_until", lambda self, done: None)
    notices, silent, successor = [], open_folder(url), open_folder(url)
    (silent_lock := silent.locked(print)).__enter__()
    with successor.locked(notices.append):
        with pytest.raises(OSError, match="taken it over"):
            silent.confirm_lock()
        silent_lock.__exit__(None, None, None)
        successor.confirm_lock()
    assert "sign of life" in notices[0]


def test_a_run_that_loses_its_lease_amid_a_growth_leaves_its_successor_alone(
    worker, url, quick_lease, monkeypatch
):
    def contents():
        folder = open_folder(url)
        return {key: folder.read(key) for key in folder.files()}

    def pause_for_a_successor(*arguments):
        monkeypatch.setattr(growth, "_move", move)
        run(larger, url)
        left.update(contents())
        move(*arguments)

    monkeypatch.setattr(s3_lease, "_alive_here", lambda token: None)
    monkeypatch.setattr(s3_lease.Lease, "renew_until", lambda self, done: None)
    run(study_with(), url)
    larger, move, left = study_with(epsilon=[0.1, 0.2]), growth._move, {}
    monkeypatch.setattr(growth, "_move", pause_for_a_successor)
    with pytest.raises(OSError, match="taken it over"):
        run(larger, url)
    assert contents() == left


def test_of_two_runs_that_both_find_no_lock_one_is_refused(url, monkeypatch):
    tag, looked = S3Folder.tag, threading.Event()

    def look_too_early(folder, key):
        first = not looked.is_set()
        looked.set()
        return None if first else tag(folder, key)

    with open_folder(url).locked(print):
        monkeypatch.setattr(S3Folder, "tag", look_too_early)
        with pytest.raises(InputError, match="in use"), open_folder(url).locked(print):
            pass
