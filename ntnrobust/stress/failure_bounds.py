"""Upper confidence bounds on the chance that a design's mission fails, in the world it assumes.

These choose a design for `mission_epsilon`, and the stress test then judges it on other draws.
Whatever has an exact law is integrated and not drawn, which leaves less to allow for.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import betaincinv, log_ndtr, ndtri

from ntnrobust.link.kernels import looked_up
from ntnrobust.link.losses import Purpose
from ntnrobust.link.phase_errors import PhaseErrors
from ntnrobust.link.rare_tail import RareTail, rare_tail
from ntnrobust.model.arrays import Floats
from ntnrobust.model.ground import is_random, outage_chance
from ntnrobust.model.world import GroundChannel
from ntnrobust.sources import Cause, Source
from ntnrobust.sources.fading import FADING
from ntnrobust.sources.rain import Rain
from ntnrobust.sources.sampling import Draws, Flights, drawn_flights
from ntnrobust.stress.breaking import log_clean_chances
from ntnrobust.stress.case import Beams, StressCase
from ntnrobust.stress.mission import MissionTally, unhindered
from ntnrobust.stress.tally import completion_ratios

# A search tries a few designs near its target, and together they may be wrong once in 1,000.
RISK = 2.5e-4
_DEVIATIONS = float(-ndtri(RISK))
# The most flights, times the target. A count's bound is then 1.3 and 1.2 times its estimate.
# Under blockage a margin is dearer and a solve takes longer, so more flights pay.
FAILURES_AT_TARGET, FAILURES_UNDER_BLOCKAGE = 250, 500
# A pilot run, which only steers a search, draws this many times fewer flights than a full one.
PILOT_DIVISOR, PILOT_DIVISOR_IN_TIME = 6, 8
_FLIGHTS_FOR_A_MESSAGE = 200_000
# No bound is nearer than this to its estimate, not even an exact one's. That allows for the error
# of tables and quadrature, and lets a stress test of fair length show that the target holds.
HEADROOM = 1.08
_FEWEST_EVENTS = 30  # with less, a standard error is itself not to be trusted
_BLOCK_VALUES = 2**14
_TAIL_EFFORT, _TAIL_SEED = 4, 1
_SCORE_STEP = 0.01


@dataclass(frozen=True)
class LinkFailure:
    """Chances that the two links fail a mission."""

    bound: float
    # What the bound is expected to be with all flights. It is lower if the simulation stopped
    # early, because it was already plain on which side of the target the design is.
    expected: float
    satellite: float  # the part of `expected` that no ground margin removes


def link_failure(
    case: StressCase, target: float, seed: np.random.SeedSequence, pilot: bool = False
) -> LinkFailure:
    """The simulation is as long as it takes to compare the chance with `target`."""
    failures = FAILURES_UNDER_BLOCKAGE if case.plan.problem.ground.blockage else FAILURES_AT_TARGET
    most = int(np.ceil(failures / target))
    block = max(32, _BLOCK_VALUES // case.slots)
    draws = Draws(seed, most // PILOT_DIVISOR if pilot else most, block)
    satellite = min(HEADROOM * satellite_failure(case), 1.0)
    adaptive = case.truth["true_rate_control"] == "adaptive"
    if not (adaptive or is_random(case.plan.problem.ground)):
        return LinkFailure(satellite, satellite, satellite)

    def with_ground(chance: float) -> float:
        return satellite + (1 - satellite) * min(chance, 1.0)

    union = float(ground_outages(case).sum())
    if adaptive:
        # An adaptive rate never fails a flight that a fixed one does not.
        at_most = with_ground(HEADROOM * union)
        certain = LinkFailure(at_most, at_most, satellite)
        if is_decided(0.0, at_most, target):
            return certain
        return min(_counted(case, draws, most, target), certain, key=lambda each: each.expected)
    ground_target = (target - satellite) / (1 - satellite) if satellite < target else target
    bound, expected = _any_ground_outage(case, draws, most, ground_target, union)
    return LinkFailure(with_ground(bound), with_ground(expected), satellite)


def adaptive_failure(case: StressCase, seed: np.random.SeedSequence) -> LinkFailure:
    """For a message: a count that never stops early, of flights at an adaptive rate."""
    draws = Draws(seed, _FLIGHTS_FOR_A_MESSAGE, max(32, _BLOCK_VALUES // case.slots))
    return _counted(case, draws, _FLIGHTS_FOR_A_MESSAGE, np.nan)


def ground_outages(case: StressCase) -> Floats:
    """The exact chance of a ground outage in each busy slot."""
    plan = case.plan
    allowed_db = 10 * np.log10(MissionTally(plan, False).allowed_ground_loss)
    distance = np.sqrt(plan.squared_range[0])
    return outage_chance(plan.problem.ground, plan.problem.altitude, distance, allowed_db)


def satellite_failure(case: StressCase) -> float:
    """A bound on the chance of an outage of the satellite link in any slot."""
    if not case.plan.problem.forwards:
        return 0.0
    allowed = tuple(case.rounded_allowed_loss(24).tolist())
    return _any_outage(case.errors, case.slots_by_beam, allowed, case.rain)


@lru_cache(maxsize=16)
def _any_outage(
    errors: PhaseErrors, beams: Beams, allowed: tuple[float, ...], rain: Rain | None
) -> float:
    log_clean = np.zeros(1)
    for beam, places in beams:
        slots = np.array(places)
        its_rain, spare = rain and rain.of_slots(slots), np.array(allowed)[slots]
        logs, chances = log_clean_chances(_upper_tail(errors, beam), spare, its_rain)
        log_clean = log_clean + logs
    return min(float(chances @ -np.expm1(log_clean)), 1.0)


@lru_cache(maxsize=64)
def _upper_tail(errors: PhaseErrors, beam: tuple[complex, ...]) -> RareTail:
    """The law of a beam's loss, with each chance at its upper bound."""
    tail = rare_tail(errors, beam, _TAIL_EFFORT, Purpose.RARE_OUTAGE, _TAIL_SEED)
    upper = np.minimum(tail.chances * (1 + _DEVIATIONS * tail.errors), 1)
    return replace(tail, chances=np.maximum.accumulate(upper[::-1])[::-1])


