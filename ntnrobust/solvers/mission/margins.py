"""The margins that a mission's target can choose. A new one takes a function and a line here.

Each has a *level*, which is 0 for none. One level more should cut the failures that the margin
guards against by about the factor e; the search measures how far that is true.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, exp, log

from ntnrobust.model.causes import Cause
from ntnrobust.model.channel import design_rain_loss_db, from_db
from ntnrobust.model.ground import is_random
from ntnrobust.model.problem import Problem
from ntnrobust.model.rain import RAREST_SHARE, RainYear
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.sky import margin_db
from ntnrobust.model.solution import Solution
from ntnrobust.stress.failure_bounds import HEADROOM

LOOSEST, TIGHTEST = 0.5, 1e-9  # the range of ground_epsilon and wind_epsilon
# What one level adds: decibels, a share of the propulsion, and a share of the duration.
SLACK_DB, BATTERY_SHARE, TIME_SHARE = 0.5, 0.02, 0.03
_ALL = frozenset(Cause)


@dataclass(frozen=True, eq=False)
class Margin:
    """`apply` gives the problem to design for, from the margin's value and the first design."""

    name: str  # as in `Solution.margins`
    causes: frozenset[Cause]  # of the failures that it can prevent
    value: Callable[[float], float]  # at a level above 0
    apply: Callable[[Problem, float, Solution | None], Problem]
    most: float  # this and the next two are levels
    first: float = 0.0
    least: float = 0.0  # the target cannot be met below this
    may_save: bool = False  # whether a flight that reacts can spend less with it


def margins_for(
    scenario: Scenario, problem: Problem, chosen_weather: RainYear | None
) -> list[Margin]:
    """Those that can help. `chosen_weather` is the site's, if its margin is to be chosen."""
    target, policy = scenario.mission_epsilon or 0.0, scenario.policy
    if policy == "greedy" and scenario.objective != "data":  # it takes nothing else from a plan
        return []
    reacts, adaptive = policy not in (None, "plan"), scenario.rate_control == "adaptive"
    ground, margins = problem.ground, []
    # With time to catch up in, a flight fails wherever it happens to run out of time or battery.
    of_links = _ALL if reacts else frozenset({Cause.GROUND})
    if is_random(ground):
        # At a fixed rate each slot can fail the mission; at an adaptive one, each node.
        first = _level(target / (problem.nodes / 2 if adaptive else problem.slots))
        levels = {"may_save": True} if reacts else {"first": first, "least": 1e-9 * (not policy)}
        margins.append(_target("ground_epsilon", of_links, **levels))
    if (policy or adaptive) and not (ground.shadowing_db or ground.rician_k_db is not None):
        # Then no quantile grows steadily, to cover the way between waypoints or a bad slot.
        margins.append(Margin("ground_slack_db", of_links, SLACK_DB.__mul__, _with_slack, most=60))
    if problem.drain_is_random:
        least = 0 if policy else max(_level(target / HEADROOM), 1e-9)
        first = 0 if reacts else max(_level(target / 4), least)
        causes = frozenset({Cause.WIND, Cause.BATTERY, Cause.LATE})
        margins.append(_target("wind_epsilon", causes, first=first, least=least))
    if weather := chosen_weather:
        top = weather.commonest_share
        margins.append(
            Margin(
                "rain_exceedance",
                _ALL if reacts else frozenset({Cause.SATELLITE, *[Cause.GROUND] * adaptive}),
                partial(_chance, top),
                partial(_with_weather, scenario, weather),
                most=log(top / RAREST_SHARE),
                first=0 if reacts else max(log(top / target), 1e-9),
                may_save=reacts,
            )
        )
    if reacts:
        battery = frozenset({Cause.BATTERY})
        margins.append(
            Margin("battery_reserve", battery, BATTERY_SHARE.__mul__, _spare_battery, 25)
        )
        margins.append(Margin("time_reserve", _ALL, TIME_SHARE.__mul__, _spare_time, most=25))
    return margins


def _level(chance: float) -> float:
    return log(LOOSEST / chance)


def _chance(loosest: float, level: float) -> float:
    return float(f"{loosest * exp(-level):.4g}")


def _target(name: str, causes: frozenset[Cause], **levels: float) -> Margin:
    def apply(problem: Problem, chance: float, first: Solution | None) -> Problem:
        return replace(problem, **{name: chance})  # type: ignore[arg-type]

    return Margin(name, causes, partial(_chance, LOOSEST), apply, _level(TIGHTEST), **levels)  # type: ignore[arg-type]


def _with_slack(problem: Problem, decibels: float, first: Solution | None) -> Problem:
    return replace(problem, ground_gain=problem.ground_gain / float(from_db(decibels)))


def _with_weather(
    scenario: Scenario, weather: RainYear, problem: Problem, share: float, first: Solution | None
) -> Problem:
    further = (margin_db(weather, share) - design_rain_loss_db(scenario)).clip(min=0)
    return replace(
        problem, satellite_gain=problem.satellite_gain / from_db(further)[: problem.slots]
    )


def _spare_battery(problem: Problem, share: float, first: Solution | None) -> Problem:
    """Of what the first design takes, since a reserve that it leaves anyway changes nothing."""
    used = first.audit.energy.propulsion if first and first.audit else problem.battery
    return replace(problem, battery=used * (1 - share))


def _spare_time(problem: Problem, share: float, first: Solution | None) -> Problem:
    slots = first.problem.slots if first else problem.slots
    return problem.first_slots(max(slots - ceil(share * slots), 1))
