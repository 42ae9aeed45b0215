"""The pool on several real Ray nodes, which come and go."""

import os
import signal

import psutil
import pytest

from ntnrobust.study.pool import PoolError, open_pool, ray_pool
from ntnrobust.study.pool.actor_group import LEAST_WAITING
from tests.study.cluster.loopback import loopback_cluster
from tests.study.pool.processes import alive, descendants, wait_until
from tests.study.pool.toys import Cell, Toy, ToyWorker, gate, outcomes, visitors

pytestmark = pytest.mark.slow


def node_of(actor):
    return psutil.Process(actor).ppid()


def test_the_pool_asks_for_nodes_uses_those_that_join_and_lets_idle_ones_go(cluster, tmp_path):
    long, short, notices = tmp_path / "long", tmp_path / "short", []
    tasks = [Toy((Cell(0, "wait", long),))]
    tasks += [Toy((Cell(name, "wait", short),)) for name in range(1, 50)]

    def view():
        return cluster.ask("autoscaler_view")

    with open_pool(ToyWorker, address=cluster.address, notify=notices.append) as pool:
        events = pool.run(tasks)
        wait_until(lambda: notices and view()["wanted_cpus"] == LEAST_WAITING, events)
        assert "waiting for a free CPU or for the autoscaler" in notices[0]

        first = cluster.add_node()
        wait_until(lambda: visitors(long), events)
        second = cluster.add_node()
        wait_until(lambda: visitors(short) and pool.actors == 2, events)
        assert [node_of(visitors(file)[0]) for file in (long, short)] == [first, second]

        gate(short).touch()
        seen = wait_until(lambda: view() == {"wanted_cpus": 0, "idle_nodes": [second]}, events)
        assert alive(visitors(long)[0]) and not alive(visitors(short)[0])
        gate(long).touch()
        assert outcomes([*seen, *events]) == (list(range(50)), {})
    wait_until(lambda: view() == {"wanted_cpus": 0, "idle_nodes": [first, second]})


def test_lost_nodes_are_not_held_against_a_cell(cluster, tmp_path):
    """Two killed actors leave the cell one try, which two lost nodes must not use up."""
    file = tmp_path / "visits"
    cluster.add_node()
    with open_pool(ToyWorker, address=cluster.address, notify=lambda _: None) as pool:
        events = pool.run([Toy((Cell(0, "wait", file),))])

        def actor_of_try(number):
            wait_until(lambda: len(visitors(file)) == number, events)
            return visitors(file)[-1]

        for number in (1, 2):
            os.kill(actor_of_try(number), signal.SIGKILL)
        for number in (3, 4):
            cluster.ask("kill_node", node_of(actor_of_try(number)))
            cluster.add_node()
        gate(file).touch()
        assert outcomes(events) == ([0], {})
    assert len(visitors(file)) == 5


def test_losing_the_head_ends_the_run_with_a_message(stranger, monkeypatch, tmp_path):
    file = tmp_path / "visits"
    with loopback_cluster(cpus=1) as cluster:
        monkeypatch.setenv("RAY_AUTH_TOKEN", cluster.settings["RAY_AUTH_TOKEN"])
        before = set(descendants())
        with (
            pytest.raises(PoolError, match="lost contact with Ray: its head"),
            open_pool(ToyWorker, address=cluster.address) as pool,
        ):
            events = pool.run([Toy((Cell(0, "hang", file),))])
            wait_until(lambda: visitors(file), events)
            cluster.ask("kill_head")
            monkeypatch.setattr(ray_pool, "SILENCE_LIMIT_SECONDS", 4)
            list(events)
        assert set(descendants()) <= before


def test_the_pool_asks_for_no_node_while_the_driver_is_the_limit(cluster, tmp_path):
    file = tmp_path / "visits"
    cluster.add_node()

    def wanted():
        return cluster.ask("autoscaler_view")["wanted_cpus"]

    with open_pool(ToyWorker, address=cluster.address, notify=lambda _: None) as pool:
        events = pool.run(Toy((Cell(name, "wait", file),)) for name in range(10**6))
        wait_until(lambda: visitors(file) and wanted() == LEAST_WAITING, events)
        gate(file).touch()
        wait_until(lambda: wanted() == 0)  # the driver takes no result, as if its store were slow
        gate(file).unlink()
        wait_until(lambda: wanted() == LEAST_WAITING, events)
