"""Turns a searched plan into one that keeps every limit, converged to rounding error."""

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels.flight import BACKWARD, LENGTH, OVERSPEED
from ntnrobust.solvers.joint.kernels.records import DEMAND, LOAD, Limits, Plan
from ntnrobust.solvers.joint.landscape import Candidate, Landscape

# Relative excess over a limit: the aim, and the most that is let through when progress stops.
AIM = 1e-10
ACCEPTED = 1e-7
MAX_STIFFNESS = 1e8


def finish(landscape: Landscape, start: Candidate, rival: float = np.inf) -> Candidate | None:
    """The method of multipliers. None if the plan cannot keep the limits or beat `rival`."""
    plan = _weave(landscape, start.plan) if start.limits.relaxed else start.plan
    limits = _updated_limits(start, 1.0)._replace(relaxed=False)
    rival = min(rival, _highest_energy(landscape) * (1 + 1e-6))
    over, tolerance = np.inf, 1e-8
    kept = None
    for _ in range(60):
        candidate = landscape.score(plan, limits, tolerance, rival, steps=400)
        if not candidate.cost <= rival:  # each round's cost bounds the energy from below
            return None
        before, over = over, excess(landscape, candidate)
        if tolerance < 1e-13 and over <= ACCEPTED:
            kept = candidate
        slow = over > max(0.1 * before, AIM)
        if (kept is candidate and over <= AIM) or (slow and limits.stiffness > MAX_STIFFNESS):
            break
        plan = candidate.plan
        limits = _updated_limits(candidate, 5.0 if slow else 1.0)
        tolerance = 1e-8 if over > 1e-3 else 1e-15
    return kept


def _updated_limits(candidate: Candidate, stiffening: float) -> Limits:
    """The candidate's limits, with its shadow prices as the multipliers."""
    return candidate.limits._replace(
        stiffness=candidate.limits.stiffness * stiffening,
        demand=candidate.plan.price,
        speed=candidate.steps[:, OVERSPEED].copy(),
        reverse=candidate.steps[:, BACKWARD].copy(),
        battery=candidate.battery_price,
    )


def excess(landscape: Landscape, candidate: Candidate) -> float:
    """How far the plan is over a limit, or under one that still has a price."""
    craft, plan, steps = landscape.terms.craft, candidate.plan, candidate.steps
    supply = np.bincount(plan.served, plan.slots[:, LOAD], landscape.nodes)
    demand = landscape.terms.nodes[:, DEMAND]
    # With very little data, the last digit of a price moves a visible share of it.
    resolution = 2e-15 * plan.price * candidate.response
    gaps: list[tuple[Floats, ArrayLike]] = [
        (np.maximum(np.abs(supply - demand) - resolution, 0) / demand, True),
        (np.array(candidate.drained / craft.battery - 1), candidate.battery_price > 0),
        (steps[:, LENGTH] / craft.max_step - 1, steps[:, OVERSPEED] > 0),
    ]
    if landscape.route.is_tour:
        advance = np.sum(np.diff(plan.path, axis=0) * landscape.route.headings[plan.leg], axis=1)
        gaps.append((-advance / craft.max_step, steps[:, BACKWARD] > 0))
    return max(float(np.where(priced, np.abs(gap), gap).max()) for gap, priced in gaps)


def _highest_energy(landscape: Landscape) -> float:
    """No design within the limits takes more."""
    problem = landscape.problem
    uav = max(problem.capacitance * problem.max_cpu**3, problem.uav_max_power)
    radio = problem.duration * (problem.node_max_power.max() + problem.uav_weight * uav)
    return float(radio + problem.propulsion_weight * problem.battery)


def _weave(landscape: Landscape, plan: Plan) -> Plan:
    """Takes up the slack of a relaxed path by weaving, since flying slowly takes more power.

    A straight slow path is a saddle point, which Newton steps would not leave.
    """
    craft = landscape.terms.craft
    points = plan.path @ [1, 1j]
    slack = np.maximum(min(craft.best_step, craft.max_step) ** 2 - np.abs(np.diff(points)) ** 2, 0)
    reach = 0.5 * np.sqrt(np.minimum(slack[1:], slack[:-1]) + 0.01 * (slack[1:] + slack[:-1]))
    if not reach.any():
        return plan
    # Doubling the angle forgets the direction of travel, so the sides alternate through a turn.
    heading = np.unwrap(2 * np.angle(points[2:] - points[:-2])) / 2
    points[1:-1] += reach * 1j * np.exp(1j * heading) * (-1) ** np.arange(len(reach))
    path: Floats = np.column_stack([points.real, points.imag])
    return plan._replace(path=path)
