"""The course of a search, told at one design's own array gain."""

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.finish import excess
from ntnrobust.solvers.joint.landscape import Candidate, Landscape

MOST_MILESTONES = 8
# A milestone this far over a limit has no energy to speak of.
NEARLY_FEASIBLE = 0.01


def search_trace(
    landscape: Landscape, milestones: Floats, found: Candidate, energy: float
) -> list[float]:
    """The best plan's estimated energy at some moments of the search, and then the design's."""
    problem, trace = landscape.problem, [np.inf]

    def note(milestone: Floats, steps: int, path: Floats | None = None) -> None:
        served, leg = np.ascontiguousarray(milestone[:, :2].T, np.int64)
        path = np.vstack([problem.start, milestone[:, 2:]]) if path is None else path
        plan = found.plan._replace(served=served, leg=leg, path=path)
        then = landscape.score(plan, found.limits, 1e-5, trace[-1], steps)
        if energy < then.cost < trace[-1] and excess(landscape, then) < NEARLY_FEASIBLE:
            trace.append(then.cost)

    if landscape.route.free:  # the first descent, which begins with a straight flight
        for steps in (1, 2, 3):
            note(
                milestones[0], steps, np.linspace(problem.start, problem.finish, problem.slots + 1)
            )
    for place in np.unique(np.linspace(0, len(milestones) - 1, MOST_MILESTONES).round()):
        note(milestones[int(place)], 20)
    return [*trace[1:], energy]
