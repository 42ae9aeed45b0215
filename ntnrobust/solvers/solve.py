"""Wires the steps of a solve: link guarantee, proofs of infeasibility, solver, audit."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.link import guarantee
from ntnrobust.link.links import Scheme
from ntnrobust.methods.method import Method, built_in, check_route, method_of
from ntnrobust.methods.table import Kind
from ntnrobust.model.audit import audit
from ntnrobust.model.bounds import prove_infeasible
from ntnrobust.model.design import Design, Link, Proposal, unused_link
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.problem import Problem, build_problem
from ntnrobust.model.rain import RainYear
from ntnrobust.model.rules import Choice, Count, Unset, checked
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.sky import Sky
from ntnrobust.model.solution import MAX_EFFORT, MAX_TRACE, ROUTES, Solution, Status
from ntnrobust.model.support import check_for_bcd
from ntnrobust.solvers.objectives import Attempt, for_objective
from ntnrobust.solvers.tours import prove_tour_infeasible, tour_obstacle
from ntnrobust.solvers.users import SolverResult, copied, users_result
from ntnrobust.sources.conditions import check_targets


def solve(
    scenario: Scenario,
    positions: ArrayLike,
    *,
    scheme: Scheme = "robust",
    route: str = "optimized",
    solver: str | Callable[..., Design | SolverResult | None] = "joint",
    effort: int = 1,
    seed: int | np.random.SeedSequence = 0,
    rain: str = "median",
    weather: RainYear | None = None,
    rain_exceedance: str | None = None,
    sky: Sky | None = None,
) -> Solution:
    """Find a design of low energy for one scenario and its nodes, and audit it.

    Parameters
    ----------
    scenario : Scenario
        The flight, the radios and the errors that the design allows for.
    positions : array_like of shape (nodes, 2)
        Each node's east and north, in m.
    scheme : str or callable
        What chooses the beam and the array gain: a built-in scheme's name, or your
        ``f(scenario, epsilon)`` that returns a `Link`. With no satellite it is not used.
    route : {"optimized", "tour"}
        A free path, or the shortest tour over the nodes.
    solver : {"joint", "bcd"} or callable
        A built-in solver, or your ``f(problem, link, rng)`` that returns a `Design`, a
        `SolverResult` or None.
    effort : int
        Multiplies the work of ``joint``'s search. More never gives more energy.
    seed : int or numpy.random.SeedSequence
        Seeds the ``rng`` of your solver, and the flights that are drawn for ``mission_epsilon``.
        A stress test never meets those flights, even with the same seed.
    rain : {"median", "lognormal", "itu"}
        The rain that ``mission_epsilon`` allows for, as in `stress_test`.
    weather : RainYear, optional
        A site's weather, for ``rain="itu"``.
    rain_exceedance : {None, "chosen"}
        With "chosen", ``mission_epsilon`` also chooses the margin for that weather.
    sky : Sky, optional
        A study's pass by the second, for ``mission_epsilon`` with a ``policy``. By default those
        flights meet the values that the scenario lists by slot.

    Returns
    -------
    Solution
        The design, or the reason why there is none. An infeasible scenario is no error. With
        ``mission_epsilon``, its ``margins`` has those that were chosen.
        ``duration_s`` and ``data_share`` are what a free duration and the objective have chosen.

    Raises
    ------
    InputError
        For bad input, or if your function raises or returns something of the wrong form.

    Examples
    --------
    >>> import ntnrobust
    >>> scenario = ntnrobust.Scenario(slots=20, data_mbit=60)
    >>> solution = ntnrobust.solve(scenario, [[200, 300], [700, 100]], scheme="nonrobust")
    >>> solution.solved, solution.design.position.shape
    (True, (21, 2))
    >>> weak = scenario.replace(battery_j=100)
    >>> print(ntnrobust.solve(weak, [[200, 300]], scheme="nonrobust").status)
    infeasible
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario is {shown(scenario)}; it must be a Scenario(**keys)")
    scheme, method = method_of(Kind.SCHEME, scheme), method_of(Kind.SOLVER, solver)
    route = checked("route", route, Choice(ROUTES))
    check_route(method, route)
    if method.built_in and method.name == "bcd":
        check_for_bcd(scenario)
    effort = checked("effort", effort, Count(1, MAX_EFFORT))
    if not isinstance(seed, np.random.SeedSequence):
        seed = np.random.SeedSequence(checked("seed", seed, Count(0, 2**64 - 1)))
    check_targets(scenario)
    problem = build_problem(scenario, positions)
    link = guarantee(scenario, scheme) if scenario.forwards else unused_link(problem)
    attempt: Attempt = partial(_audited, scenario, link, method, route, effort, seed)
    attempt = for_objective(attempt if method.built_in else _once_each(attempt), scenario, link)
    if scenario.mission_epsilon:
        from ntnrobust.solvers.mission.target import meet_mission_target  # it loads numba

        is_chosen = bool(checked("rain_exceedance", rain_exceedance, Unset(Choice(("chosen",)))))
        return meet_mission_target(attempt, scenario, problem, seed, rain, weather, is_chosen, sky)
    if rain != "median" or weather is not None or rain_exceedance is not None:
        raise InputError(
            "rain, weather and rain_exceedance have no effect without mission_epsilon; "
            "for a margin, set rain_loss_db in the scenario"
        )
    return attempt(problem, None)


