"""An S3 server on loopback, in a process of its own, that takes its time over each request.

It knows only the requests that a run makes. moto, which the tests use, would take more processor
time than the driver that is being timed.
"""

import asyncio
import itertools
import multiprocessing
import os
import socket
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from multiprocessing.connection import Connection
from typing import Any
from unittest.mock import patch

from aiohttp import web

_BUCKET = "benchmark"


@contextmanager
def slow_s3(delay_seconds: float) -> Iterator[str]:
    """Gives a bucket's address, and meanwhile points every S3 client at the server."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    server = context.Process(target=_serve, args=(delay_seconds, theirs), daemon=True)
    server.start()
    theirs.close()
    try:
        with s3_on_loopback(ours.recv()):
            yield f"s3://{_BUCKET}"
    finally:
        server.kill()
        server.join()


def s3_on_loopback(port: int) -> AbstractContextManager[Any]:
    """Points every S3 client at this port, and at none of the user's credentials."""
    environment = {
        **{k: v for k, v in os.environ.items() if not k.startswith(("AWS_", "FSSPEC_"))},
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "127.0.0.1",
    }
    return patch.dict(os.environ, environment, clear=True)


def _serve(delay_seconds: float, port: Connection) -> None:
    objects: dict[str, tuple[bytes, str]] = {}
    tags = (f'"{number}"' for number in itertools.count())

    async def answer(request: web.Request) -> web.Response:
        key, body = request.path.removeprefix(f"/{_BUCKET}").removeprefix("/"), await request.read()
        await asyncio.sleep(delay_seconds)
        if not key:
            return _listing(objects, request.query.get("prefix", ""))
        content, tag = objects.get(key, (b"", ""))
        if request.method == "PUT":
            taken = tag and "If-None-Match" in request.headers
            if taken or request.headers.get("If-Match", tag) != tag:
                return _refusal(412, "PreconditionFailed")
            objects[key] = body, next(tags)
            return web.Response(headers={"ETag": objects[key][1]})
        if request.method == "DELETE":
            objects.pop(key, None)
            return web.Response(status=204)
        if not tag:
            return _refusal(404, "NoSuchKey")
        return web.Response(body=content, headers={"ETag": tag})

    application = web.Application(client_max_size=2**30)
    application.router.add_route("*", "/{path:.*}", answer)
    listener = socket.create_server(("127.0.0.1", 0))
    port.send(listener.getsockname()[1])
    web.run_app(application, sock=listener, print=None, access_log=None)


def _listing(objects: dict[str, tuple[bytes, str]], prefix: str) -> web.Response:
    entries = "".join(
        f"<Contents><Key>{key}</Key><Size>{len(content)}</Size></Contents>"
        for key, (content, _) in sorted(objects.items())
        if key.startswith(prefix)
    )
    return web.Response(text=f"<ListBucketResult>{entries}</ListBucketResult>")


def _refusal(status: int, code: str) -> web.Response:
    return web.Response(status=status, text=f"<Error><Code>{code}</Code></Error>")
