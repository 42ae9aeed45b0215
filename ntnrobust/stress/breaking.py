"""The breaking point: the true phase deviation at which a design's outage reaches its target.

The search doubles or halves the deviation until it brackets the point, bisects down to a step of
1.1 %, and interpolates. A target for a flight of correlated slots is the slowest case, since whole
flights are then simulated for each link and each pattern of busy slots.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial

import numpy as np

from ntnrobust.link.losses import LossTail, Purpose, sample_losses
from ntnrobust.link.phase_errors import PhaseErrors
from ntnrobust.link.rare_tail import CONVERGED, RareTail, is_immune, rare_tail
from ntnrobust.model import channel
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.rain import RainYear
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import Solution
from ntnrobust.sources.conditions import AS_ASSUMED, Conditions
from ntnrobust.sources.phase_error import PHASE_ERROR, array_loss
from ntnrobust.sources.rain import RAIN, Rain, rain_fade
from ntnrobust.sources.sampling import Draws, drawn_flights
from ntnrobust.stress.case import StressCase, stress_case
from ntnrobust.stress.flights import block_of

# Outages are sampled only at deviations of 2^(step/64) rad, so designs share the samples.
STEPS_PER_OCTAVE = 64
LOWEST_STEP, HIGHEST_STEP = -26 * STEPS_PER_OCTAVE, 4 * STEPS_PER_OCTAVE

WANTED_OUTAGES, FEWEST_OUTAGES = 500, 16  # expected in the sample at the breaking point
MIN_DRAWS, MAX_DRAWS = 2**18, 2**24
RARE_EFFORT = 3

_NO_LOSSES = LossTail(1, np.zeros(1), np.zeros(1, dtype=np.int64))
_ROUNDING = 1e-12  # of a sum of chances, which may equal ε exactly


@dataclass(frozen=True)
class SlotGroup:
    """Slots that share a beam and an outage target. The breaking point depends on nothing else."""

    received: tuple[complex, ...]
    errors: PhaseErrors  # with no deviation yet
    rain: Rain | None  # of these slots
    allowed_losses: tuple[float, ...]  # the target bounds an outage in any of these slots
    epsilon: float
    draws: int
    # Where correlation between slots matters: which slots these are, and the flight's length.
    busy: tuple[int, ...] = ()
    slots: int = 0
    rare_events: bool = False  # whether its outage comes from the method for rare ones


def breaking_point(
    solution: Solution,
    conditions: Conditions = AS_ASSUMED,
    true_scenario: Scenario | None = None,
    weather: RainYear | None = None,
    rare_events: bool = False,
) -> float:
    """Find the true phase deviation at which a design's outage reaches its target.

    That is where the first slot's outage reaches its ε or, if ε is for the flight, where the
    chance of any outage does. It concerns the satellite link alone.

    Parameters
    ----------
    solution : Solution
        A solved design.
    conditions : Conditions, optional
        What the flight really meets. Their own deviation plays no part.
    true_scenario, weather : optional
        As in `stress_test`.
    rare_events : bool, optional
        Reach targets below 1e-6 per slot. It does not work for drawn rain, or for a flight of
        correlated slots.

    Returns
    -------
    float
        The deviation in radians. It is 0 if the least error is too much, inf if none is, and NaN
        if ε is too rare to sample, or there is no satellite.

    Raises
    ------
    InputError
        If there is no design, or an argument does not fit it.
    """
    case = stress_case(solution, conditions, true_scenario, weather)
    # Only the rain's law is integrated here.
    if set(case.fades) - {RAIN} or not solution.problem.forwards:
        return np.nan
    groups = _groups(solution, case)
    if rare_events:
        groups = tuple(replace(g, rare_events=not (g.rain or g.busy)) for g in groups)
    return _first_broken(groups)


def _groups(solution: Solution, case: StressCase) -> tuple[SlotGroup, ...]:
    scenario, busy, rain = solution.scenario, case.busy, case.rain
    epsilons = channel.one_each(channel.slot_epsilon(scenario), scenario.slots)[busy]
    beams = np.broadcast_to(case.received, (case.slots, scenario.antennas))[busy]
    allowed = case.rounded_allowed_loss(16)
    errors = replace(case.errors, deviation=0.0, slot_correlation=0.0)

    def group(slots: Ints, epsilon: float) -> SlotGroup:
        slot, losses = slots[0], tuple(allowed[slots].tolist())
        wanted = np.clip(WANTED_OUTAGES / max(epsilons[slot], 1e-300), MIN_DRAWS, MAX_DRAWS)
        draws = 2 ** int(np.ceil(np.log2(wanted)))
        beam = tuple(beams[slot].tolist())
        return SlotGroup(
            beam, errors, rain.of_slots(slots) if rain else None, losses, epsilon, draws
        )

    if scenario.epsilon_scope == "flight":
        whole = group(np.arange(len(busy)), float(np.min(scenario.epsilon)))
        if case.errors.slot_correlation:
            chained = replace(case.errors, deviation=0.0)
            whole = replace(whole, errors=chained, busy=tuple(busy.tolist()), slots=case.slots)
        return (whole,)
    # Only slots under the same rain can be ranked by what they have to spare.
    weakest: dict[tuple[float, bytes, Rain | None], Ints] = {}
    for slot in np.lexsort((allowed, epsilons))[:, None]:
        alike = epsilons[slot].item(), beams[slot].tobytes(), rain.of_slots(slot) if rain else None
        weakest.setdefault(alike, slot)
    return tuple(group(slot, epsilons[slot].item()) for slot in weakest.values())


@lru_cache(maxsize=1024)
def _first_broken(groups: tuple[SlotGroup, ...]) -> float:
    if any(_outage_of(g, _NO_LOSSES) >= g.epsilon * (1 - _ROUNDING) for g in groups):
        return 0.0
    groups = tuple(group for group in groups if not _immune(group))
    counted = (g for g in groups if not g.rare_events)
    if any(g.epsilon * g.draws < FEWEST_OUTAGES * len(g.allowed_losses) for g in counted):
        return np.nan
    first = np.inf
    for group in groups:
        outage = cache(partial(_outage, group))
        if first == np.inf or outage(_step_above(first)) >= group.epsilon:
            # A beam of many antennas loses about the square of the deviation.
            guess = np.sqrt(max(min(group.allowed_losses), 0))
            crossing = _crossing(outage, group.epsilon, _step_above(guess))
            if group.rare_events and 0 < crossing < np.inf and not _converged(group, crossing):
                return np.nan
            first = min(first, crossing)
    return first


def _immune(group: SlotGroup) -> bool:
    in_phase = np.ptp(np.angle(group.received)[np.flatnonzero(group.received)]) == 0
    return bool(in_phase and is_immune(group.errors, group.received))


def _step_above(deviation: float) -> int:
    step = np.ceil(STEPS_PER_OCTAVE * np.log2(max(deviation, 1e-300)))
    return int(np.clip(step, LOWEST_STEP, HIGHEST_STEP))


def _crossing(outage: Callable[[int], float], epsilon: float, guess: int) -> float:
    """The deviation at which the outage passes ε: by octaves, halving, then interpolation."""
    low = guess - guess % STEPS_PER_OCTAVE
    while outage(low) >= epsilon:
        if low <= LOWEST_STEP:
            return 0.0
        low -= STEPS_PER_OCTAVE
    high = low + STEPS_PER_OCTAVE
    while outage(high) < epsilon:
        if high >= HIGHEST_STEP:
            return np.inf
        low, high = high, high + STEPS_PER_OCTAVE
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if outage(middle) < epsilon else (low, middle)
    step = low + (epsilon - outage(low)) / (outage(high) - outage(low))
    return float(2 ** (step / STEPS_PER_OCTAVE))


def _outage(group: SlotGroup, step: int) -> float:
    errors = replace(group.errors, deviation=2 ** (step / STEPS_PER_OCTAVE))
    if group.busy:
        return _simulated_outage(group, errors)
    if group.rare_events:
        return _outage_of(group, _rare_tail(group, step))
    return _outage_of(group, _loss_tail(errors, group.received, group.draws))


def _rare_tail(group: SlotGroup, step: int) -> RareTail:
    errors = replace(group.errors, deviation=2 ** (step / STEPS_PER_OCTAVE))
    return rare_tail(errors, group.received, RARE_EFFORT, Purpose.BREAKING_POINT)


def _converged(group: SlotGroup, deviation: float) -> bool:
    tail = _rare_tail(group, _step_above(deviation))
    return bool(tail.relative_error(min(group.allowed_losses)) <= CONVERGED)


def _outage_of(group: SlotGroup, tail: LossTail | RareTail) -> float:
    log_clean, chances = log_clean_chances(tail, np.array(group.allowed_losses), group.rain)
    return float(np.sum(chances * -np.expm1(log_clean)))


def log_clean_chances(
    tail: LossTail | RareTail, allowed: Floats, rain: Rain | None
) -> tuple[Floats, Floats]:
    """For each weather: ln of the chance that no slot loses more than allowed, and its own chance.

    Given the rain, slots are independent, so only its one dimension is left to integrate.
    """
    fades, chances = _whole_law(rain)
    slots = np.ones(len(allowed), dtype=int)
    if fades.shape[1] == 1:
        allowed, slots = np.unique(allowed, return_counts=True)
    log_clean: Floats = np.zeros_like(chances)
    columns = np.broadcast_to(fades, (len(chances), len(allowed))).T
    for spare, count, fade in zip(allowed, slots, columns, strict=True):
        with np.errstate(over="ignore", divide="ignore"):
            log_clean += count * np.log1p(-tail.chance_above((spare - (1 - fade)) / fade))
    return log_clean, chances


@lru_cache(maxsize=4)
def _whole_law(rain: Rain | None) -> tuple[Floats, Floats]:
    fades, chances = rain.whole_law() if rain else (np.ones((1, 1)), np.ones(1))
    return np.maximum(fades, 1e-300), chances


@lru_cache(maxsize=256)
def _loss_tail(errors: PhaseErrors, received: tuple[complex, ...], draws: int) -> LossTail:
    return sample_losses(errors, [np.array(received)], draws, Purpose.BREAKING_POINT)[0]


def _simulated_outage(group: SlotGroup, errors: PhaseErrors) -> float:
    """The chance of any outage in correlated slots, which only whole flights can show."""
    busy, allowed = np.array(group.busy), np.array(group.allowed_losses)
    received, samples = np.array(group.received), max(group.draws // len(busy), WANTED_OUTAGES)
    draws = Draws(Purpose.BREAKING_POINT.seed, samples, block_of(len(received), group.slots))
    effects = [array_loss(errors, received, group.slots, PHASE_ERROR.draws_from(draws))]
    if group.rain:
        effects.append(rain_fade(group.rain, RAIN.draws_from(draws)))
    clean = 0
    for _ in draws.blocks():
        flights = drawn_flights(effects)
        fade, losses = flights.satellite_fade, flights.array_loss[:, busy]
        clean += int(np.all(fade * losses + (1 - fade) <= allowed, axis=1).sum())
    return 1 - clean / samples
