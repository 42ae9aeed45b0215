"""The stress test: many flights of each design, all designs under the same draws."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ntnrobust.link.kernels import looked_up
from ntnrobust.link.phase_errors import BLOCK_SIZE
from ntnrobust.model.arrays import Floats
from ntnrobust.model.channel import one_each, slot_epsilon
from ntnrobust.model.design import Design
from ntnrobust.model.errors import InputError
from ntnrobust.model.key_units import known_keys, naming_as_given, stored_key
from ntnrobust.model.policy import Action
from ntnrobust.model.problem import build_problem
from ntnrobust.model.rain import RainYear
from ntnrobust.model.rules import Count, Flag, checked
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.sky import Sky
from ntnrobust.model.solution import Solution, Status
from ntnrobust.sources import CONDITION_KEYS, Cause, Conditions
from ntnrobust.sources.conditions import AS_ASSUMED, without_effect
from ntnrobust.sources.sampling import Draws, drawn_flights
from ntnrobust.stress.case import StressCase, stress_case
from ntnrobust.stress.mission import MissionTally, unhindered
from ntnrobust.stress.rare import rare_outage
from ntnrobust.stress.result import MAX_SAMPLES, StressResult
from ntnrobust.stress.tally import Tally

Seed = int | np.random.SeedSequence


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
    """Fly a design many times on the exact channels, and count its outages and failures.

    Parameters
    ----------
    solution : Solution
        A solved design.
    samples : int, optional
        The number of flights.
    seed : int or numpy.random.SeedSequence, optional
        Under one seed, designs of one size meet the same draws.
    true_scenario : Scenario, optional
        Gives both radio links, the rotors, the battery, the speed limit and the defaults of the
        true conditions, in place of the design's scenario. The planned flight stays.
    weather : RainYear, optional
        A site's weather for ``rain="itu"``, from `ntnrobust.inputs.rain_year`.
    rare_events : bool, optional
        Also estimate the outage by a method made for the tail, as ``rare_outage``.
    **conditions
        What the flight really meets, by default what the design assumed: ``true_phase_std_deg``,
        ``error_law``, ``antenna_correlation``, ``slot_correlation``, ``rain``, and ``true_KEY``
        for each scenario key of the ground link and the wind, such as ``true_ground_channel``,
        ``true_rician_k_db``, ``true_wind_std_mps`` and ``true_rate_control``. So have
        ``power_curve_w``, ``hover_power_w``, ``power_std``, ``node_gain_db`` and
        ``elevation_gain_db``. With
        ``true_policy``, or the scenario's ``policy``, the mission is flown in time. That takes
        ``true_time_limit_s``, ``true_time_step_s``, ``true_fading_coherence_s`` and
        ``true_phase_coherence_s`` too. A policy is a built-in one's name, or your
        ``f(problem, design)`` that returns a function from an `Observation` to an `Action`.

    Returns
    -------
    StressResult
        The counts, and the shares of slots, flights and data that follow from them.

    Raises
    ------
    InputError
        If there is no design, or a key is unknown, out of range or contradicts another.

    Examples
    --------
    >>> from ntnrobust import Scenario, solve, stress_test
    >>> solution = solve(Scenario(phase_std_deg=8), [[200, 300], [700, 100]])
    >>> round(stress_test(solution).outage, 2)
    0.02
    >>> round(stress_test(solution, true_rician_k_db=15).ground_outage, 1)
    0.5
    """
    true = conditions_of(conditions, "samples", "seed", "true_scenario", "weather", "rare_events")
    [result] = stress_together(
        [solution], samples, seed, true, [true_scenario], [weather], rare_events
    )
    given = [stored_key(k, CONDITION_KEYS) for k, value in conditions.items() if value is not None]
    for warning in [] if result.flown else without_effect(given):
        warnings.warn(warning, stacklevel=2)
    return result


def conditions_of(keys: dict[str, Any], *arguments: str) -> Conditions:
    """`arguments` are the caller's other keywords, which a misspelt key may have meant."""
    with naming_as_given(keys, CONDITION_KEYS):
        return Conditions(**known_keys(keys, CONDITION_KEYS, *arguments))


def checked_seed(seed: Seed) -> np.random.SeedSequence:
    if isinstance(seed, np.random.SeedSequence):
        return seed
    return np.random.SeedSequence(checked("seed", seed, Count(0, 2**64 - 1)))


