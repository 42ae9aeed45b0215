"""Reads a cluster's address, and checks that something answers there."""

import os
import socket
from contextlib import suppress
from urllib.parse import urlsplit

from ntnrobust.model.errors import InputError, shown

CONNECT_SECONDS = 5.0
ANSWER_SECONDS = 10.0
# What opens an HTTP/2 connection, with no settings. Every port of Ray answers it.
_PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])
_FORMS = 'HOST:PORT of the head (its port is usually 6379), ray://HOST:PORT, "auto" or "local"'


def check_address(address: str, source: str) -> None:
    """Raises InputError unless `address` is well formed and accepts a connection."""
    if address == "auto":
        return
    problem = f"{source} is {shown(address)}"
    if address.startswith(("http://", "https://")):
        raise InputError(
            f"{problem}, which is for `ray job submit`; submit the run as a job, or give {_FORMS}"
        )
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
        extras = parts.path or parts.query or parts.fragment or parts.username
        if not host or not port or extras or parts.scheme not in ("", "ray"):
            raise ValueError
        host.encode("idna")
        if not address.isprintable() or " " in address:
            raise ValueError
    except ValueError:
        raise InputError(f"{problem}; it must be {_FORMS}") from None
    try:
        socket.create_connection((host, port), CONNECT_SECONDS).close()
    except OSError as error:
        raise unreachable(address, f"{error.strerror or error}; it comes from {source}") from None


def check_answers(address: str) -> None:
    """Raises InputError unless what listens at a well-formed address speaks as Ray does."""
    parts = urlsplit(address if "://" in address else f"//{address}")
    if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
        return
    with (
        suppress(OSError),
        socket.create_connection((parts.hostname, parts.port or 0), ANSWER_SECONDS) as line,
    ):
        line.sendall(_PREFACE)
        with line.makefile("rb") as answer:
            if answer.read(4)[3:] == b"\x04":  # the server's own settings
                return
    raise unreachable(address, "the port is open, but no Ray head answers")


def unreachable(address: str, cause: str) -> InputError:
    return InputError(
        f"cannot reach a Ray cluster at {address} ({cause}); check the address, "
        "and that the head is running"
    )
