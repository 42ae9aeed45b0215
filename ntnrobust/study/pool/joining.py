"""Joins a running cluster.

Left to itself, Ray retries a hopeless connection for minutes. Each cause is looked for first.
"""

import os
import platform
import time
from collections.abc import Callable
from concurrent.futures import Future
from importlib.util import find_spec
from pathlib import Path
from threading import Thread
from typing import Any

import ray
from ray._common.usage.usage_lib import get_cluster_metadata
from ray._private import services
from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
from ray._private.utils import check_version_info
from ray._raylet import GcsClient  # type: ignore[attr-defined]
from ray.exceptions import AuthenticationError

from ntnrobust.model.errors import InputError, shown
from ntnrobust.study.pool.address import check_address, unreachable

ANSWER_SECONDS = 10.0
# A batch script may start a node and the driver together.
NODE_SECONDS = 5.0
_TOKEN_ADVICE = (
    "run `ray get-auth-token` on the head and put the token in ~/.ray/auth_token or "
    "RAY_AUTH_TOKEN; for a cluster without authentication, set RAY_AUTH_MODE=disabled"
)


def join_cluster(address: str) -> None:
    if address == "auto":
        address = _discovered_address()
    _check_token_exists(address)
    try:
        if address.startswith("ray://"):
            _check_client_server(address)
        else:
            _check_head(address)
        ray.init(address=address, log_to_driver=False)
    except AuthenticationError:
        raise InputError(
            f"the Ray cluster at {address} refused this machine's token; {_TOKEN_ADVICE}"
        ) from None
    except (ConnectionError, RuntimeError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"cannot join the Ray cluster at {address}: {cause}") from None


def _discovered_address() -> str:
    try:
        address = str(services.canonicalize_bootstrap_address("auto"))
    except ConnectionError:
        raise InputError(
            'the address is "auto", but no Ray cluster runs on this machine; start one, give '
            "HOST:PORT, or leave the address out to use this machine's CPUs"
        ) from None
    check_address(address, '"auto"')
    return address


def _check_token_exists(address: str) -> None:
    path = os.environ.get("RAY_AUTH_TOKEN_PATH")
    needed = os.environ.get("RAY_AUTH_MODE", "").lower() != "disabled"
    if path and needed and not os.environ.get("RAY_AUTH_TOKEN") and not _has_text(Path(path)):
        raise InputError(f"RAY_AUTH_TOKEN_PATH is {shown(path, 200)}, which holds no token")
    try:
        ensure_token_if_auth_enabled(create_token_if_missing=False)
    except AuthenticationError:
        raise InputError(
            f"this machine has no token for the Ray cluster at {address}; {_TOKEN_ADVICE}"
        ) from None


def _has_text(path: Path) -> bool:
    try:
        return bool(path.read_bytes().strip())
    except OSError:
        return False


def _check_head(address: str) -> None:
    head = _answer(address, lambda: GcsClient(address=address))
    theirs = _answer(address, lambda: get_cluster_metadata(head))
    try:
        if theirs is not None:
            check_version_info(theirs, "this machine")
    except RuntimeError:
        raise InputError(
            f"the cluster at {address} has Ray {theirs['ray_version']} on Python "
            f"{theirs['python_version']}, and this machine has Ray {ray.__version__} on Python "
            f"{platform.python_version()}; both versions must match"
        ) from None

    give_up = time.monotonic() + NODE_SECONDS
    while not {node.hex() for node in head.get_all_node_info()} & services.find_node_ids():
        if time.monotonic() > give_up:
            raise InputError(
                f"this machine is not a node of the Ray cluster at {address}; use "
                f"`ray job submit`, or join first with `ray start --address {address} --num-cpus 0`"
            )
        time.sleep(0.5)


def _check_client_server(address: str) -> None:
    if find_spec("grpc") is None:
        raise InputError(f"{address} needs Ray Client; install ntnrobust's `cluster` extra")
    from ray._private.grpc_utils import init_grpc_channel
    from ray.core.generated import ray_client_pb2, ray_client_pb2_grpc

    protocol: Any = ray_client_pb2  # its classes are made on import, out of mypy's sight
    ping = protocol.ClusterInfoRequest(type=protocol.ClusterInfoType.PING)
    with init_grpc_channel(address.removeprefix("ray://")) as channel:
        server = ray_client_pb2_grpc.RayletDriverStub(channel)
        failure = server.ClusterInfo.future(ping, timeout=ANSWER_SECONDS).exception()
    if failure is not None and failure.code().name == "UNAUTHENTICATED":
        raise AuthenticationError(address)
    if failure is not None:
        raise unreachable(address, "no Ray Client server answers; its port is usually 10001")


def _answer(address: str, question: Callable[[], Any]) -> Any:
    """The result of a call that has no time limit of its own."""
    answer: Future[Any] = Future()

    def ask() -> None:
        try:
            answer.set_result(question())
        except Exception as error:
            answer.set_exception(error)

    Thread(target=ask, daemon=True).start()
    try:
        return answer.result(ANSWER_SECONDS)
    except AuthenticationError:
        raise
    except Exception:
        raise unreachable(address, "the port is open, but no Ray head answers") from None
