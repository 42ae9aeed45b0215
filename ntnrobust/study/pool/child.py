"""The dispatcher's process. It ends with its driver, however that ends, and takes Ray along."""

import os
import shutil
import sys
import time
from dataclasses import replace
from threading import Thread

from ntnrobust.study.pool.embedded import end_processes_of, start_embedded, usable_cpus
from ntnrobust.study.pool.messages import Mailbox, forward, receive

_SHUTDOWN_SECONDS = 2.0


def main(address: str, folder: str) -> None:
    """Joins the cluster at `address`, or starts an embedded Ray in `folder`."""
    orders, reports = Mailbox(), Mailbox()
    # The pipes move to descriptors that Ray's processes do not inherit and nothing prints to.
    reader = receive(os.fdopen(os.dup(0), "rb"), orders)
    forward(reports, os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    Thread(target=_end_with_driver, args=(reader, os.getppid(), folder)).start()
    spec = orders.get()
    if spec is None:
        return

    from ntnrobust.study.pool.dispatcher import dispatch, fatal
    from ntnrobust.study.pool.joining import join_cluster

    try:
        if address:
            join_cluster(address)
        else:
            spec = replace(spec, most_actors=spec.most_actors or usable_cpus())
            start_embedded(spec.most_actors, folder)
    except Exception as error:
        reports.put(fatal(error))
    else:
        dispatch(spec, orders, reports)
    if address:
        reader.join()
        _leave_cluster()


def _leave_cluster() -> None:
    import ray

    ray.shutdown()
    os._exit(0)


def _end_with_driver(reader: Thread, driver: int, folder: str) -> None:
    # The pipe alone would not do: a fork of the driver may hold it open.
    while reader.is_alive() and os.getppid() == driver:
        reader.join(0.5)
    if folder:
        # Nothing in an embedded Ray is worth saving, and its own shutdown takes seconds.
        end_processes_of(os.getpid())
        shutil.rmtree(folder, ignore_errors=True)
    else:
        time.sleep(_SHUTDOWN_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
