"""Starts and ends a private Ray on this machine, which uses loopback only."""

import os
import re
import secrets
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from ntnrobust.study.pool.interface import PoolError

# A socket's path may have 103 bytes, and Ray adds up to 64 to its folder.
_LONGEST_FOLDER = 39
_OBJECT_STORE_BYTES = 256 * 2**20
_KILL_SECONDS = 10.0


def embedded_environment(environment: Mapping[str, str]) -> dict[str, str]:
    """The dispatcher's variables. Most of the user's Ray settings are meant for another cluster."""
    return {
        **{
            name: value
            for name, value in environment.items()
            if not name.startswith("RAY_") or name.startswith("RAY_memory_")
        },
        # A token for this run alone: other users of the machine stay out, and no file is written.
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        # Else Ray starts a process for each CPU, however little work there is.
        "RAY_enable_worker_prestart": "0",
        "RAY_prestart_worker_first_driver": "0",
    }


def make_ray_folder() -> str:
    """A new private folder for Ray's sockets and logs, with a path short enough for them."""
    for parent in (os.environ.get("RAY_TMPDIR"), None, "/tmp", "/var/tmp", "/dev/shm"):
        try:
            folder = tempfile.mkdtemp(prefix="ntn-", dir=parent)
        except OSError:
            continue
        # Ray builds its workers' command lines by splitting at spaces.
        if os.name == "nt" or (len(os.fsencode(folder)) <= _LONGEST_FOLDER and " " not in folder):
            return folder
        Path(folder).rmdir()
    raise PoolError("Ray needs a writable folder with a short path; set RAY_TMPDIR to one")


def logged_cause(folder: str) -> str:
    """Why a start failed, if Ray's logs tell. What `ray.init` raises only blames its head."""
    for name in ("raylet.err", "gcs_server.err"):
        with suppress(OSError):
            log = Path(folder, "session_latest", "logs", name).read_text(errors="replace")
            if fatal := re.search(r"^\[[^]\n]* [CF] [^]\n]*\] (?:\(\w+\) \S+ +)?(.+)", log, re.M):
                words = fatal[1].rpartition("Check failed: ")[2].strip().rstrip(".")
                return f"{name} says: {words[:500]}"
    return ""


def usable_cpus() -> int:
    """The CPUs that this process may use, given its affinity and a container's quota."""
    from joblib import cpu_count  # only in the dispatcher: the import changes the environment

    return int(cpu_count())


def start_embedded(cpus: int, folder: str) -> None:
    import ray

    os.chdir(folder)  # Ray puts the working folder on its workers' import path
    with without_api_server():
        ray.init(
            address="local",
            num_cpus=cpus,
            num_gpus=0,
            resources={"TPU": 0},  # else Ray may ask a cloud metadata server about TPUs
            object_store_memory=_OBJECT_STORE_BYTES,
            include_dashboard=False,
            log_to_driver=False,
            _temp_dir=folder,
        )


@contextmanager
def without_api_server() -> Iterator[None]:
    """Keeps a head from starting the process that queries cloud metadata addresses.

    Ray starts it even with the dashboard and usage statistics off, and has no public switch.
    """
    from ray._private import services

    original = services.start_api_server
    services.start_api_server = lambda *_, **__: ("", None)
    try:
        yield
    finally:
        services.start_api_server = original


def end_processes_of(leader: int) -> None:
    """Kills the session that `leader` began and its descendants, all but the calling process."""
    give_up = time.monotonic() + _KILL_SECONDS
    while (living := _living(leader)) and time.monotonic() < give_up:
        for process in living:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.02)


def _living(leader: int) -> list[psutil.Process]:
    # Orphans are no longer descendants, but they stay in the session.
    members = {leader}
    with suppress(psutil.Error):
        members.update(child.pid for child in psutil.Process(leader).children(recursive=True))
    for pid in psutil.pids() if hasattr(os, "getsid") else ():
        with suppress(OSError):
            if os.getsid(pid) == leader:
                members.add(pid)
    living = []
    for pid in members - {os.getpid()}:
        with suppress(psutil.Error):
            if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living
