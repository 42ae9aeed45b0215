"""Says what stands in the way of a mission's target, when no design was found that meets it."""

from dataclasses import replace

import numpy as np

from ntnrobust.model.solution import Solution
from ntnrobust.model.world import GroundChannel
from ntnrobust.solvers.mission.search import MarginSearch, Trial
from ntnrobust.solvers.objectives import Attempt
from ntnrobust.sources import SOURCES, Cause, true_values
from ntnrobust.sources.conditions import AS_ASSUMED
from ntnrobust.stress.case import stress_case
from ntnrobust.stress.failure_bounds import adaptive_failure, satellite_failure

_MARGIN_KEYS = "rain_exceedance or rain_loss_db"


def why_no_design(attempt: Attempt, loosest: Solution) -> str | None:
    """For the loosest targets. None if neither the wind's error nor the ground link is at fault."""
    calm = replace(loosest.problem, wind_epsilon=None)
    if loosest.problem.wind_epsilon and attempt(calm, None).solved:
        cause = "the wind stands in the way: it needs more battery or speed in reserve"
    elif calm.ground_epsilon and attempt(replace(calm, ground=GroundChannel()), None).solved:
        cause = f"{_ground_link(loosest)}, even with an outage in half of the slots"
    else:
        return None
    return f"{cause} ({loosest.reason})"


def why_none_is_safe(search: MarginSearch) -> str:
    best = min(search.trials, key=lambda trial: trial.judgement.expected)
    case, by_cause = best.judgement.case, best.judgement.by_cause
    target, tighter = search.judge.target, "".join(f" ({s.reason})" for s in search.unsolved[-1:])
    if best.solution.scenario.policy:
        return _in_time(best) + tighter
    if by_cause[Cause.SATELLITE] >= 0.5 * target:
        alone = (
            f"the satellite link alone fails about {_percent(by_cause[Cause.SATELLITE])} of flights"
        )
        if case.truth["true_rate_control"] == "adaptive":
            # That bound counts any outage, though good slots can make up for it.
            counted = adaptive_failure(case, search.judge.seed)
            alone = f"the satellite link alone fails about {_percent(counted.satellite)} of flights"
            both = (
                f"{alone}, and both links {_percent(counted.expected)}, since the ground link has "
                "too little slack for good slots to make up for bad ones"
            )
            if counted.satellite < target < counted.expected:
                return f"the links stand in the way together: {both}; lower epsilon"
            alone = both if counted.expected > 1.5 * counted.satellite else alone
        by_phase = satellite_failure(stress_case(best.solution, AS_ASSUMED, None))
        if case.rain and by_phase < 0.5 * satellite_failure(case):
            return f"the rain stands in the way: {alone}; widen the margin by {_MARGIN_KEYS}"
        return f"the satellite's epsilon stands in the way: {alone}; lower it, with a robust scheme"
    design, problem = case.plan.design, best.solution.problem
    if by_cause[Cause.WIND] > by_cause[Cause.GROUND]:
        return f"the wind stands in the way{tighter}"
    # The node that needs the most power for its limit is the one that the margin defeats.
    strain = design.node_power / problem.node_max_power[design.served_node]
    node = np.argmax(np.bincount(design.served_node, strain))
    return (
        f"{_ground_link(best.solution)}, most at node {node}: the safest design found fails about "
        f"{_percent(best.judgement.expected)} of flights, and none was found with a larger "
        f"margin{tighter}"
    )


def _in_time(best: Trial) -> str:
    scenario, by_cause = best.solution.scenario, best.judgement.by_cause
    cause = max(by_cause, key=by_cause.__getitem__)
    advice = "give it more time_limit_s"
    if cause is Cause.BATTERY:
        advice = "give it more battery_j"
    elif scenario.policy == "plan" and cause is Cause.GROUND:
        advice = 'the link changes between the waypoints, so use more slots, or policy = "feedback"'
    elif scenario.policy == "plan" and cause is Cause.SATELLITE:
        advice = f'lower epsilon, widen the margin by {_MARGIN_KEYS}, or use policy = "feedback"'
    return (
        f"flown in time, the safest design found fails up to {_percent(best.judgement.expected)} "
        f"of flights, most often by {cause.phrase}; {advice}"
    )


def _ground_link(solution: Solution) -> str:
    truth = true_values({}, vars(solution.scenario))
    acting = (each for each in SOURCES if each.cause is Cause.GROUND and each.acts(truth))
    phrases = ", ".join(each.phrase for each in acting) or "its lack of slack"
    return f"the ground link ({phrases}) stands in the way"


def _percent(chance: float) -> str:
    return f"{float(f'{100 * min(chance, 1):.2g}'):g} %"
