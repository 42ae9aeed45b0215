"""Runs tasks in this process, on an embedded Ray or on a Ray cluster.

This process never starts Ray or joins a cluster itself. A child process, the dispatcher, does:
Ray reads its settings at import, takes over signals and ends its process when it loses the head,
and none of that may happen to a user's notebook or to the one writer of a cube.
"""

from ntnrobust.study.pool.interface import Finished, Lost, Pool, PoolError
from ntnrobust.study.pool.opening import open_pool

__all__ = ["Finished", "Lost", "Pool", "PoolError", "open_pool"]
