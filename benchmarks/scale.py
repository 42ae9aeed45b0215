"""How much one driver can take, and whether time and memory stay flat as a study grows."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.ratio import Ratio
from benchmarks.replay import Replayer
from benchmarks.timed_study import timed_study
from ntnrobust.analysis import summary_text
from ntnrobust.results import open_results
from ntnrobust.results.store.folder import LocalFolder

SMALL, LARGE, REPLAYED = 1_000, 10_000, 40_000


def _slot_chunks_read_by_summary(path: Path) -> int:
    """Opening included, which reads through the folder; the dataset then reads through zarr."""
    read, store = [], type(LocalFolder(str(path)).store())
    get, read_file = store.get, LocalFolder.read

    async def counted(self: object, key: str, *arguments: object, **keywords: object) -> object:
        read.append(key)
        return await get(self, key, *arguments, **keywords)

    def counted_file(self: LocalFolder, key: str) -> bytes | None:
        read.append(key)
        return read_file(self, key)

    with patch.object(store, "get", counted), patch.object(LocalFolder, "read", counted_file):
        summary_text(cube := open_results(path))
    names = [key.partition("/")[0] for key in read if "/c." in key]
    if "energy" not in names:
        raise RuntimeError("the benchmark no longer sees what is read")
    return sum(bool({"slot", "waypoint"} & set(cube[name].dims)) for name in names)


def measure() -> list[Ratio]:
    with TemporaryDirectory() as folder:
        paths = {designs: Path(folder, f"{designs}.zarr") for designs in (SMALL, LARGE, REPLAYED)}
        small, large = (timed_study(designs, paths[designs], 2) for designs in (SMALL, LARGE))
        driver = timed_study(REPLAYED, paths[REPLAYED], 1, partial(Replayer, paths[SMALL]))
        sizes = {
            designs: [file.stat().st_size for file in path.rglob("*") if file.is_file()]
            for designs, path in paths.items()
        }
        slot_chunks = _slot_chunks_read_by_summary(paths[LARGE])
    files = 1e6 * (len(sizes[REPLAYED]) - len(sizes[LARGE])) / (REPLAYED - LARGE)
    return [
        Ratio(
            "Dispatch and writing",
            1 / driver.seconds,
            f"{REPLAYED:,} paper-sized designs from one actor that only repeats stored ones",
            at_least=2000,
            unit=" designs/s",
        ),
        Ratio(
            f"Time per design, {LARGE:,} designs against {SMALL:,}",
            large.seconds / small.seconds,
            f"{1e3 * large.seconds:.2f} against {1e3 * small.seconds:.2f} ms, after start-up",
            at_most=1.2,
        ),
        Ratio(
            f"The driver's peak memory, {LARGE:,} designs against {SMALL:,}",
            large.peak_bytes / small.peak_bytes,
            f"{large.peak_bytes / 1e6:.0f} against {small.peak_bytes / 1e6:.0f} MB",
            at_most=1.2,
        ),
        Ratio(
            "Per-slot chunks that the summary reads",
            slot_chunks,
            f"in the cube of {LARGE:,} designs",
            at_most=0,
            unit="",
        ),
        Ratio(
            "A million designs",
            1e6 * large.core_seconds / 3600,
            f"and {sum(sizes[LARGE]) / LARGE / 1e3:.1f} GB in {files:,.0f} files, scaled up",
            unit=" core-hours",
        ),
    ]
