"""How many cores one driver keeps busy, writing to a disk and to S3."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.ratio import Ratio
from benchmarks.replay import Replayer
from benchmarks.slow_s3 import slow_s3
from benchmarks.timed_study import Timing, timed_study

SOLVED, REPLAYED = 1_000, 200_000
S3_DELAY_SECONDS = 0.025


def measure() -> list[Ratio]:
    with TemporaryDirectory() as folder:
        source = Path(folder, "solved.zarr")
        design = timed_study(SOLVED, source, 1)
        replay = partial(timed_study, REPLAYED, actors=1, worker=partial(Replayer, source))
        disk = replay(Path(folder, "replayed.zarr"))
        with slow_s3(S3_DELAY_SECONDS) as bucket:
            s3 = replay(f"{bucket}/replayed.zarr")
    return [
        _cores_fed("a disk", design, disk, 128),
        _cores_fed(f"S3 at {1e3 * S3_DELAY_SECONDS:g} ms a request", design, s3, 50),
    ]


def _cores_fed(store: str, design: Timing, driver: Timing, target: int) -> Ratio:
    return Ratio(
        f"Cores that one driver feeds, on {store}",
        design.core_seconds / driver.seconds,
        f"{1e3 * design.core_seconds:.1f} ms of core time per design, against "
        f"{1e6 * driver.seconds:.0f} µs by the clock to dispatch and store one; the driver "
        f"computes {1e6 * driver.driver_seconds:.0f} µs, and with Ray and the actor that repeats "
        f"stored designs {1e6 * driver.core_seconds:.0f} µs",
        at_least=target,
        unit="",
    )
