"""The code that runs on the cluster's nodes.

It is defined inside functions so that Ray sends it by value. A node that lacks this package, or
has another version of it, can then still say so.
"""

from typing import Any

import ray

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def actor_class() -> Any:
    class StudyActor:
        def identify(self, expected: dict[str, str]) -> dict[str, Any]:
            """Where this actor runs, and how its software compares with the driver's."""
            import os
            import socket
            from importlib import import_module
            from importlib.util import find_spec

            os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
            node = ray.get_runtime_context().get_node_id()
            facts: dict[str, Any] = {"node": node, "host": socket.gethostname()}
            try:
                if find_spec("ntnrobust") is not None:
                    # The node's own installation, which may be any release.
                    facts["version"] = import_module("ntnrobust").__version__
                    from ntnrobust.results.versions import changed_libraries, current_versions

                    here = current_versions()
                    facts["source"] = here["ntnrobust_source"]
                    facts["changed_libraries"] = changed_libraries(expected, here)
            except Exception as error:
                facts["broken"] = f"{type(error).__name__}: {error}"
            return facts

        def start(self, make_worker: bytes, folder: str, may_compile: bool) -> list[str] | None:
            """Any warnings; or None if it must compile first, which the user is to be told."""
            import contextlib
            import os
            import pickle

            from threadpoolctl import threadpool_limits

            from ntnrobust.compilation.events import listening
            from ntnrobust.methods.output import Limiter
            from ntnrobust.study.pool.in_process import ready_worker

            with contextlib.suppress(OSError):  # a cluster's node may not have it
                os.chdir(folder)
            self._printed: list[Any] = []
            self._limiter = Limiter(self._printed.append)

            class MustCompile(BaseException):
                pass

            def on_compile() -> None:
                if not may_compile:
                    raise MustCompile

            troubles: list[str] = []
            try:
                with listening(on_compile, troubles.append):
                    self._worker = ready_worker(pickle.loads(make_worker))
            except MustCompile:
                return None
            threadpool_limits(1)  # for libraries that loaded before the variables were set
            return troubles

        def ping(self) -> None:
            pass

        def run(self, task: bytes) -> tuple[bytes | str, list[Any]]:
            """The pickled result or what went wrong, and what users' methods have printed."""
            import pickle

            from ntnrobust.methods.output import listening

            self._printed.clear()
            try:
                with listening(self._limiter):
                    result = self._worker.run(pickle.loads(task))
                return pickle.dumps(result, pickle.HIGHEST_PROTOCOL), self._printed
            except Exception as error:
                return f"{type(error).__name__}: {error}", self._printed

    # The reserved CPU spreads actors over the cluster, and a pending one makes an autoscaler grow.
    return ray.remote(num_cpus=1)(StudyActor).options(enable_task_events=False)


def node_probe() -> Any:
    """A remote function that does nothing: if it runs, its node is alive."""

    def probe() -> None:
        pass

    return ray.remote(num_cpus=0, max_retries=0)(probe)
