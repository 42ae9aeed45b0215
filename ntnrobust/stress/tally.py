"""Counts the satellite link's outages and completion ratios of one design, block by block."""

from pathlib import Path

import numpy as np

from ntnrobust.compilation.decorator import Compiler
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.channel import from_db
from ntnrobust.model.completion import COMPLETION_EDGES
from ntnrobust.sources.rain import assumed_loss_db
from ntnrobust.sources.sampling import Flights
from ntnrobust.stress.case import StressCase
from ntnrobust.stress.result import StressResult

compiled = Compiler([Path(__file__)])

_BELOW_ONE = float(np.nextafter(1, 0))

# Searching the edges would take longer than all else. The leading bits of |ratio − 1| index a
# table of the lowest bin that the ratio can be in, with one row for each side of 1.
_DROPPED_BITS = 52 - 7
_NEAREST, _FARTHEST = 2.0**-34, 2.0**7
_FIRST_KEY, _LAST_KEY = (np.array([_NEAREST, _FARTHEST]).view(np.int64) >> _DROPPED_BITS).tolist()


def _lowest_bins() -> Ints:
    distance = (np.arange(_FIRST_KEY, _LAST_KEY + 2) << _DROPPED_BITS).view(np.float64)
    lowest_ratio = np.stack([1 + distance[:-1], np.maximum(1 - distance[1:], 0)])
    return np.searchsorted(COMPLETION_EDGES, lowest_ratio, side="right") - 1


_LOWEST_BINS = _lowest_bins()


class Tally:
    """Every sum runs over the draws in order, so it does not matter how they are cut up."""

    def __init__(self, case: StressCase) -> None:
        self._slots, self._busy = case.slots, case.busy
        self._link = case.snr, case.efficiency, case.allowed_loss
        self._flights = self._clean_flights = self._squares = self._clear_sky_outages = 0
        self._outages = np.zeros(len(case.busy), dtype=np.int64)
        self._ratio_sums = np.zeros(len(case.busy))
        self._histogram = np.zeros(len(COMPLETION_EDGES) - 1, dtype=np.int64)
        # The factor for no rain at all, if such outages are to be counted.
        plan = case.plan
        self._clear_fade = from_db(assumed_loss_db(plan)) if plan.weather else None

    def add(self, flights: Flights) -> Floats:
        """Counts a block, and gives the completion ratio of each flight and busy slot."""
        losses, fade = flights.array_loss, flights.satellite_fade
        ratios, failed = completion_ratios(losses, fade, self._busy, *self._link)
        _count(
            ratios, self._outages, self._ratio_sums, self._histogram, COMPLETION_EDGES, _LOWEST_BINS
        )
        self._flights += len(losses)
        self._clean_flights += len(failed) - int(np.count_nonzero(failed))
        self._squares += int(failed @ failed)
        if (clear := self._clear_fade) is not None:
            failing = clear * losses[:, self._busy] + (1 - clear) > self._link[-1]
            self._clear_sky_outages += int(np.count_nonzero(failing))
        return ratios

    def result(self) -> StressResult:
        outages = np.zeros(self._slots, dtype=np.int64)
        outages[self._busy] = self._outages
        mean = float(self._ratio_sums.sum() / self._histogram.sum())
        clear = None if self._clear_fade is None else self._clear_sky_outages
        return StressResult(
            self._flights, outages, self._clean_flights, self._squares, mean, self._histogram, clear
        )


@compiled(error_model="numpy")
def completion_ratios(
    losses: Floats, fade: Floats, busy: Ints, snr: Floats, efficiency: Floats, allowed: Floats
) -> tuple[Floats, Ints]:
    """The ratio of each flight and busy slot, and how many of each flight's are below 1."""
    ratios = np.empty((len(losses), len(busy)))
    failed = np.empty(len(losses), dtype=np.int64)
    stride = int(fade.shape[1] > 1)  # one column of `fade` may serve all slots
    for flight in range(len(losses)):
        outages, factors = 0, fade[min(flight, len(fade) - 1)]
        for slot in range(len(busy)):
            loss, factor = losses[flight, busy[slot]], factors[slot * stride]
            ratio = np.log1p(snr[slot] * factor * (1 - loss)) / efficiency[slot]
            # The loss has digits that a ratio next to 1 has not, so it decides the side.
            outage = factor * loss + (1 - factor) > allowed[slot]
            ratios[flight, slot] = min(ratio, _BELOW_ONE) if outage else max(ratio, 1.0)
            outages += outage
        failed[flight] = outages
    return ratios, failed


@compiled
def _count(
    ratios: Floats, outages: Ints, sums: Floats, histogram: Ints, edges: Floats, lowest_bins: Ints
) -> None:
    flights, slots = ratios.shape
    distance = np.empty(slots)
    bits = distance.view(np.int64)
    for flight in range(flights):
        row = ratios[flight]
        for slot in range(slots):
            sums[slot] += row[slot]
            outages[slot] += row[slot] < 1
            distance[slot] = abs(row[slot] - 1)
        for slot in range(slots):
            key = min(max(bits[slot] >> _DROPPED_BITS, _FIRST_KEY), _LAST_KEY) - _FIRST_KEY
            place = lowest_bins[int(row[slot] < 1), key]
            place += row[slot] >= edges[place + 1]  # a key spans at most one edge
            histogram[min(place, len(histogram) - 1)] += 1
