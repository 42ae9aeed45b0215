"""Says what stands in the way of a mission's target, when no design was found that meets it."""

from dataclasses import replace

import numpy as np

from ntnrobust.model.solution import Solution
from ntnrobust.model.world import GroundChannel
from ntnrobust.solvers.mission.candidate import Candidate
from ntnrobust.solvers.objectives import Attempt
from ntnrobust.sources import SOURCES, Cause, true_values
from ntnrobust.sources.conditions import AS_ASSUMED
from ntnrobust.stress.exposure import expose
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


def why_none_is_safe(candidates: list[Candidate], unsolved: list[Solution]) -> str:
    """`unsolved` are the attempts at tighter targets."""
    best = min(candidates, key=lambda each: each.links.expected + each.wind)
    links, exposure = best.links, best.exposure
    if links.satellite >= 0.5 * best.target:
        alone = f"the satellite link alone fails about {_percent(links.satellite)} of flights"
        if exposure.truth["true_rate_control"] == "adaptive":
            # That bound counts any outage, though good slots can make up for it.
            counted = adaptive_failure(exposure, best.seed)
            alone = f"the satellite link alone fails about {_percent(counted.satellite)} of flights"
            both = (
                f"{alone}, and both links {_percent(counted.expected)}, since the ground link has "
                "too little slack for good slots to make up for bad ones"
            )
            if counted.satellite < best.target < counted.expected:
                return f"the links stand in the way together: {both}; lower epsilon"
            alone = both if counted.expected > 1.5 * counted.satellite else alone
        by_phase = satellite_failure(expose(best.solution, AS_ASSUMED, None))
        if exposure.rain and by_phase < 0.5 * satellite_failure(exposure):
            return f"the rain stands in the way: {alone}; widen the margin by {_MARGIN_KEYS}"
        return f"the satellite's epsilon stands in the way: {alone}; lower it, with a robust scheme"
    tighter = f" ({unsolved[-1].reason})" if unsolved else ""
    design, problem = best.design, best.solution.problem
    if not problem.ground_epsilon:
        return f"the wind stands in the way{tighter}"
    # The node that needs the most power for its limit is the one that the margin defeats.
    strain = design.node_power / problem.node_max_power[design.served_node]
    node = np.argmax(np.bincount(design.served_node, strain))
    return (
        f"{_ground_link(best.solution)}, most at node {node}: the safest design found fails about "
        f"{_percent(links.expected + best.wind)} of flights, and none was found with a larger "
        f"margin{tighter}"
    )


def _ground_link(solution: Solution) -> str:
    truth = true_values({}, vars(solution.scenario))
    acting = (each for each in SOURCES if each.cause is Cause.GROUND and each.acts(truth))
    return f"the ground link ({', '.join(each.phrase for each in acting)}) stands in the way"


def _percent(chance: float) -> str:
    return f"{float(f'{100 * min(chance, 1):.2g}'):g} %"