def _flights(case: StressCase, sources: list[Source], draws: Draws) -> Iterator[Flights]:
    effects = case.effects(sources, draws)
    return (drawn_flights(effects, case.plan.squared_range) for _ in draws.blocks())


def is_decided(low: float, high: float, target: float) -> bool:
    """Whether the chance is surely above the target, or so far below that no more flights help."""
    return low > target or high < 0.7 * target


def _any_ground_outage(
    case: StressCase, draws: Draws, most: int, target: float, union: float
) -> tuple[float, float]:
    """The bound, and the expected bound, on the chance of a ground outage in any slot.

    The slow sources are drawn, and the fading is integrated (conditional Monte Carlo). Each flight
    gives the sum of its slots' chances of outage, and its chance of any. The sum's mean, `union`,
    is known, which allows a ratio estimator.
    """
    slow = [each for each in case.sources if each.cause is Cause.GROUND and each is not FADING]
    plan = case.plan
    allowed, k_db = MissionTally(plan, False).allowed_ground_loss, plan.problem.ground.rician_k_db
    sums, products, flown = np.zeros(2), np.zeros((2, 2)), 0
    for flights in _flights(case, slow, draws):
        loss = (plan.problem.altitude**2 + flights.squared_range) / flights.ground_fade
        chances = _faded_below(loss / allowed, flights, k_db)
        pair = np.array([chances.sum(axis=1), 1 - np.prod(1 - chances, axis=1)])
        if len(chances) == 1 and flown == 0:  # nothing slow is random, so slots are independent
            exact = float(-np.expm1(np.log1p(-ground_outages(case)).sum()))
            return HEADROOM * exact, HEADROOM * exact
        sums, products = sums + pair.sum(axis=1), products + pair @ pair.T
        flown += len(chances)
        bound = min(binomial_bound(sums[1], flown), HEADROOM * union)
        expected = min(binomial_bound(max(sums[1], 0.5) * most / flown, most), bound)
        low = 0.0
        if flown >= 500 and sums[0] ** 2 > _FEWEST_EVENTS * products[0, 0]:
            ratio = sums[1] / sums[0]
            error = np.sqrt(max(np.array([-ratio, 1]) @ products @ [-ratio, 1], 0)) / sums[0]
            # Outages too rare for the sample to have met are taken to come one at a time.
            unseen = max(union - (sums[0] + 3 * np.sqrt(products[0, 0])) / flown, 0)
            estimate, spread = ratio * (union - unseen) + unseen, _DEVIATIONS * error * union
            bound = max(min(bound, estimate + spread), HEADROOM * estimate)
            low = estimate - spread / 2
            at_last = max(estimate + spread * np.sqrt(flown / most), HEADROOM * estimate)
            expected = min(expected, bound, at_last)
            if estimate + spread <= HEADROOM * estimate:
                return bound, bound
        if is_decided(low, bound, target):
            break
    return bound, expected if flown < most else bound


