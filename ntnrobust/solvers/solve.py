"""Wires the steps of a solve: link guarantee, proofs of infeasibility, solver, audit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.link import guarantee
from ntnrobust.link.links import Scheme
from ntnrobust.methods.method import check_route, method_of
from ntnrobust.methods.table import Kind
from ntnrobust.model.audit import audit
from ntnrobust.model.bounds import prove_infeasible
from ntnrobust.model.design import Design, Link
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.problem import Problem, build_problem
from ntnrobust.model.rules import Choice, Count, checked
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import (
    MAX_EFFORT,
    MAX_TRACE,
    ROUTES,
    Solution,
    Status,
)
from ntnrobust.solvers.interface import Proposal, Solver
from ntnrobust.solvers.tours import prove_tour_infeasible, tour_obstacle
from ntnrobust.solvers.users import users_proposal


def solve(
    scenario: Scenario,
    positions: ArrayLike,
    *,
    scheme: Scheme = "robust",
    route: str = "optimized",
    solver: str | Callable[..., Design | None] = "joint",
    effort: int = 1,
    seed: int | np.random.SeedSequence = 0,
) -> Solution:
    """Finds a design of low energy for nodes at `positions`, a list of [x, y] in metres.

    `scheme` and `solver` are names of built-in methods or the user's functions, and `route` is
    "optimized" or "tour". `effort` multiplies the work of `joint`'s search, and more never gives
    more energy. `seed` is for the `rng` of a user's solver. An infeasible scenario is a result;
    bad input raises InputError.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario is {shown(scenario)}; it must be a Scenario(**keys)")
    scheme, method = method_of(Kind.SCHEME, scheme), method_of(Kind.SOLVER, solver)
    route = checked("route", route, Choice(ROUTES))
    check_route(method, route)
    effort = checked("effort", effort, Count(1, MAX_EFFORT))
    if not isinstance(seed, np.random.SeedSequence):
        seed = np.random.SeedSequence(checked("seed", seed, Count(0, 2**64 - 1)))
    problem = build_problem(scenario, positions)
    link = guarantee(scenario, scheme)

    # The tour's proof comes first, since it quotes the larger minimum.
    proof = prove_tour_infeasible(problem) if route == "tour" else None
    proof = proof or prove_infeasible(problem, link.array_gain)
    if proof is not None:
        return Solution(scenario, problem, Status.INFEASIBLE, proof)

    if method.built_in:
        proposal = _in_any_order(method.load(), problem, link, route, effort)
    else:
        proposal = users_proposal(method, problem, link, seed)
    if proposal is None:
        reason = (
            f"{method.name} found no design within the limits, and no bound proves there is none"
        )
        if route == "tour" and (obstacle := tour_obstacle(problem)):
            reason = f"{obstacle}; but this is the shortest tour found, and a shorter may exist"
        return Solution(scenario, problem, Status.NOT_FOUND, reason)

    report = audit(problem, proposal.design)
    if not report.passed:
        broken = ", ".join(f"{name} by {-slack:.2g}" for name, slack in report.violations.items())
        reason = f"the design from {method.name} fails the audit (relative excess): {broken}"
        return Solution(scenario, problem, Status.NOT_FOUND, reason)
    trace = proposal.energy_trace
    if len(trace) > MAX_TRACE:
        trace = [*trace[: MAX_TRACE - 1], trace[-1]]
    return Solution(scenario, problem, Status.SOLVED, "", proposal.design, report, np.array(trace))


def _in_any_order(
    propose: Solver, problem: Problem, link: Link, route: str, effort: int
) -> Proposal | None:
    """The solver sees the nodes sorted, so the order in which they are listed has no effect."""
    order = np.lexsort((problem.node_max_power, problem.demand, *problem.node_position.T[::-1]))
    per_node = ("node_position", "demand", "node_max_power")
    ordered = replace(problem, **{name: getattr(problem, name)[order] for name in per_node})
    proposal = propose(ordered, link, route, effort)
    if proposal is None:
        return None
    design = replace(proposal.design, served_node=order[proposal.design.served_node])
    return replace(proposal, design=design)
