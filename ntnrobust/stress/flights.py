"""The stress test: many flights of each design, all designs under the same draws."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ntnrobust.link.kernels import looked_up
from ntnrobust.link.phase_errors import Combiner, PhaseErrors, normal_blocks
from ntnrobust.model.arrays import Floats
from ntnrobust.model.channel import one_each, slot_epsilon
from ntnrobust.model.errors import InputError, unknown_key
from ntnrobust.model.rain import RainYear
from ntnrobust.model.rules import Count, Flag, checked
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import Solution
from ntnrobust.stress.conditions import AS_ASSUMED, CONDITION_KEYS, MAX_SAMPLES, Conditions
from ntnrobust.stress.exposure import Exposure, expose
from ntnrobust.stress.rare import rare_outage
from ntnrobust.stress.result import StressResult
from ntnrobust.stress.tally import Tally

Seed = int | np.random.SeedSequence

_PHASE_STREAM, _RAIN_STREAM = 0, 1


def stress_test(
    solution: Solution,
    samples: int = 2000,
    seed: Seed = 0,
    *,
    true_scenario: Scenario | None = None,
    weather: RainYear | None = None,
    rare_events: bool = False,
    **conditions: Any,
) -> StressResult:
    """Flies a solved design `samples` times on the exact channel, and counts its outages.

    `true_scenario` gives the satellite channel that is really flown, if the design assumed another.
    `weather`, from `ntnrobust.inputs.rain_year`, is the site's rain for `rain="itu"`.
    `rare_events` also estimates the outage by a method made for the tail, as `rare_outage`.
    The further keys are `true_phase_std_deg`, `error_law`, `antenna_correlation`,
    `slot_correlation` and `rain`. Bad input raises InputError.
    """
    for name in conditions:
        if name not in CONDITION_KEYS:
            raise unknown_key(
                name,
                [*CONDITION_KEYS, "samples", "seed", "true_scenario", "weather", "rare_events"],
            )
    true = Conditions(**conditions)
    return stress_together(
        [solution], samples, seed, true, [true_scenario], [weather], rare_events
    )[0]


def stress_together(
    solutions: Sequence[Solution],
    samples: int,
    seed: Seed,
    conditions: Conditions | Sequence[Conditions] = AS_ASSUMED,
    true_scenarios: Sequence[Scenario | None] | None = None,
    weathers: Sequence[RainYear | None] | None = None,
    rare_events: bool = False,
) -> list[StressResult]:
    """The stress test of each design, bit for bit as if alone, with shared work done once.

    `conditions` are the same for all, or a list with an entry per solution.
    """
    samples = checked("samples", samples, Count(1, MAX_SAMPLES))
    if not isinstance(seed, np.random.SeedSequence):
        seed = np.random.SeedSequence(checked("seed", seed, Count(0, 2**64 - 1)))
    truths = [None] * len(solutions) if true_scenarios is None else true_scenarios
    years = [None] * len(solutions) if weathers is None else weathers
    each = conditions if isinstance(conditions, Sequence) else [conditions] * len(solutions)
    for name, given in (("conditions", each), ("true_scenarios", truths), ("weathers", years)):
        if len(given) != len(solutions):
            raise InputError(f"{name} has {len(given)} entries for {len(solutions)} solutions")
    exposures = list(map(expose, solutions, each, truths, years))
    results = fly(exposures, samples, seed)
    if not checked("rare_events", rare_events, Flag()):
        return results
    # The topology's part of the seed is left out, so that a study's designs share their rays.
    shared = int(np.random.SeedSequence(seed.entropy).generate_state(1, np.uint64)[0])
    return [
        replace(result, rare=rare_outage(exposure, _targets(solution)[exposure.busy], shared))
        for result, exposure, solution in zip(results, exposures, solutions, strict=True)
    ]


def _targets(solution: Solution) -> Floats:
    return np.maximum(one_each(slot_epsilon(solution.scenario), solution.problem.slots), 1e-300)


def fly(
    exposures: list[Exposure], samples: int, seed: np.random.SeedSequence
) -> list[StressResult]:
    tallies = [Tally(exposure) for exposure in exposures]
    by_shape = defaultdict(list)
    for tally in tallies:
        by_shape[tally.exposure.received.shape[-1], tally.exposure.slots].append(tally)
    for (antennas, slots), alike in by_shape.items():
        _fly_alike(alike, antennas, slots, samples, seed)
    return [tally.result() for tally in tallies]


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    one = np.ones(1)
    errors = PhaseErrors(0.1, "normal", 0.5)
    looked_up(one, np.ones((2, 2)), 1.0)
    exposure = Exposure(1, np.arange(1), np.ones(2, dtype=complex), one, one, one, errors, None)
    fly([exposure], 1, np.random.SeedSequence(0))


def _fly_alike(
    tallies: list[Tally], antennas: int, slots: int, samples: int, seed: np.random.SeedSequence
) -> None:
    """Designs of one shape share their scores; with the same errors and beam, their losses too."""
    sharing: dict[PhaseErrors, dict[bytes, list[Tally]]] = defaultdict(lambda: defaultdict(list))
    for tally in tallies:
        sharing[tally.exposure.errors][tally.exposure.received.tobytes()].append(tally)
    combiners = {
        errors: [Combiner(group[0].exposure.received, slots) for group in by_beam.values()]
        for errors, by_beam in sharing.items()
    }
    weather = np.random.default_rng(_stream(seed, _RAIN_STREAM))
    for scores in normal_blocks(_stream(seed, _PHASE_STREAM), samples, antennas, slots):
        rain_scores, no_fade = weather.standard_normal(len(scores)), np.ones((len(scores), 1))
        for errors, by_beam in sharing.items():
            beam_losses = errors.losses(scores, combiners[errors])
            for losses, group in zip(beam_losses, by_beam.values(), strict=True):
                for tally in group:
                    rain = tally.exposure.rain
                    tally.add(losses, rain.fade(rain_scores) if rain else no_fade)


def _stream(seed: np.random.SeedSequence, number: int) -> np.random.SeedSequence:
    # `spawn` would change the seed, and a second test with it would face other draws.
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, number))
