"""Dispatch and faults, on one embedded Ray that the tests share."""

import ipaddress
import os
import signal
import time
from pathlib import Path

import psutil
import pytest

from ntnrobust.study.pool import Finished, open_pool
from tests.study.pool.processes import alive, descendants, wait_until
from tests.study.pool.toys import Cell, SlowStarter, Toy, gate, outcomes, singles, visitors

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def pool():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
            patch.setenv(name, "2")
        with open_pool(SlowStarter, workers=2, address="local") as pool:
            patch.undo()
            yield pool


def test_an_actor_is_warm_and_single_threaded_and_its_start_has_no_deadline(pool):
    (event,) = filter(None, pool.run([Toy((Cell(0, "threads"),), deadline_seconds=2)]))
    assert event.result == [(0, (True, {1}, "1"))]


def test_every_task_comes_back_once_and_the_source_is_read_lazily(pool):
    source, finished = singles(10**9), []
    for event in filter(None, pool.run(source)):
        finished += outcomes([event])[0]
        if len(finished) == 100:
            break
    assert next(source).cells[0].name < 300
    assert len(set(finished)) == 100
    # What that run left behind does not turn up in the next one.
    assert outcomes(pool.run(singles(300))) == (list(range(300)), {})


def test_both_actors_work_on_while_the_driver_does_something_else(pool, tmp_path):
    held, later = tmp_path / "held", tmp_path / "later"
    tasks = [Toy((Cell(name, "wait", held),)) for name in range(2)]
    tasks += [Toy((Cell(name, file=later),)) for name in range(2, 52)]
    events = pool.run(tasks)
    assert set(wait_until(lambda: len(set(visitors(held))) == 2, events)) == {None}
    gate(held).touch()
    wait_until(lambda: len(visitors(later)) == 50)
    assert outcomes(events) == (list(range(52)), {})


def test_only_the_guilty_cells_are_lost(pool, tmp_path):
    crashes, hangs, raises = tmp_path / "crashes", tmp_path / "hangs", tmp_path / "raises"
    tasks = [
        Toy((Cell(0), Cell(1, "crash", crashes), Cell(2))),
        Toy((Cell(3), Cell(4, "hang", hangs)), deadline_seconds=2),
        Toy((Cell(5, "raise", raises), Cell(6))),
        # These wait in the queue for longer than their deadline.
        *(Toy((Cell(name),), deadline_seconds=2) for name in range(7, 10)),
    ]
    finished, lost = outcomes(pool.run(tasks))
    assert finished == [0, 2, 3, 6, 7, 8, 9]
    assert lost.keys() == {1, 4, 5}
    assert "died on each of 3 tries" in lost[1]
    assert lost[4] == "stopped at its deadline of 2 s"
    assert lost[5] == "ArithmeticError: no such number"
    assert [len(visitors(file)) for file in (crashes, hangs, raises)] == [4, 2, 2]
    wait_until(lambda: not any(map(alive, visitors(hangs))))


def test_a_cell_is_not_blamed_for_an_actor_that_died_idle(pool):
    (first,) = filter(None, pool.run(singles(1)))
    os.kill(first.result[0][1], signal.SIGKILL)
    time.sleep(1)
    pair = Toy((Cell(0), Cell(1)))
    (event,) = filter(None, pool.run([pair]))
    assert isinstance(event, Finished) and event.task == pair  # a failure would have split it


def test_every_socket_is_on_loopback_and_no_process_can_ask_a_metadata_server(pool):
    list(pool.run(singles(2)))
    processes = descendants()
    commands = [" ".join(process.cmdline()) for process in processes]
    assert any(Path(command.split()[0]).name == "raylet" for command in commands)
    assert not any("dashboard.py" in command for command in commands)
    sockets = [item for process in processes for item in process.net_connections("inet")]
    assert sum(item.status == psutil.CONN_LISTEN for item in sockets) >= 4
    hosts = {end.ip for item in sockets for end in (item.laddr, item.raddr) if end}
    assert all(ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback for host in hosts)
