import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from ntnrobust.study.pool import open_pool
from tests.study.cluster.loopback import ROOT, closed_port
from tests.study.pool.toys import Cell, Toy, ToyWorker, outcomes, singles


def run(tasks, make_worker=ToyWorker):
    with open_pool(make_worker, workers=0) as pool:
        return [event for event in pool.run(tasks) if event]


def test_zero_workers_win_over_ray_address_and_never_import_ray():
    script = (
        "import os, sys; from tests.study.pool.test_in_process import run, singles;"
        "assert run(singles(1))[0].result == [(0, os.getpid())]; assert 'ray' not in sys.modules"
    )
    with closed_port() as address:
        environment = {**os.environ, "RAY_ADDRESS": address}
        subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, check=True)


def test_only_the_cells_that_raise_or_hang_are_lost():
    task = Toy((Cell(0, "hang"), Cell(1), Cell(2, "raise"), Cell(3)), deadline_seconds=0.5)
    assert outcomes(run([task])) == (
        [1, 3],
        {0: "stopped at its deadline of 0.5 s", 2: "ArithmeticError: no such number"},
    )
    assert signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


def test_warming_up_does_not_count_against_a_deadline():
    class Slow(ToyWorker):
        def warm_up(self):
            time.sleep(0.7)
            self.run = lambda task: "warm"

    assert run([Toy((Cell(0),), deadline_seconds=0.5)], Slow)[0].result == "warm"


def test_an_interrupt_is_not_a_failure():
    class Interrupted:
        def run(self, task):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(singles(1), Interrupted)


def test_it_runs_in_any_thread():
    with ThreadPoolExecutor() as threads:
        assert outcomes(threads.submit(run, singles(2)).result()) == ([0, 1], {})


def test_tasks_run_on_one_blas_thread_and_the_limit_is_lifted_afterwards():
    def threads():
        return {library["num_threads"] for library in threadpool_info()}

    class Counting:
        def run(self, task):
            np.eye(2) @ np.eye(2)
            return threads()

    with threadpool_limits(2):
        before = threads()
        assert run(singles(1), Counting)[0].result == {1}
        assert threads() == before
