"""The few schedules that serve a problem at every array gain.

Every scheme and outage target picks from the same list. So the search is done once, differences
between them carry no search noise, and a higher gain does not take more energy. Each unit of
effort is one more round of the search, which only adds to the list.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ntnrobust.model.problem import Problem
from ntnrobust.solvers.joint.finish import finish
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.memory import Incumbent
from ntnrobust.solvers.joint.landscape import Candidate, Landscape
from ntnrobust.solvers.joint.loitering import with_loitering
from ntnrobust.solvers.joint.search import Search


@dataclass(frozen=True, eq=False)
class Entry:
    """A schedule, as the search left it on the landscape that it was found for."""

    landscape: Landscape
    found: Candidate

    @cached_property
    def start(self) -> Candidate:
        """What every gain is finished from."""
        return with_loitering(self.landscape, self.found)


@dataclass(frozen=True, eq=False)
class Round:
    entries: list[Entry]
    incumbents: list[Incumbent]  # of the search so far


class Shortlist:
    """`landscape` is at the peak gain."""

    def __init__(self, landscape: Landscape) -> None:
        self.landscape = landscape
        self._rounds: list[Round] = []
        self._coming = _rounds(landscape)

    def round(self, number: int) -> Round:
        """What the round of this number adds, counted from 0."""
        try:
            while len(self._rounds) <= number:
                self._rounds.append(next(self._coming))
        except BaseException:  # a search that was interrupted would go on differently
            self._rounds, self._coming = [], _rounds(self.landscape)
            raise
        return self._rounds[number]


class Outcome(NamedTuple):
    """What a search ends with. The cost is that of the finished entry, or ∞ if it has none."""

    search: Search
    entry: Entry
    cost: float
    searches_needed: int  # how many must agree with it, itself included, before it is trusted


def _rounds(landscape: Landscape) -> Iterator[Round]:
    random = np.random.default_rng(0)
    at_peak, listed = Search(landscape, random), set()
    while True:
        outcomes = _with_restarts(at_peak, random)
        at_peak, entries = outcomes[0].search, []
        for entry in (*(outcome.entry for outcome in outcomes), *_at_lower_gains(at_peak)):
            schedule = entry.found.iterate.served.tobytes() + entry.found.iterate.leg.tobytes()
            if schedule not in listed:
                listed.add(schedule)
                entries.append(entry)
        yield Round(entries, at_peak.incumbents)


def _with_restarts(search: Search, random: Generator) -> list[Outcome]:
    """Runs the search. New searches follow until enough of them agree with the best.

    The outcomes come with the best first.
    """
    outcomes: list[Outcome] = []
    while True:
        search.run()
        outcomes = sorted([*outcomes, outcome_of(search)], key=lambda outcome: outcome.cost)
        best = outcomes[0]
        agreeing = sum(each.cost < best.cost * (1 + tuning.AGREEMENT) for each in outcomes)
        if agreeing >= best.searches_needed or len(outcomes) > tuning.MOST_RESTARTS:
            return outcomes
        search = Search(search.landscape, random)


def _at_lower_gains(search: Search) -> Iterator[Entry]:
    """Each lower gain begins with the leaders of the one before."""
    problem = search.landscape.problem
    shares = tuning.SMOOTH_GAINS if search.is_smooth else tuning.RUGGED_GAINS
    for gain in _lower_gains(problem, shares):
        if search.leaders[0].excess > tuning.HOPELESS_EXCESS:
            return
        search = search.at(search.landscape.at(gain))
        if not search.is_smooth:
            search.raise_penalty(tuning.TRUSTED_GAP / 2)
        search.intensify(tuning.LOWER_GAIN_SHARE)
        yield Entry(search.landscape, search.leaders[0])


def outcome_of(search: Search) -> Outcome:
    """The best schedule that keeps the limits, or else the one that comes nearest.

    The search weighs broken limits by penalties, and lets slow flight drain as little as loitering
    would. Where that has underrated its leader, it goes on under stricter terms.
    """
    landscape, hoped = search.landscape, search.leaders[0]
    best: tuple[Entry, Candidate] | None = None
    for attempt in range(1 + tuning.RETRIES):
        if attempt:
            search.tighten(best[1] if best else None)
            search.intensify(tuning.RETRY_SHARE, tuning.RETRY_ITERATES)
        leaders = search.leaders
        if best is None and leaders[0].excess > tuning.HOPELESS_EXCESS:
            break
        for leader in leaders:
            cutoff = best[1].cost if best else np.inf
            if leader.cost < cutoff * (1 - tuning.TRUSTED_GAP / 2):
                entry = Entry(landscape, leader)
                if (finished := finish(landscape, entry.start, cutoff)) and finished.cost < cutoff:
                    best = entry, finished
        if best and best[1].cost < leaders[0].cost * (1 + tuning.TRUSTED_GAP):
            break
    if best is None:
        near_miss = hoped.excess < tuning.HOPELESS_EXCESS  # with 0, no agreement is needed
        return Outcome(search, Entry(landscape, search.leaders[0]), np.inf, int(near_miss))
    # These are the signs of a search that may have ended in a poor local optimum.
    disappoints = best[1].cost > hoped.cost * (1 + tuning.DOUBTFUL_GAP)
    order_matters = (search.flight_binds or landscape.problem.min_snr > 0) and landscape.route.free
    tight = not search.is_smooth and search.limits.penalty > tuning.TIGHT * search.limits.cost_scale
    return Outcome(search, best[0], best[1].cost, 1 + (disappoints or order_matters) + tight)


def _lower_gains(problem: Problem, shares: tuple[float, ...]) -> list[float]:
    """Gains that lengthen the forwarding by these shares of the most that leaves time to listen.

    No scheme counts on less than the best single antenna.
    """
    if not problem.forwards:
        return []
    visible = problem.satellite_gain > 0
    snr = problem.uav_max_power * float(problem.satellite_gain[visible].mean())
    nats = problem.result_ratio * problem.demand.sum() * np.log(2) / problem.satellite_bandwidth
    collector = np.minimum(problem.best_rates, problem.max_cpu / problem.cycles_per_bit)
    spare = visible.sum() * problem.slot_time - np.sum(problem.demand / collector)
    shortest = nats / np.log1p(snr * problem.peak_array_gain)
    longest = min(spare, nats / np.log1p(snr * problem.antenna_amplitude.max() ** 2))
    if longest <= shortest * (1 + 1e-9):
        return []
    times = shortest + np.array(shares) * (longest - shortest)
    return list(map(float, np.expm1(nats / times) / snr))
