"""The embedded start leans on Ray's internals. These fail when a release moves them.

None of them starts Ray, so that a failure here cannot send anything anywhere.
"""

import os
import subprocess
import sys
from unittest.mock import MagicMock

from ntnrobust.study.pool.embedded import without_api_server
from ntnrobust.study.pool.launch import RAY_SETTINGS


def test_a_head_starts_its_api_server_through_the_function_that_is_replaced(monkeypatch):
    from ray._private import services
    from ray._private.node import Node

    head = MagicMock(all_processes={}, _gcs_address=None, _gcs_client=None)
    Node.start_head_processes(head)
    head.start_api_server.assert_called_once()

    head.get_log_file_names.return_value = (None, None)
    monkeypatch.setattr(subprocess.Popen, "__init__", MagicMock(side_effect=AssertionError))
    original = services.start_api_server
    with without_api_server():
        Node.start_api_server(head, include_dashboard=False, raise_on_failure=True)
    assert (head._webui_url, head.all_processes) == ("", {})
    assert services.start_api_server is original


def test_ray_still_reads_the_settings_that_keep_it_at_home():
    script = """
from ray._common.usage.usage_lib import usage_stats_enabled
from ray._private import ray_constants, services
assert not ray_constants.ENABLE_RAY_CLUSTER
assert services.get_node_ip_address() == "127.0.0.1"
assert not ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
assert not usage_stats_enabled()
"""
    subprocess.run([sys.executable, "-c", script], env={**os.environ, **RAY_SETTINGS}, check=True)
