"""The best design along a path that is given."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats
from ntnrobust.model.audit import audit
from ntnrobust.model.bounds import prove_infeasible
from ntnrobust.model.design import Design, Link
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.joint.finish import finish
from ntnrobust.solvers.joint.landscape import Landscape
from ntnrobust.solvers.joint.routes import PINNED
from ntnrobust.solvers.joint.shortlist import Shortlist
from ntnrobust.solvers.joint.solver import best_on_route, design_of
from ntnrobust.solvers.joint.terms import rough_energy, senders
from ntnrobust.solvers.users import copied

_OF_THE_PATH = {"ends", "speed", "battery", "acceleration"}


def complete_design(
    problem: Problem, link: Link, position: ArrayLike, served_node: ArrayLike | None = None
) -> Design | None:
    """The design of least energy along the waypoints `position`, of shape (slots + 1, 2).

    The schedule is chosen too, unless `served_node` gives each slot's node. The answer is None if
    the path breaks a limit, or if no way was found to deliver the data along it.
    """
    if not isinstance(problem, Problem) or not isinstance(link, Link):
        raise InputError("complete_design takes a Problem and a Link, as a solver is given them")
    path = _numbers("position", position, (problem.slots + 1, 2))
    nothing = np.zeros(problem.slots)
    idle = Design(
        path, nothing.astype(int), nothing, nothing, nothing, nothing, link.array_gain, link.beam
    )
    if _OF_THE_PATH & audit(problem, idle).violations.keys():
        return None
    # The path's own limits are settled, and with them out of the way it adds only a constant.
    eased = replace(copied(problem), max_acceleration=np.inf)
    eased = replace(eased, max_speed=1.1 * problem.max_speed, battery=1.1 * problem.battery)
    if served_node is None:
        design = _with_best_schedule(eased, link, path)
    else:
        design = _with_schedule(
            eased, link, path, _numbers("served_node", served_node, nothing.shape)
        )
    return design if design and audit(problem, design).passed else None


def _with_best_schedule(problem: Problem, link: Link, path: Floats) -> Design | None:
    if prove_infeasible(problem, link.array_gain):
        return None
    proposal = best_on_route(_shortlist_along(problem, path.tobytes()), link, 1, None)
    return proposal.design if proposal else None


@lru_cache(maxsize=8)
def _shortlist_along(problem: Problem, path: bytes) -> Shortlist:
    waypoints = np.frombuffer(path).reshape(-1, 2)
    return Shortlist(Landscape(problem, PINNED, problem.peak_array_gain, waypoints))


def _with_schedule(problem: Problem, link: Link, path: Floats, given: Floats) -> Design | None:
    if not np.isin(given, np.arange(problem.nodes)).all():
        raise InputError(f"served_node must hold whole numbers from 0 to {problem.nodes - 1}")
    served = given.astype(np.int64)
    # A slot for a node with no data stays idle, as one without a satellite does.
    problem = replace(problem, satellite_gain=problem.satellite_gain * (problem.demand[served] > 0))
    if not np.isin(senders(problem), served[problem.satellite_gain > 0]).all():
        return None
    landscape, cost_scale = Landscape(problem, PINNED, link.array_gain, path), rough_energy(problem)
    plan = landscape.fresh_plan(0, np.random.default_rng(0), cost_scale)
    plan.served[:] = np.searchsorted(senders(problem), served) % landscape.nodes
    start = landscape.score(plan, landscape.penalties(cost_scale, 1e4 * cost_scale), 1e-8)
    finished = finish(landscape, start)
    return (
        replace(design_of(landscape, link, finished.plan), served_node=served) if finished else None
    )


def _numbers(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        values = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} is {shown(given)}; it must be an array of numbers") from None
    if values.shape != shape:
        raise InputError(f"{name} has the shape {values.shape}; it must have the shape {shape}")
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or an infinite number")
    return values
