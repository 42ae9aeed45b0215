"""Sets the search for margins up for a scenario, and gives its design or says why there is none."""

from dataclasses import replace

import numpy as np

from ntnrobust.model.errors import InputError
from ntnrobust.model.problem import Problem
from ntnrobust.model.rain import RainYear
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.sky import Sky
from ntnrobust.model.solution import Solution, Status
from ntnrobust.solvers.mission.judging import Judge
from ntnrobust.solvers.mission.margins import margins_for
from ntnrobust.solvers.mission.obstacles import why_no_design, why_none_is_safe
from ntnrobust.solvers.mission.search import MarginSearch
from ntnrobust.solvers.objectives import Attempt
from ntnrobust.sources import Conditions
from ntnrobust.stress.case import for_each_slot

_STREAM = 1000  # no source has it, so a stress test with the same seed meets other draws


def meet_mission_target(
    attempt: Attempt,
    scenario: Scenario,
    problem: Problem,
    seed: np.random.SeedSequence,
    rain: str,
    weather: RainYear | None,
    chooses_weather: bool,
    sky: Sky | None,
) -> Solution:
    """The design has the chosen margins. Without a design, the reason names the cause."""
    conditions = Conditions(rain=rain)
    if (conditions.rain == "itu") != (weather is not None):
        raise InputError('rain = "itu" and weather, from ntnrobust.inputs.rain_year, go together')
    if chooses_weather and (weather is None or scenario.rain_loss_db is not None):
        raise InputError(
            'rain_exceedance = "chosen" needs rain = "itu" and weather, and no rain_loss_db'
        )
    stream = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, _STREAM))
    judge = Judge(scenario.mission_epsilon or 0.0, stream, conditions, weather, sky)
    is_chosen = weather and chooses_weather and scenario.forwards
    year = for_each_slot(weather, scenario.slots) if weather and is_chosen else None
    search = MarginSearch(attempt, problem, margins_for(scenario, problem, year), judge)
    if best := search.run():
        return best.solution
    if search.trials:
        why: str | None = why_none_is_safe(search)
    elif (why := why_no_design(attempt, search.unsolved[-1])) is None:
        return replace(search.unsolved[-1], problem=problem)
    reason = f"no design was found that meets mission_epsilon = {judge.target:g}; {why}"
    return Solution(scenario, problem, Status.NOT_FOUND, reason)
