import os
import tempfile
from pathlib import Path

import pytest

from ntnrobust import InputError
from ntnrobust.study.pool import open_pool, opening
from ntnrobust.study.pool.embedded import make_ray_folder, usable_cpus
from tests.study.cluster.loopback import closed_port
from tests.study.pool.toys import ToyWorker


@pytest.fixture
def launch(monkeypatch):
    """Gives the spec and address that a dispatcher would get, and starts none."""
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    monkeypatch.setattr(opening, "dispatcher_process", lambda spec, address, _: (spec, address))
    monkeypatch.setattr(opening, "with_second_start", lambda start, _: start())
    return lambda **options: open_pool(ToyWorker, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": -1}, "workers is -1; it must be a whole number from 0"),
        ({"workers": 1.5}, "whole number"),
        ({"workers": True}, "whole number"),
        ({"workers": "2"}, "whole number"),
        ({"workers": 9000}, "on this machine's .* CPUs it must be at most"),
        ({"workers": 0, "address": "local"}, "cannot have an address"),
        ({"address": " "}, "it must be a text"),
        ({"address": 6379}, "it must be a text"),
    ],
)
def test_bad_options_are_refused(launch, options, message):
    with pytest.raises(InputError, match=message):
        launch(**options)


@pytest.mark.parametrize(
    "form", ["HOST", "HOST:", ":PORT", "HOST:0", "HOST:99999", "HOST:x", "ftp://HOST:PORT", "[::1"]
)
def test_a_malformed_address_is_refused_with_the_forms_allowed(launch, form):
    with closed_port() as address, pytest.raises(InputError, match="it must be HOST:PORT"):
        host, port = address.split(":")
        launch(address=form.replace("HOST", host).replace("PORT", port))


def test_a_job_servers_address_is_explained(launch, monkeypatch):
    with closed_port() as address, pytest.raises(InputError, match=r"RAY_ADDRESS .* job submit"):
        monkeypatch.setenv("RAY_ADDRESS", f"http://{address}")
        launch()


@pytest.mark.parametrize("scheme", ["", "ray://"])
def test_a_closed_port_is_reported_with_where_the_address_came_from(launch, monkeypatch, scheme):
    with closed_port() as address:
        with pytest.raises(InputError, match=f"cannot reach a Ray cluster at {scheme}{address}"):
            launch(address=scheme + address)
        monkeypatch.setenv("RAY_ADDRESS", scheme + address)
        with pytest.raises(InputError, match="refused; it comes from RAY_ADDRESS"):
            launch(workers=2)


def test_local_wins_over_ray_address(launch, monkeypatch):
    with closed_port() as address:
        monkeypatch.setenv("RAY_ADDRESS", address)
        spec, joined = launch(address="local", workers=3)
    assert (spec.embedded, spec.most_actors, joined) == (True, 3, None)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_usable_cpus_follow_the_affinity():
    usable = os.sched_getaffinity(0)
    assert 1 <= usable_cpus() <= len(usable)
    os.sched_setaffinity(0, {min(usable)})
    try:
        assert usable_cpus() == 1
    finally:
        os.sched_setaffinity(0, usable)


@pytest.mark.parametrize("text", ["soon", "0", "nan"])
def test_a_bad_waiting_time_is_refused(launch, monkeypatch, text):
    monkeypatch.setenv("NTNROBUST_CPU_WAIT_SECONDS", text)
    with pytest.raises(InputError, match="NTNROBUST_CPU_WAIT_SECONDS is"):
        launch()


def test_rays_folder_is_private_and_avoids_a_path_that_it_cannot_use(monkeypatch):
    with tempfile.TemporaryDirectory(dir="/tmp") as base:
        for name, usable in [("ok", True), ("a b", False), ("x" * 40, False), ("é" * 10, False)]:
            parent = Path(base, name)
            parent.mkdir()
            monkeypatch.setenv("RAY_TMPDIR", str(parent))
            folder = Path(make_ray_folder())
            assert folder.stat().st_mode & 0o077 == 0
            folder.rmdir()
            assert (folder.parent == parent) == usable
            assert not any(parent.iterdir())
