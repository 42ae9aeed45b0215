"""Joins a running cluster, and puts Ray's refusals in words that say what to do."""

import os
import platform
import re
import time
from importlib.util import find_spec
from pathlib import Path

import psutil
import ray
from ray._private.services import canonicalize_bootstrap_address
from ray.exceptions import AuthenticationError

from ntnrobust.model.errors import InputError, shown
from ntnrobust.study.pool.address import check_address, check_answers, unreachable

# A batch script may start a node and the driver together.
NODE_SECONDS = 5.0
_TOKEN_ADVICE = (
    "run `ray get-auth-token` on the head and put the token in ~/.ray/auth_token or "
    "RAY_AUTH_TOKEN; for a cluster without authentication, set RAY_AUTH_MODE=disabled"
)


def join_cluster(address: str) -> None:
    if address == "auto":
        address = _discovered_address()
    if address.startswith("ray://") and find_spec("grpc") is None:
        raise InputError(f"{address} needs Ray Client; install ntnrobust's `cluster` extra")
    _check_token_file()
    check_answers(address)  # Ray would go on asking a silent port for minutes
    if not address.startswith("ray://") and not _runs_a_node():  # Ray would wait a minute
        raise _not_a_node(address)
    try:
        ray.init(address=address, log_to_driver=False)
    except AuthenticationError:
        if _has_token():
            problem = f"the Ray cluster at {address} refused this machine's token"
        else:
            problem = f"this machine has no token for the Ray cluster at {address}"
        raise InputError(f"{problem}; {_TOKEN_ADVICE}") from None
    except (ConnectionError, RuntimeError) as error:
        raise _refusal(address, error) from None


def _discovered_address() -> str:
    """Only Ray's internals tell it. A crashed cluster's address would hold `init` for minutes."""
    try:
        address = str(canonicalize_bootstrap_address("auto"))
    except ConnectionError:
        raise InputError(
            'the address is "auto", but no Ray cluster runs on this machine; start one, give '
            "HOST:PORT, or leave the address out to use this machine's CPUs"
        ) from None
    check_address(address, '"auto"')
    return address


def _refusal(address: str, error: Exception) -> InputError:
    """Should Ray reword a cause, the user still gets Ray's own words."""
    causes = filter(None, (error, error.__cause__))
    words = " ".join(" ".join(map(str, causes)).split())
    if theirs := re.search(r"Version mismatch.*?Ray: (\S+) Python: (\S+)", words):
        return InputError(
            f"the cluster at {address} has Ray {theirs[1]} on Python {theirs[2]}, and this machine "
            f"has Ray {ray.__version__} on Python {platform.python_version()}; "
            "both versions must match"
        )
    if "No node info found" in words:
        return _not_a_node(address)
    if "ray client connection timeout" in words:
        return unreachable(address, "no Ray Client server answers; its port is usually 10001")
    return InputError(f"cannot join the Ray cluster at {address}: {words}")


def _runs_a_node() -> bool:
    give_up = time.monotonic() + NODE_SECONDS
    while not any("raylet" in (each.info["name"] or "") for each in psutil.process_iter(["name"])):
        if time.monotonic() > give_up:
            return False
        time.sleep(0.5)
    return True


def _not_a_node(address: str) -> InputError:
    return InputError(
        f"this machine is not a node of the Ray cluster at {address}; use "
        f"`ray job submit`, or join first with `ray start --address {address} --num-cpus 0`"
    )


def _check_token_file() -> None:
    path = os.environ.get("RAY_AUTH_TOKEN_PATH")
    needed = os.environ.get("RAY_AUTH_MODE", "").lower() != "disabled"
    if path and needed and not _has_token():
        raise InputError(f"RAY_AUTH_TOKEN_PATH is {shown(path, 200)}, which holds no token")


def _has_token() -> bool:
    path = Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or "~/.ray/auth_token")
    try:
        return bool(os.environ.get("RAY_AUTH_TOKEN") or path.expanduser().read_bytes().strip())
    except OSError:
        return False
