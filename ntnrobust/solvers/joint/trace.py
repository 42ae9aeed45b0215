"""The course of a search, told at one design's own array gain."""

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.finish import excess
from ntnrobust.solvers.joint.landscape import Candidate, Landscape

MOST_ENTRIES = 10
# A milestone this far over a limit has no energy to speak of.
NEARLY_FEASIBLE = 0.01


def search_trace(
    landscape: Landscape, milestones: Floats, found: Candidate, energy: float
) -> list[float]:
    """The estimated energy of the best schedule so far, at some milestones; then the design's."""
    trace = [np.inf]
    for place in np.unique(np.linspace(0, len(milestones) - 1, MOST_ENTRIES).round().astype(int)):
        served, leg = np.ascontiguousarray(milestones[place, :, :2].T, np.int64)
        path = np.vstack([landscape.problem.start, milestones[place, :, 2:]])
        plan = found.plan._replace(served=served, leg=leg, path=path)
        then = landscape.score(plan, found.limits, 1e-5, trace[-1], steps=20)
        if energy < then.cost < trace[-1] and excess(landscape, then) < NEARLY_FEASIBLE:
            trace.append(then.cost)
    return [*trace[1:], energy]
