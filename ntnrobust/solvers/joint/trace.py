"""The course of a search, told at one design's own array gain."""

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.finish import excess
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.landscape import Candidate, Landscape


def search_trace(
    landscape: Landscape, incumbents: Floats, found: Candidate, energy: float
) -> list[float]:
    """The best plan's estimated energy at some moments of the search, and then the design's."""
    problem, trace = landscape.problem, [np.inf]

    def note(incumbent: Floats, steps: int, path: Floats | None = None) -> None:
        served, leg = np.ascontiguousarray(incumbent[:, :2].T, np.int64)
        path = np.vstack([problem.start, incumbent[:, 2:]]) if path is None else path
        plan = found.plan._replace(served=served, leg=leg, path=path)
        then = landscape.score(plan, found.limits, tuning.TRACE_TOLERANCE, trace[-1], steps)
        if energy < then.cost < trace[-1] and excess(landscape, then) < tuning.TRACE_EXCESS:
            trace.append(then.cost)

    if landscape.route.free:  # the first descent, which begins with a straight flight
        for steps in (1, 2, 3):
            note(
                incumbents[0], steps, np.linspace(problem.start, problem.finish, problem.slots + 1)
            )
    for place in np.unique(np.linspace(0, len(incumbents) - 1, tuning.TRACED_INCUMBENTS).round()):
        note(incumbents[int(place)], tuning.TRACE_STEPS)
    return [*trace[1:], energy]
