"""Turns a searched plan into one that keeps every limit, converged to rounding error."""

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.records import (
    BATTERY_PRICE,
    BEND_PRICE,
    DEMAND,
    DRAINED,
    LENGTH,
    LOAD,
    PROXIMAL,
    REVERSE_PRICE,
    SPEED_PRICE,
    Limits,
)
from ntnrobust.solvers.joint.landscape import Candidate, Landscape


def finish(landscape: Landscape, start: Candidate, cutoff: float = np.inf) -> Candidate | None:
    """The method of multipliers (Hestenes, 1969; Powell, 1969).

    The answer is None if the plan cannot keep the limits or cost less than `cutoff`.
    """
    plan, cost_scale = start.plan, start.limits.cost_scale
    limits = updated_limits(
        start, max(start.limits.penalty, tuning.LEAST_FINISH_PENALTY * cost_scale)
    )
    if limits.flight[:, PROXIMAL].any():
        cutoff *= tuning.CUTOFF_SLACK
    cutoff = min(cutoff, tuning.CUTOFF_SLACK * _highest_energy(landscape))
    over, tolerance = np.inf, tuning.EARLY_TOLERANCE
    kept = None
    for _ in range(tuning.FINISH_ROUNDS):
        candidate = landscape.score(plan, limits, tolerance, cutoff, steps=tuning.FINISH_STEPS)
        if not candidate.cost <= cutoff:  # each round's cost bounds the energy from below
            return None
        before, over = over, excess(landscape, candidate)
        if tolerance == tuning.FINAL_TOLERANCE and over <= tuning.ACCEPTED_EXCESS:
            kept = candidate
        slow = over > max(tuning.SLOW_PROGRESS * before, tuning.AIMED_EXCESS)
        if (kept is candidate and over <= tuning.AIMED_EXCESS) or (
            slow and limits.penalty > tuning.MOST_FINISH_PENALTY * cost_scale
        ):
            break
        plan = candidate.plan
        limits = updated_limits(
            candidate, limits.penalty * (tuning.FINISH_PENALTY_FACTOR if slow else 1.0)
        )
        tolerance = tuning.EARLY_TOLERANCE if over > tuning.EARLY_EXCESS else tuning.FINAL_TOLERANCE
    return kept


def updated_limits(candidate: Candidate, penalty: float) -> Limits:
    """The candidate's limits, with its shadow prices as the multipliers."""
    plan, flight = candidate.plan, candidate.limits.flight.copy()
    flight[:, :PROXIMAL] = plan.slots[:, SPEED_PRICE:]
    return candidate.limits._replace(
        penalty=penalty, demand=plan.price, flight=flight, battery=plan.score[BATTERY_PRICE]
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
        (steps[:, LENGTH] / craft.max_step - 1, steps[:, SPEED_PRICE] > 0),
    ]
    if np.isfinite(craft.max_bend) and landscape.slots > 1:
        bends = np.linalg.norm(np.diff(plan.path, 2, axis=0), axis=1)
        gaps.append((bends / craft.max_bend - 1, steps[1:, BEND_PRICE] > 0))
    if len(landscape.route.headings):
        advance = np.sum(np.diff(plan.path, axis=0) * landscape.route.headings[plan.leg], axis=1)
        gaps.append((-advance / craft.max_step, steps[:, REVERSE_PRICE] > 0))
    return max(float(np.where(priced, np.abs(gap), gap).max()) for gap, priced in gaps)


def _highest_energy(landscape: Landscape) -> float:
    """No design within the limits takes more."""
    problem = landscape.problem
    uav = max(problem.capacitance * problem.max_cpu**3, problem.uav_max_power)
    radio = problem.duration * (problem.node_max_power.max() + problem.uav_weight * uav)
    return float(radio + problem.propulsion_weight * problem.battery)
