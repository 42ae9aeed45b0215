"""Joins a running cluster."""

import ray


def join_cluster(address: str) -> None:
    ray.init(address=address, log_to_driver=False)
