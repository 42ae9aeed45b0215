import os

import pytest

from tests.study.cluster.loopback import loopback_cluster


@pytest.fixture(scope="session")
def shared_cluster():
    with loopback_cluster() as cluster:
        yield cluster


@pytest.fixture
def stranger(monkeypatch, tmp_path):
    """A user with no Ray settings and no token, in an empty folder."""
    for name in [name for name in os.environ if name.startswith("RAY_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cluster(shared_cluster, stranger, monkeypatch):
    """A head without CPUs, and its token. The nodes that a test adds go when it ends."""
    for name in ("RAY_AUTH_TOKEN", "RAY_TMPDIR"):
        monkeypatch.setenv(name, shared_cluster.settings[name])
    yield shared_cluster
    shared_cluster.ask("kill_nodes")
