"""The loop between the workers and the cube."""

from typing import cast

from ntnrobust.compilation.events import listening
from ntnrobust.model.solution import Status
from ntnrobust.results import CellRecord
from ntnrobust.results.store.batch import Batch
from ntnrobust.study.pool import Finished, Lost
from ntnrobust.study.pool.in_process import InProcessPool
from ntnrobust.study.pool.interface import Pool
from ntnrobust.study.runner.bundles import Bundler
from ntnrobust.study.runner.collector import Collector
from ntnrobust.study.runner.failure_count import FailureWatch
from ntnrobust.study.runner.interrupts import Interrupts
from ntnrobust.study.runner.progress import Progress
from ntnrobust.study.spec import Study


def drive(pool: Pool, collector: Collector, display: Progress, interrupts: Interrupts) -> None:
    """Computes the cells that the collector asks for."""
    watch = FailureWatch(collector.todo, collector.status)
    display.inform(collector.plan_in_words())
    bundler = Bundler(collector.total, collector.writer.packer.cell_bytes)
    # In this process a task costs no call, and a bundle would only delay its results.
    work = (
        collector.tasks() if isinstance(pool, InProcessPool) else bundler.bundled(collector.tasks())
    )
    compiler = listening(display.compiling, lambda trouble: display.notify(f"Warning: {trouble}"))
    with collector, display.counting(collector.total), compiler:
        for event in pool.run(work):
            # Compiled code can turn an interrupt into an error, which must not be stored.
            interrupts.check()
            if event is None:
                collector.check()
                if pool.compiling:
                    display.compiling()
                display.advance(0, watch.failed, pool.actors)
                continue
            batch = _batch_of(event, collector)
            done = collector.add(batch)
            bundler.see(batch)
            watch.see(batch)
            display.aim_at(collector.total, collector.note)
            display.advance(done, watch.failed, pool.actors)
            if collector.enough:
                break
            watch.stop_if_hopeless(display.done < collector.total)
    if watch.failed:
        display.notify(f"{watch.in_words()} Running the same command again retries them.")


def _batch_of(event: Finished | Lost, collector: Collector) -> Batch:
    if isinstance(event, Finished):
        return cast(Batch, event.result)
    reasons = {cell: event.reason + _suspects(collector.study, cell) for cell in event.task.cells}
    return collector.writer.packer.pack(
        [CellRecord(n, Status.ERROR, why) for n, why in reasons.items()]
    )


def _suspects(study: Study, cell: int) -> str:
    """The user's methods in a cell whose process has crashed, or hung where no line can be told."""
    own = [f"{method} ({method.record['use']})" for method in study.methods_of(cell)]
    return f"; the cell uses {' and '.join(own)}" if own else ""
