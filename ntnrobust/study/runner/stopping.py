"""When a study with a [precision] has enough topologies.

The intervals are looked at only at fixed counts, and only for the first topologies. So the answer
does not depend on the workers, on the order in which cells finish, or on interruptions.
"""

import math
from collections.abc import Iterator
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from ntnrobust.analysis.statistics.precision import Precision
from ntnrobust.model.errors import InputError
from ntnrobust.model.solution import Status
from ntnrobust.results.reader import open_cube
from ntnrobust.results.store.folder import Folder
from ntnrobust.results.store.opening import stored_study
from ntnrobust.study.spec import Study

FIRST_COUNT = 10
GROWTH = 1.12
# A sample whose spread is small by chance looks precise too early, and its interval misses too
# often. Few such samples look so at two counts in a row.
PASSES = 2


def checked_counts(most: int, multiple: int = 1) -> Iterator[int]:
    """Each is a multiple of the number of site files, so that all have the same weight."""
    count = multiple * math.ceil(FIRST_COUNT / multiple)
    while count < most:
        yield count
        count = multiple * math.ceil(GROWTH * count / multiple)
    yield most


class Stopping:
    """At least `needed` topologies are needed. Once `stopped`, that is their number."""

    def __init__(self, study: Study) -> None:
        self._study, self._passes, self.stopped = study, 0, False
        self._counts = checked_counts(
            study.topologies.count, len(study.sites.sites) if study.sites else 1
        )
        self.needed = next(self._counts)
        self.note = ""  # the widest intervals at the last check

    def advance(self, status: NDArray[Any], energy: NDArray[Any]) -> None:
        """Takes the cells of the first topologies, and goes on while none of them is pending."""
        targets, dims = self._study.precision, self._study.dims
        while not self.stopped and self.needed <= len(status):
            if (status[: self.needed] == Status.PENDING).any():
                return
            values = {
                "status": (dims, status[: self.needed]),
                "energy": (dims, energy[: self.needed]),
            }
            cube = xr.Dataset(values, {"scheme": list(self._study.sweep["scheme"])})
            precision = Precision.of(cube, targets)
            self.note = precision.widths_in_words()
            self._passes = 0 if precision.needs_more else self._passes + 1
            following = next(self._counts, None) if self._passes < PASSES else None
            self.stopped, self.needed = following is None, following or self.needed


def first_count(study: Study, folder: Folder) -> int:
    """The topologies to begin with: all that the cube has, and more if they are too few."""
    stopping, earlier = Stopping(study), stored_study(folder)
    stored = earlier["topologies"]["count"] if earlier else 0
    try:
        cube = open_cube(folder)
        sizes = dict(zip(study.dims, study.shape, strict=True), topology=cube.sizes["topology"])
        if cube.status.sizes == sizes:
            cube = cube[["status", "energy"]].sel(scheme=list(study.sweep["scheme"]))
            stopping.advance(*(cube[name].transpose(*study.dims).values for name in cube))
    except (InputError, KeyError):  # no cube, a damaged one or another study's; the run will say
        pass
    return min(max(stored, stopping.needed), study.topologies.count)
