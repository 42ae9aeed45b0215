"""A real Ray cluster on loopback, with its own token, home and temporary folder."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from ntnrobust.study.pool.embedded import embedded_environment, end_processes_of, make_ray_folder
from ntnrobust.study.pool.launch import RAY_SETTINGS

ROOT = Path(__file__).parents[3]
# By default Ray takes about 15 s to give up on a node.
IMPATIENCE = {
    "RAY_health_check_period_ms": "500",
    "RAY_health_check_initial_delay_ms": "500",
    "RAY_health_check_failure_threshold": "4",
}


class LoopbackCluster:
    def __init__(self, keeper, settings, cpus, job_server):
        self._keeper = keeper
        self.settings = settings
        self.address, self.job_server = self.ask("start", cpus, job_server)

    def ask(self, method, *arguments):
        print(json.dumps([method, *arguments]), file=self._keeper.stdin, flush=True)
        return json.loads(self._keeper.stdout.readline())

    def add_node(self, cpus=1, **environment):
        """Returns the process id of the node's raylet, the parent of its workers."""
        return self.ask("add_node", cpus, environment)


@contextmanager
def closed_port():
    """A loopback port that refuses connections, and that nobody else can take meanwhile."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{holder.getsockname()[1]}"


@contextmanager
def loopback_cluster(cpus=0, job_server=False):
    folder = make_ray_folder()
    # With this file a head's API server does not ask metadata addresses which cloud it is in.
    Path(folder, "ray_bootstrap_config.yaml").write_text("{}")
    settings = {**RAY_SETTINGS, "RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_TMPDIR": folder}
    with closed_port() as nowhere:
        environment = {
            **embedded_environment(os.environ),
            **settings,
            **IMPATIENCE,
            "HOME": folder,
            "PYTHONPATH": str(ROOT),
            "RAY_USAGE_STATS_REPORT_URL": f"http://{nowhere}",
        }
        with subprocess.Popen(
            [sys.executable, "-m", "tests.study.cluster.keeper"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=folder,
            env=environment,
            start_new_session=True,
        ) as keeper:
            try:
                yield LoopbackCluster(keeper, settings, cpus, job_server)
            finally:
                end_processes_of(keeper.pid)
                shutil.rmtree(folder, ignore_errors=True)
