"""Waiting for conditions, and finding the processes that a test has started."""

import time
from contextlib import suppress

import psutil

PATIENCE_SECONDS = 180


def wait_until(condition, events=None):
    """Polls for a true value, and returns what the pool yielded meanwhile."""
    seen, give_up = [], time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < give_up, "the condition never came true"
        if events is None:
            time.sleep(0.1)
        else:
            seen.append(next(events))
    return seen


def alive(process):
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(process) if isinstance(process, int) else process
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def descendants(pid=None):
    return [child for child in psutil.Process(pid).children(recursive=True) if alive(child)]
