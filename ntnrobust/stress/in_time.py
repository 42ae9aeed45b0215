"""The stress test in time: many flights under a policy, all designs in the same world."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ntnrobust.flight.kernels.records import Records
from ntnrobust.flight.noting import noted_flights
from ntnrobust.flight.own_policy import OwnFlights, is_own
from ntnrobust.flight.simulator import Simulator, block_of
from ntnrobust.model.batches import BATCHES, EXAMPLE_FLIGHTS, EXAMPLE_MOMENTS
from ntnrobust.model.causes import FLIGHT_CAUSES
from ntnrobust.model.problem import ENOUGH
from ntnrobust.sources.sampling import Draws
from ntnrobust.stress.case import StressCase
from ntnrobust.stress.result import ExampleFlights, FlownCounts, Spread, StressResult

_LOOK_EVERY = 200  # flights


def flown_in_time(
    tests: dict[StressCase, StressResult], samples: int, seed: np.random.SeedSequence
) -> dict[StressCase, StressResult]:
    """The results of these slot tests, with the mission's figures taken from flights in time."""
    examples = {each: _examples(each, seed) for each in tests}
    built_in = [each for each in tests if not is_own(each.truth)]
    block = min((block_of(each.timeline, each.truth) for each in built_in), default=samples)
    draws = Draws(seed, samples, block)
    tallies = {each: _Tally(Simulator(each.timeline, each.truth, draws)) for each in built_in}
    for flights in draws.blocks():
        for tally in tallies.values():
            tally.add(tally.simulator.fly(flights).states)
    for each in (each for each in tests if is_own(each.truth)):
        own = OwnFlights(each.timeline, each.truth, each.assumed, seed, samples)
        tallies[each] = tally = _Tally(own.simulator)
        for flown in own.blocks():
            tally.add(flown.states)
    return {each: tally.added_to(tests[each], examples[each]) for each, tally in tallies.items()}


def growing_tally(case: StressCase, most: int, seed: np.random.SeedSequence) -> Iterator["_Tally"]:
    """The counts after each block of flights, for a test that may stop early."""
    timeline, truth = case.timeline, case.truth
    if is_own(truth):
        own = OwnFlights(timeline, truth, case.assumed, seed, most)
        simulator, blocks = own.simulator, own.blocks()
    else:
        draws = Draws(seed, most, min(block_of(timeline, truth), _LOOK_EVERY))
        simulator = Simulator(timeline, truth, draws)
        blocks = map(simulator.fly, draws.blocks())
    tally = _Tally(simulator)
    for flown in blocks:
        tally.add(flown.states)
        yield tally


class _Moments:
    """Every sum runs over the flights in order, so it does not matter how they are cut up."""

    def __init__(self) -> None:
        self._counts, self._sums, self._squares = np.zeros((3, BATCHES))
        self._first = 0.0  # sums are taken from it, so that equal flights have no spread at all

    def add(self, values: np.ndarray) -> None:
        done = int(self._counts.sum())
        self._first = self._first if done else float(values[0])
        batch, values = np.arange(done, done + len(values)) % BATCHES, values - self._first
        for sums, terms in ((self._counts, 1.0), (self._sums, values), (self._squares, values**2)):
            np.add.at(sums, batch, terms)

    def spread(self) -> Spread:
        count, total = self._counts.sum(), self._sums.sum()
        with np.errstate(invalid="ignore"):  # one flight has no deviation, and fills one batch
            variance = max(self._squares.sum() - total**2 / count, 0) / (count - 1)
            by_batch = self._first + self._sums / self._counts
        return Spread(float(self._first + total / count), float(np.sqrt(variance)), by_batch)


class _Tally:
    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self.energy, self._joules, self.time, self._failed = (_Moments() for _ in range(4))
        self.flights, self.failures, self.by_cause = 0, 0, dict.fromkeys(FLIGHT_CAUSES, 0)
        self._lost = np.zeros(2)  # the sum of the undelivered shares, and of their squares

    def add(self, states: Records) -> None:
        """Of the next flights, at their ends."""
        constants = self.simulator.constants
        weighted, joules = self.simulator.energies(states)
        failed = has_failed(states)
        self.energy.add(weighted)
        self._joules.add(joules)
        self.time.add(states["time"])
        self._failed.add(1.0 * failed)
        self.flights += len(states)
        self.failures += int(failed.sum())
        for cause in FLIGHT_CAUSES:
            self.by_cause[cause] += int(states[cause].sum())
        delivered = states["delivered"][failed] / constants.data
        lost = 1 - delivered[delivered < ENOUGH]
        for row, terms in enumerate((lost, lost**2)):
            np.add.at(self._lost, np.full(len(lost), row), terms)

    def added_to(self, slots: StressResult, examples: ExampleFlights) -> StressResult:
        assert slots.mission is not None
        mission = replace(
            slots.mission,
            mission_failure_count=self.failures,
            by_cause={**slots.mission.by_cause, **self.by_cause},
            undelivered_total=float(self._lost[0]),
            undelivered_square_total=float(self._lost[1]),
        )
        spreads = self.energy.spread(), self._joules.spread(), self.time.spread()
        flown = FlownCounts(*spreads, self._failed.spread().by_batch, examples)
        return replace(slots, mission=mission, flown=flown)


def has_failed(states: Records) -> np.ndarray:
    return np.asarray(np.any([states[cause] for cause in FLIGHT_CAUSES], axis=0))


def _examples(case: StressCase, seed: np.random.SeedSequence) -> ExampleFlights:
    test = case.timeline, case.truth, case.assumed, seed
    noted = noted_flights(*test, EXAMPLE_FLIGHTS, EXAMPLE_MOMENTS)
    time, position = noted.series("time"), noted.series("position")
    return ExampleFlights(time, position, noted.data_left.sum(axis=-1))