def _faded_below(gain: Floats, flights: Flights, k_db: float | None) -> Floats:
    """The chance that the fading's gain is below this. The table's error cancels in a ratio."""
    if k_db is None:
        return (gain > 1).astype(float)
    first, step, table = _rician_table(k_db)
    chances = table.take(((np.log(gain) - first) / step + 0.5).astype(np.intp), mode="clip")
    if flights.blocked.any():
        chances[flights.blocked] = -np.expm1(-gain[flights.blocked])
    return chances


@lru_cache(maxsize=16)
def _rician_table(k_db: float) -> tuple[float, float, Floats]:
    """The first ln(gain), the step, and the chance of a lower gain at each step."""
    direct = np.sqrt(2 * 10 ** (k_db / 10))
    ends = np.array([max(direct - 8, 1e-6), direct + 6]) ** 2 / (2 + direct**2)
    log_gain, step = np.linspace(np.log(ends[0]), np.log(ends[1]), 8192, retstep=True)
    chances = outage_chance(GroundChannel(rician_k_db=k_db), 1, 0, -10 / np.log(10) * log_gain)
    return float(log_gain[0]), float(step), chances


def _counted(case: StressCase, draws: Draws, most: int, target: float) -> LinkFailure:
    """From whole flights at an adaptive rate."""
    plan = case.plan
    sources = case.fades + [each for each in case.sources if each.cause is Cause.GROUND]
    tally, flown = MissionTally(plan, True), 0
    ratios = _satellite_ratios(case, draws) if plan.problem.forwards else None
    effects = case.effects(sources, draws)
    for count in draws.blocks():
        flights = drawn_flights(effects, plan.squared_range)
        # The wind's error has its own exact law.
        flights.wind, flown = plan.problem.wind.mean[None], flown + count
        tally.add(flights, ratios(flights) if ratios else unhindered(count, plan))
        counts = tally.counts()
        failures, spread = counts.mission_failure_count, 2 * counts.mission_failure_count**0.5
        low, high = (failures - spread) / flown, binomial_bound(failures, flown)
        if is_decided(low * (failures >= _FEWEST_EVENTS), high, target):
            break
    expected = binomial_bound(max(failures, 0.5) * most / flown, most)
    satellite = expected * counts.satellite_failure_count / max(failures, 1)
    return LinkFailure(high, expected, satellite)


def _satellite_ratios(case: StressCase, draws: Draws) -> Callable[[Flights], Floats]:
    """The completion ratios of a block. A slot's array loss is one draw from its law."""
    busy, scores = case.busy, draws.normal(case.slots)
    tables = [
        (busy[list(places)], _loss_table(case.errors, beam)) for beam, places in case.slots_by_beam
    ]
    link = busy, case.snr, case.efficiency, case.allowed_loss

    def ratios(flights: Flights) -> Floats:
        losses = np.empty(scores().shape)
        for slots, table in tables:
            columns = slots if len(tables) > 1 else slice(None)
            part = scores()[:, columns]
            losses[:, columns] = looked_up(part.ravel(), table, _SCORE_STEP).reshape(part.shape)
        return completion_ratios(losses, flights.satellite_fade, *link)[0]

    return ratios


def binomial_bound(failures: float, flights: int) -> float:
    """Clopper and Pearson's. It also serves a sum of chances, which varies less than a count."""
    if failures >= flights:
        return 1.0
    return float(betaincinv(failures + 1, flights - failures, 1 - RISK))


@lru_cache(maxsize=64)
def _loss_table(errors: PhaseErrors, beam: tuple[complex, ...]) -> Floats:
    """The beam's loss at each normal score, as `looked_up` takes it."""
    tail, scores = _upper_tail(errors, beam), np.outer([1, -1], np.arange(0, 8, _SCORE_STEP))
    depth = -np.log(np.maximum(tail.chances, 1e-300))
    return np.interp(-log_ndtr(-scores), depth, tail.levels)
