"""Each reason why a cluster cannot be used has its own message."""

import os
import shutil
import socket
import subprocess
import sys

import pytest

import ntnrobust
from ntnrobust import InputError
from ntnrobust.study.pool import PoolError, open_pool
from tests.study.cluster.loopback import ROOT
from tests.study.pool.processes import descendants
from tests.study.pool.toys import ToyWorker, crashing_start, raising_start, singles

pytestmark = pytest.mark.slow


def run_one(address, make_worker=ToyWorker):
    before = {process for process in descendants() if process.ppid() == os.getpid()}
    try:
        with open_pool(make_worker, address=address, notify=lambda _: None) as pool:
            list(pool.run(singles(1)))
    finally:
        assert {process for process in descendants() if process.ppid() == os.getpid()} == before


def test_a_port_that_stays_silent(stranger, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "any")
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(InputError, match="the port is open, but no Ray head answers"),
    ):
        run_one(f"127.0.0.1:{silent.getsockname()[1]}")


def test_the_heads_own_port_given_as_a_ray_client_address(cluster):
    with pytest.raises(InputError, match="no Ray Client server answers"):
        run_one(f"ray://{cluster.address}")


def test_a_machine_that_is_not_a_node(cluster):
    script = f"""
from ntnrobust.study.pool import joining
joining.psutil.process_iter, joining.NODE_SECONDS = lambda _: [], 0
joining.join_cluster({cluster.address!r})
"""
    environment = {**os.environ, **cluster.settings, "PYTHONPATH": str(ROOT)}
    run = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert b"InputError: this machine is not a node of the Ray cluster" in run.stderr


@pytest.mark.parametrize(
    ("environment", "message"),
    [
        ({}, "this machine has no token .* `ray get-auth-token`"),
        ({"RAY_AUTH_TOKEN": "stale"}, "refused this machine's token; run `ray get-auth-token`"),
        ({"RAY_AUTH_TOKEN_PATH": "absent"}, "RAY_AUTH_TOKEN_PATH is 'absent', which holds no"),
    ],
)
def test_a_missing_or_wrong_token(cluster, monkeypatch, environment, message):
    monkeypatch.delenv("RAY_AUTH_TOKEN")
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=message):
        run_one(cluster.address)


@pytest.mark.parametrize(
    ("versions", "message"),
    [({"ray_version": "2.9.0"}, "has Ray 2.9.0 on"), ({"python_version": "3.9.1"}, "Python 3.9.1")],
)
def test_another_ray_or_python(cluster, versions, message):
    former = cluster.ask("pose_as", versions)
    try:
        with pytest.raises(InputError, match=f"{message}.*both versions must match"):
            run_one(cluster.address)
    finally:
        cluster.ask("pose_as", former)


def test_a_node_without_this_very_package(cluster, tmp_path):
    site = tmp_path / "site"
    package = site / "ntnrobust"
    shutil.copytree(ROOT / "ntnrobust", package, ignore=shutil.ignore_patterns("__pycache__"))
    cluster.add_node(PYTHONPATH=str(site), PYTHONDONTWRITEBYTECODE="1")

    def refused(message):
        with pytest.raises(InputError, match=f"{message}.*install the same wheel on every node"):
            run_one(cluster.address)

    with (package / "model" / "design.py").open("a") as source:
        source.write("EDITED = True\n")
    refused("another build of ntnrobust")
    (package / "__init__.py").write_text('__version__ = "0.0.1"\n')
    refused(f"has ntnrobust version 0.0.1, and this is {ntnrobust.__version__}")
    (site / "sitecustomize.py").write_text("import sys\nsys.modules['ntnrobust'] = None\n")
    refused("is not installed on Ray node")


def test_workers_that_cannot_start(cluster):
    cluster.add_node()
    with pytest.raises(PoolError, match=r"cannot start on .*MemoryError: no room for the worker"):
        run_one(cluster.address, raising_start)
    with pytest.raises(PoolError, match=r"cannot start on .*each one crashed"):
        run_one(cluster.address, crashing_start)


def test_a_cluster_that_never_offers_a_cpu(cluster, monkeypatch):
    monkeypatch.setenv("NTNROBUST_CPU_WAIT_SECONDS", "1")
    with pytest.raises(PoolError, match="no worker started in 1 s: the cluster has 0 CPUs"):
        run_one("auto")