def _once_each(attempt: Attempt) -> Attempt:
    """A user's solver takes no design to start from, so a second try would repeat the first."""
    remembered = cache(attempt)
    return lambda problem, start: remembered(problem, None)


def _audited(
    scenario: Scenario,
    link: Link,
    method: Method,
    route: str,
    effort: int,
    seed: np.random.SeedSequence,
    problem: Problem,
    start: Design | None,
) -> Solution:
    """`start` is the design of a problem much like this one, which a solver may begin with."""
    link = link.first_slots(problem.slots)
    # The tour's proof comes first, since it quotes the larger minimum.
    proof = prove_tour_infeasible(problem) if route == "tour" else None
    proof = proof or prove_infeasible(problem, link.array_gain)
    if proof is not None:
        return Solution(scenario, problem, Status.INFEASIBLE, proof)

    refused = ""
    if method.built_in:
        result = _built_in_result(method, problem, link, route, effort, start)
    else:
        from ntnrobust.solvers.completion import refusals  # it loads the compiled solver

        with refusals() as seen:
            result = users_result(method, problem, link, seed)
        refused = seen.reason
    unsolved = Solution(scenario, problem, Status.NOT_FOUND, records=result.records)
    if result.design is None:
        reason = (
            f"{method.name} found no design within the limits, and no bound proves there is none"
        )
        if refused:
            reason = f"{method.name} gave no design: {refused}"
        if route == "tour" and (obstacle := tour_obstacle(problem)):
            reason = f"{obstacle}; but this is the shortest tour found, and a shorter may exist"
        return replace(unsolved, reason=reason)

    report = audit(problem, result.design)
    if not report.passed:
        reason = f"the design from {method.name} fails the audit (relative excess): {report.faults}"
        return replace(unsolved, reason=reason)
    trace = np.array(result.trace if np.size(result.trace) else [report.energy.total])
    return Solution(
        scenario, problem, Status.SOLVED, "", result.design, report, trace, result.records
    )


def joint_design(problem: Problem, link: Link) -> Design | None:
    """Find the design of the built-in solver ``joint``, for your solver to start from.

    Parameters
    ----------
    problem : Problem
        As your solver is given it.
    link : Link
        Likewise: the beam, and the array gain that the design may count on.

    Returns
    -------
    Design or None
        What `solve` finds with its default route and effort, in arrays that you may change.
        None if it finds no design that passes the audit.

    Raises
    ------
    InputError
        If the arguments are not a `Problem` and a `Link`.

    Examples
    --------
    A solver that keeps the built-in path, and serves the two nodes in turn:

    >>> import numpy as np, ntnrobust
    >>> def in_turn(problem, link, rng):
    ...     path = ntnrobust.joint_design(problem, link).position
    ...     return ntnrobust.complete_design(problem, link, path, np.arange(problem.slots) % 2)
    >>> scenario, nodes = ntnrobust.Scenario(slots=20, data_mbit=60), [[200, 300], [700, 100]]
    >>> mine = ntnrobust.solve(scenario, nodes, scheme="nonrobust", solver=in_turn)
    >>> mine.energy > ntnrobust.solve(scenario, nodes, scheme="nonrobust").energy
    True
    """
    if not isinstance(problem, Problem) or not isinstance(link, Link):
        raise InputError("joint_design takes a Problem and a Link, as a solver is given them")
    if prove_infeasible(problem, link.array_gain):
        return None
    joint = built_in(Kind.SOLVER, "joint")
    design = _built_in_result(joint, copied(problem), copied(link), "optimized", 1).design
    # The solver keeps its searches, and the caller may write into the arrays.
    return deepcopy(design) if design and audit(problem, design).passed else None


def _built_in_result(
    method: Method,
    problem: Problem,
    link: Link,
    route: str,
    effort: int,
    start: Design | None = None,
) -> SolverResult:
    """The solver sees the nodes sorted, so the order in which they are listed has no effect."""
    order = problem.node_table.order()
    ordered = replace(problem, **problem.node_table.take(order)._asdict())
    if start:  # only `joint` is given one
        from ntnrobust.solvers.joint.solver import reoptimise

        start = replace(start, served_node=np.argsort(order)[start.served_node])
        moved = reoptimise(ordered, link, start, route)
        return SolverResult(moved and replace(moved, served_node=order[moved.served_node]))
    proposal: Proposal | None = method.load()(ordered, link, route, effort)
    if proposal is None:
        return SolverResult(None)
    design = replace(proposal.design, served_node=order[proposal.design.served_node])
    trace = proposal.energy_trace
    return SolverResult(design, [*trace[:-1][: MAX_TRACE - 1], trace[-1]])
