"""The best design along a path that is given. The caller has checked the path's own limits."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.design import Design, Link
from ntnrobust.model.problem import Problem
from ntnrobust.model.world import Wind
from ntnrobust.solvers.joint.finish import finish
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.landscape import Landscape
from ntnrobust.solvers.joint.routes import PINNED
from ntnrobust.solvers.joint.shortlist import Shortlist
from ntnrobust.solvers.joint.solver import best_on_route, design_of
from ntnrobust.solvers.joint.terms import rough_energy, senders


def design_along(
    problem: Problem, link: Link, path: Floats, served: Ints | None = None
) -> Design | None:
    """The schedule is searched, unless `served` gives it. None if no design is found."""
    # With its own limits out of the way, the path adds only a constant to the cost.
    eased = replace(problem, wind=Wind(), wind_epsilon=None, max_acceleration=np.inf)
    speed = max(problem.max_speed, float(eased.speeds(path).max()))
    battery = max(problem.battery, eased.propulsion(path))
    eased = replace(eased, max_speed=1.1 * speed, battery=1.1 * battery)
    if served is not None:
        return _with_schedule(eased, link, path, served)
    proposal = best_on_route(_shortlist_along(eased, path.tobytes()), link, 1, None)
    return proposal.design if proposal else None


@lru_cache(maxsize=8)
def _shortlist_along(problem: Problem, path: bytes) -> Shortlist:
    waypoints = np.frombuffer(path).reshape(-1, 2)
    return Shortlist(Landscape(problem, PINNED, problem.peak_array_gain, waypoints))


def _with_schedule(problem: Problem, link: Link, path: Floats, served: Ints) -> Design | None:
    # A slot for a node with no data stays idle, as one without a satellite does.
    problem = replace(problem, satellite_gain=problem.satellite_gain * (problem.demand[served] > 0))
    if not np.isin(senders(problem), served[problem.satellite_gain > 0]).all():
        return None
    landscape, scale = Landscape(problem, PINNED, link.array_gain, path), rough_energy(problem)
    limits = landscape.penalties(scale, tuning.LEAST_FINISH_PENALTY * scale)
    start = landscape.score(
        landscape.iterate_of(path, served, scale), limits, tuning.BOUND_TOLERANCE
    )
    if finished := finish(landscape, start):
        return replace(design_of(landscape, link, finished.iterate), served_node=served)
    return None
