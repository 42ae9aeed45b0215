"""Holds a `ray.cluster_utils.Cluster` in a process of its own, and changes it on request.

Each line of standard input is a JSON list, a method's name and its arguments.
"""

import json
import os
import sys
from contextlib import nullcontext

from ray._raylet import GcsClient
from ray.autoscaler.v2.sdk import get_cluster_resource_state
from ray.cluster_utils import Cluster
from ray.core.generated.autoscaler_pb2 import NodeStatus

from ntnrobust.study.pool.embedded import end_processes_of, without_api_server

NODE = {"resources": {"TPU": 0}, "include_log_monitor": False, "dashboard_agent_listen_port": 0}


class Keeper:
    def start(self, cpus, job_server):
        self.cluster, self.nodes = Cluster(), {}
        with nullcontext() if job_server else without_api_server():
            head = self.cluster.add_node(
                num_cpus=cpus,
                include_dashboard=job_server,
                dashboard_port=0,
                no_monitor=True,
                **NODE,
            )
        self.gcs = GcsClient(address=head.gcs_address)
        return head.gcs_address, head.webui_url

    def add_node(self, cpus, environment):
        node = self.cluster.add_node(num_cpus=cpus, env_vars=environment, **NODE)
        raylet = node.all_processes["raylet"][0].process.pid
        self.nodes[raylet] = node
        return raylet

    def kill_node(self, raylet):
        self.cluster.remove_node(self.nodes.pop(raylet), allow_graceful=False)

    def kill_nodes(self):
        for raylet in list(self.nodes):
            self.kill_node(raylet)
        self.cluster.wait_for_nodes(timeout=120)

    def kill_head(self):
        self.cluster.remove_node(self.cluster.head_node, allow_graceful=False)

    def autoscaler_view(self):
        """The CPUs that an autoscaler is asked for, and the nodes that it may remove."""
        state = get_cluster_resource_state(self.gcs)
        idle = {node.node_id.hex() for node in state.node_states if node.status == NodeStatus.IDLE}
        return {
            "wanted_cpus": sum(
                asked.count * asked.request.resources_bundle["CPU"]
                for asked in state.pending_resource_requests
            ),
            "idle_nodes": [raylet for raylet, node in self.nodes.items() if node.node_id in idle],
        }

    def actor_classes(self):
        actors = self.cluster.global_state.actor_table(None)
        return [actor["ActorClassName"].rpartition(".")[2] for actor in actors.values()]

    def pose_as(self, versions):
        """Changes the versions that the head reports, and returns the former ones."""
        key, space = b"CLUSTER_METADATA", b"cluster"
        former = json.loads(self.gcs.internal_kv_get(key, space))
        self.gcs.internal_kv_put(key, json.dumps(former | versions).encode(), True, space)
        return former


if __name__ == "__main__":
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    keeper = Keeper()
    try:
        for line in sys.stdin:
            method, *arguments = json.loads(line)
            print(json.dumps(getattr(keeper, method)(*arguments)), file=answers)
    except Exception:
        sys.excepthook(*sys.exc_info())
    finally:
        end_processes_of(os.getpid())
        os._exit(0)
