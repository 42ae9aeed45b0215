"""The loop between the workers and the cube."""

from itertools import chain
from typing import cast

from ntnrobust.compilation.events import listening
from ntnrobust.model.solution import Status
from ntnrobust.results import CellRecord
from ntnrobust.results.store.batch import Batch, Packer
from ntnrobust.results.store.writer import CubeWriter
from ntnrobust.study.pool import Finished, Lost
from ntnrobust.study.pool.in_process import InProcessPool
from ntnrobust.study.pool.interface import Pool
from ntnrobust.study.runner.bundles import Bundler
from ntnrobust.study.runner.failure_count import FailureWatch
from ntnrobust.study.runner.interrupts import Interrupts
from ntnrobust.study.runner.progress import Progress
from ntnrobust.study.runner.recorder import Recorder
from ntnrobust.study.spec import Study
from ntnrobust.study.tasks import plan_tasks


def drive(
    study: Study, pool: Pool, writer: CubeWriter, display: Progress, interrupts: Interrupts
) -> None:
    """Computes the cells that the writer has to do."""
    retries = writer.todo & (writer.status == Status.ERROR)
    first_tries = writer.todo & ~retries
    # Retries come last, so that cells which always fail cannot hold up the others run after run.
    tasks = chain.from_iterable(
        plan_tasks(study, cells, writer.stored) for cells in (first_tries, retries) if cells.any()
    )
    watch = FailureWatch(writer.todo, writer.status)
    total = int(writer.todo.sum())
    display.inform(_plan_in_words(writer, total, int(retries.sum())))
    bundler = Bundler(total, writer.packer.cell_bytes)
    # In this process a task costs no call, and a bundle would only delay its results.
    work = tasks if isinstance(pool, InProcessPool) else bundler.bundled(tasks)
    compiler = listening(display.compiling, lambda trouble: display.notify(f"Warning: {trouble}"))
    with Recorder(writer) as recorder, display.counting(total), compiler:
        for event in pool.run(work):
            # Compiled code can turn an interrupt into an error, which must not be stored.
            interrupts.check()
            if event is None:
                recorder.check()
                if pool.compiling:
                    display.compiling()
                display.advance(0, watch.failed, pool.actors)
                continue
            batch = _batch_of(event, writer.packer)
            recorder.add(batch)
            bundler.see(batch)
            watch.see(batch)
            display.advance(len(batch), watch.failed, pool.actors)
            watch.stop_if_hopeless(display.done < total)
    if watch.failed:
        display.notify(f"{watch.in_words()} Running the same command again retries them.")


def _batch_of(event: Finished | Lost, packer: Packer) -> Batch:
    if isinstance(event, Lost):
        return packer.pack([CellRecord(n, Status.ERROR, event.reason) for n in event.task.cells])
    return cast(Batch, event.result)


def _plan_in_words(writer: CubeWriter, total: int, retries: int) -> str:
    details = [f"{writer.kept_count:,} need only the stress test"] * bool(writer.kept_count)
    details += [f"{retries:,} failed before"] * bool(retries)
    share = f"{total:,}" if total == writer.todo.size else f"{total:,} of {writer.todo.size:,}"
    detail = f" ({', '.join(details)})" if details else ""
    return f"Computing {share} cells{detail} into {writer.name}."
