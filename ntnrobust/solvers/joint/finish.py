"""Turns a searched plan into one that keeps every limit, converged to rounding error."""

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels.records import (
    BACKWARD,
    BATTERY_PRICE,
    DEMAND,
    DRAINED,
    LENGTH,
    LOAD,
    OVERSPEED,
    OVERTURN,
    TIE,
    Limits,
)
from ntnrobust.solvers.joint.landscape import Candidate, Landscape

# Relative excess over a limit: the aim, and the most that is let through when progress stops.
AIM = 1e-10
ACCEPTED = 1e-7
# The limits' stiffness at the first round and at the last, against the pressure.
LEAST_STIFFNESS, MAX_STIFFNESS = 3e3, 1e11


def finish(landscape: Landscape, start: Candidate, rival: float = np.inf) -> Candidate | None:
    """The method of multipliers. None if the woven plan cannot keep the limits or beat `rival`."""
    plan, pressure = start.plan, start.limits.pressure
    limits = updated_limits(start, max(start.limits.stiffness, LEAST_STIFFNESS * pressure))
    if limits.flight[:, TIE].any():  # the ties' energy is part of the cost, but not of the design
        rival *= 1.01
    rival = min(rival, 1.01 * _highest_energy(landscape))
    over, tolerance = np.inf, 1e-9
    kept = None
    for _ in range(60):
        candidate = landscape.score(plan, limits, tolerance, rival, steps=200)
        if not candidate.cost <= rival:  # each round's cost bounds the energy from below
            return None
        before, over = over, excess(landscape, candidate)
        if tolerance < 1e-13 and over <= ACCEPTED:
            kept = candidate
        slow = over > max(0.1 * before, AIM)
        if (kept is candidate and over <= AIM) or (
            slow and limits.stiffness > MAX_STIFFNESS * pressure
        ):
            break
        plan = candidate.plan
        limits = updated_limits(candidate, limits.stiffness * (5.0 if slow else 1.0))
        tolerance = 1e-9 if over > 1e-3 else 1e-15
    return kept


def updated_limits(candidate: Candidate, stiffness: float) -> Limits:
    """The candidate's limits, with its shadow prices as the multipliers."""
    plan, flight = candidate.plan, candidate.limits.flight.copy()
    flight[:, :TIE] = plan.slots[:, OVERSPEED:]
    return candidate.limits._replace(
        stiffness=stiffness, demand=plan.price, flight=flight, battery=plan.score[BATTERY_PRICE]
    )


def excess(landscape: Landscape, candidate: Candidate) -> float:
    """How far the plan is over a limit, or under one that still has a price."""
    craft, plan, steps = landscape.terms.craft, candidate.plan, candidate.plan.slots
    supply = np.bincount(plan.served, plan.slots[:, LOAD], landscape.nodes)
    demand = landscape.terms.nodes[:, DEMAND]
    # With very little data, the last digit of a price moves a visible share of it.
    resolution = 2e-15 * plan.price * plan.response
    gaps: list[tuple[Floats, ArrayLike]] = [
        (np.maximum(np.abs(supply - demand) - resolution, 0) / demand, True),
        (np.array(plan.score[DRAINED] / craft.battery - 1), plan.score[BATTERY_PRICE] > 0),
        (steps[:, LENGTH] / craft.max_step - 1, steps[:, OVERSPEED] > 0),
    ]
    if np.isfinite(craft.max_bend) and landscape.slots > 1:
        bends = np.linalg.norm(np.diff(plan.path, 2, axis=0), axis=1)
        gaps.append((bends / craft.max_bend - 1, steps[1:, OVERTURN] > 0))
    if len(landscape.route.headings):
        advance = np.sum(np.diff(plan.path, axis=0) * landscape.route.headings[plan.leg], axis=1)
        gaps.append((-advance / craft.max_step, steps[:, BACKWARD] > 0))
    return max(float(np.where(priced, np.abs(gap), gap).max()) for gap, priced in gaps)


def _highest_energy(landscape: Landscape) -> float:
    """No design within the limits takes more."""
    problem = landscape.problem
    uav = max(problem.capacitance * problem.max_cpu**3, problem.uav_max_power)
    radio = problem.duration * (problem.node_max_power.max() + problem.uav_weight * uav)
    return float(radio + problem.propulsion_weight * problem.battery)