def stress_together(
    solutions: Sequence[Solution],
    samples: int,
    seed: Seed,
    conditions: Conditions | Sequence[Conditions] = AS_ASSUMED,
    true_scenarios: Sequence[Scenario | None] | None = None,
    weathers: Sequence[RainYear | None] | None = None,
    rare_events: bool = False,
    *,
    mission: bool = True,
    skies: Sequence[Sky | None] | None = None,
) -> list[StressResult]:
    """Test several designs on one set of draws, each with the result that it would have alone.

    Parameters
    ----------
    solutions : sequence of Solution
        Solved designs.
    samples, seed, rare_events
        As in `stress_test`.
    conditions : Conditions or sequence of Conditions, optional
        The same for all designs, or one for each.
    true_scenarios, weathers : sequence, optional
        For each design, the ``true_scenario`` and the ``weather`` of `stress_test`, or None.
    mission : bool, optional
        If false, only the satellite link is tested, which saves time.
    skies : sequence, optional
        For each design, a study's pass and weather by the second, or None. Flights with a policy
        meet these in place of the values that the scenario lists by slot.

    Returns
    -------
    list of StressResult
        One for each design.

    Raises
    ------
    InputError
        As `stress_test` does, or if a list's length is not that of `solutions`.
    """
    samples = checked("samples", samples, Count(1, MAX_SAMPLES))
    seed, unset = checked_seed(seed), [None] * len(solutions)
    each: dict[str, Sequence[Any]] = {
        "conditions": conditions if isinstance(conditions, Sequence) else [conditions] * len(unset),
        "true_scenarios": unset if true_scenarios is None else true_scenarios,
        "weathers": unset if weathers is None else weathers,
        "skies": unset if skies is None else skies,
    }
    for name, given in each.items():
        if len(given) != len(solutions):
            raise InputError(f"{name} has {len(given)} entries for {len(solutions)} solutions")
    cases = list(map(stress_case, solutions, *each.values()))
    tests = _by_slots(cases, samples, seed, checked("mission", mission, Flag()))
    if timed := {key: test for key, test in tests.items() if mission and key.truth["true_policy"]}:
        from ntnrobust.stress.in_time import flown_in_time  # it compiles the simulator

        tests |= flown_in_time(timed, samples, seed)
    results = [tests[case] for case in cases]
    if not checked("rare_events", rare_events, Flag()):
        return results
    # The topology's part of the seed is left out, so that a study's designs share their rays.
    shared = int(np.random.SeedSequence(seed.entropy).generate_state(1, np.uint64)[0])
    return [
        replace(result, rare=rare_outage(case, _targets(solution)[case.busy], shared))
        for result, case, solution in zip(results, cases, solutions, strict=True)
    ]


def warm_up(mission: bool = True, in_time: bool = False, own_policy: bool = False) -> None:
    """Compile the stress test's kernels, or load them from the cache.

    Parameters
    ----------
    mission : bool, optional
        If false, only those of the satellite link.
    in_time : bool, optional
        If true, also those of flights with a built-in policy.
    own_policy : bool, optional
        If true, those of flights with a user's policy instead.
    """
    one, scenario = np.ones(1), Scenario(slots=1, antennas=2, phase_correlation=0.5)
    looked_up(one, np.ones((2, 2)), 1.0)
    design = Design(
        np.zeros((2, 2)), np.arange(1), one, one / 2, one, one, 1.0, np.ones(2, complex)
    )
    solution = Solution(scenario, build_problem(scenario, [[0, 0]]), Status.SOLVED, design=design)
    world = {"true_ground_channel": "urban", "true_rician_k_db": 0, "true_position_std_m": 1}
    policy: Any = "greedy" if in_time else None
    if own_policy:
        policy = lambda problem, design: lambda seen: Action(seen.velocity)  # noqa: E731
    true = Conditions(**world, true_policy=policy)
    stress_together([solution], 1, 0, true, mission=mission)


def block_of(antennas: int, slots: int, with_fields: bool = False) -> int:
    """The flights that are drawn at a time. Correlated fields vectorise over them, so take more."""
    block = BLOCK_SIZE // (antennas * slots)
    return max(1, block, min(32, 8 * BLOCK_SIZE // (antennas * slots)) * with_fields)


def _targets(solution: Solution) -> Floats:
    return np.maximum(one_each(slot_epsilon(solution.scenario), solution.scenario.slots), 1e-300)


class _Trial:
    """One design under one set of conditions."""

    def __init__(self, case: StressCase, draws: Draws, mission: bool) -> None:
        plan, adaptive = case.plan, case.truth["true_rate_control"] == "adaptive"
        sources = [each for each in case.sources if mission or each.cause is Cause.SATELLITE]
        self._effects = case.effects(sources, draws)
        self._plan, self._link = plan, Tally(case) if plan.problem.forwards else None
        self._mission = MissionTally(plan, adaptive) if mission else None

    def fly_block(self, count: int) -> None:
        flights = drawn_flights(self._effects, self._plan.squared_range)
        ratios = self._link.add(flights) if self._link else unhindered(count, self._plan)
        if self._mission:
            self._mission.add(flights, ratios)

    def result(self, samples: int) -> StressResult:
        counts = self._mission.counts() if self._mission else None
        if self._link is None:
            unknown = StressResult.without_satellite(samples, self._plan.problem.slots)
            return replace(unknown, mission=counts)
        return replace(self._link.result(), mission=counts)


def _by_slots(
    cases: list[StressCase], samples: int, seed: np.random.SeedSequence, mission: bool
) -> dict[StressCase, StressResult]:
    by_shape = defaultdict(list)
    trials: dict[StressCase, _Trial] = {}
    for case in cases:
        by_shape[case.received.shape[-1], case.slots].append(case)
    for shape, alike in by_shape.items():
        on_ground = any(s.cause is Cause.GROUND for each in alike for s in each.sources)
        draws = Draws(seed, samples, block_of(*shape, mission and on_ground))
        together = {case: _Trial(case, draws, mission) for case in alike}
        for count in draws.blocks():
            for trial in together.values():
                trial.fly_block(count)
        trials |= together
    return {case: trial.result(samples) for case, trial in trials.items()}
