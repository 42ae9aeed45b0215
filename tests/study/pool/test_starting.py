"""A private Ray that is slow to come up, and an actor that must compile first."""

from functools import partial

import pytest

from ntnrobust.study.pool import PoolError, open_pool
from tests.study.pool.processes import descendants, wait_until
from tests.study.pool.toys import Compiling, ToyWorker, gate, outcomes, singles

pytestmark = pytest.mark.slow

# A raylet gives up on an agent that takes more than 15 s to start.
SLOW_AGENT = """
import os, sys, time
if any(word.endswith("dashboard/agent.py") for word in sys.orig_argv):
    with open({tally!r}, "a") as tally:
        if tally.write("x") and tally.tell() <= {slow_starts}:
            tally.flush()
            time.sleep(600)
"""


def slow_down(slow_starts, folder, monkeypatch):
    text = SLOW_AGENT.format(tally=str(folder / "tally"), slow_starts=slow_starts)
    (folder / "sitecustomize.py").write_text(text)
    monkeypatch.syspath_prepend(folder)


def test_a_second_start_serves_and_an_actor_tells_that_it_compiles(tmp_path, monkeypatch):
    slow_down(1, tmp_path, monkeypatch)
    file, notices = tmp_path / "visits", []
    with open_pool(partial(Compiling, file), workers=1, notify=notices.append) as pool:
        events = pool.run(singles(2))
        wait_until(lambda: pool.compiling, events)
        gate(file).touch()
        assert outcomes(events) == ([0, 1], {})
        assert not pool.compiling
    retry, unkept = notices
    assert "trying once more" in retry and "cannot be kept (no room)" in unkept


def test_after_two_failures_the_real_cause_and_a_way_out_are_given(tmp_path, monkeypatch):
    slow_down(2, tmp_path, monkeypatch)
    before = set(descendants())
    with (
        pytest.raises(PoolError, match=r"two tries: raylet\.err says: .*agent.*--workers 0"),
        open_pool(ToyWorker, workers=1) as pool,
    ):
        list(pool.run(singles(1)))
    assert set(descendants()) <= before
