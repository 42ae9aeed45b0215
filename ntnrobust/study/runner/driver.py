"""The loop between the workers and the cube."""

from itertools import chain

from ntnrobust.model.solution import Status
from ntnrobust.results import CellRecord
from ntnrobust.results.store.writer import CubeWriter
from ntnrobust.study.pool import Finished, Lost
from ntnrobust.study.pool.interface import Pool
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
    with Recorder(writer) as recorder, display.counting(total):
        for event in pool.run(tasks):
            # Compiled code can turn an interrupt into an error, which must not be stored.
            interrupts.check()
            records = _records_of(event)
            recorder.add(records)
            watch.see(records)
            display.advance(len(records), watch.failed, pool.actors)
            watch.stop_if_hopeless(display.done < total)
    if watch.failed:
        display.notify(f"{watch.in_words()} Running the same command again retries them.")


def _records_of(event: Finished | Lost | None) -> list[CellRecord]:
    if isinstance(event, Lost):
        return [CellRecord(cell, Status.ERROR, event.reason) for cell in event.task.cells]
    return list(event.result) if event else []


def _plan_in_words(writer: CubeWriter, total: int, retries: int) -> str:
    details = [f"{writer.kept_count:,} need only the stress test"] * bool(writer.kept_count)
    details += [f"{retries:,} failed before"] * bool(retries)
    share = f"{total:,}" if total == writer.todo.size else f"{total:,} of {writer.todo.size:,}"
    detail = f" ({', '.join(details)})" if details else ""
    return f"Computing {share} cells{detail} into {writer.name}."
