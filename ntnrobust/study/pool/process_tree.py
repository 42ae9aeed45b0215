"""Ends the dispatcher's processes, and no others."""

import os
import time
from contextlib import suppress

import psutil

_PATIENCE_SECONDS = 10.0


def end_processes_of(leader: int) -> None:
    """Kills the session that `leader` began and its descendants, all but the calling process."""
    give_up = time.monotonic() + _PATIENCE_SECONDS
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
