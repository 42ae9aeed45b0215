"""An S3 server on loopback, in a process of its own, that takes its time over each request."""

import logging
import multiprocessing
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import Any
from unittest.mock import patch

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
        environment = {
            **{k: v for k, v in os.environ.items() if not k.startswith(("AWS_", "FSSPEC_"))},
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{ours.recv()}",
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "NO_PROXY": "127.0.0.1",
        }
        with patch.dict(os.environ, environment, clear=True):
            yield f"s3://{_BUCKET}"
    finally:
        server.kill()
        server.join()


def _serve(delay_seconds: float, port: Connection) -> None:
    from moto.core import DEFAULT_ACCOUNT_ID
    from moto.s3.models import s3_backends
    from moto.server import create_backend_app
    from werkzeug.serving import make_server

    s3_backends[DEFAULT_ACCOUNT_ID]["aws"].create_bucket(_BUCKET, "us-east-1")
    answer = create_backend_app("s3")

    def answer_late(*request: Any) -> Any:
        time.sleep(delay_seconds)
        return answer(*request)

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, answer_late, threaded=True)
    port.send(server.port)
    server.serve_forever()
