"""The course of a search, told at one design's own array gain."""

import numpy as np

from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.memory import Incumbent
from ntnrobust.solvers.joint.kernels.records import Plan
from ntnrobust.solvers.joint.landscape import Candidate, Landscape
from ntnrobust.solvers.joint.routes import straight_path


def search_trace(
    landscape: Landscape, incumbents: list[Incumbent], found: Candidate, energy: float
) -> list[float]:
    """The best plan's estimated energy at some moments of the search, and then the design's."""
    problem, trace, limits = landscape.problem, [np.inf], found.limits
    penalty = max(limits.penalty, tuning.LEAST_FINISH_PENALTY * limits.cost_scale)
    limits = limits._replace(penalty=penalty)

    def note(plan: Plan, steps: int) -> Plan:
        then = landscape.score(plan, limits, tuning.TRACE_TOLERANCE, trace[-1], steps)
        if energy < then.cost < trace[-1] and then.excess < tuning.TRACE_EXCESS:
            trace.append(then.cost)
        return then.plan

    last, count = len(incumbents) - 1, tuning.TRACED_INCUMBENTS
    places = sorted({round(last * number / (count - 1)) for number in range(count)})
    plans = [Plan(*incumbents[place], *found.plan[3:]) for place in places]
    if landscape.route.free:  # the first descent, which begins with a straight flight
        plan = plans[0]._replace(path=straight_path(problem))
        for _ in range(tuning.TRACED_STEPS):
            plan = note(plan, 1)
    for plan in plans:
        note(plan, tuning.TRACE_STEPS)
    return [*trace[1:], energy]
