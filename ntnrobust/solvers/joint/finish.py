"""Turns a searched iterate into one that keeps every limit, converged to rounding error."""

import numpy as np

from ntnrobust.solvers.joint.budget import flight_binds
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.records import (
    BATTERY_PRICE,
    PROXIMAL,
    SMOOTHING,
    SPEED_PRICE,
    Limits,
)
from ntnrobust.solvers.joint.landscape import Candidate, Landscape
from ntnrobust.solvers.joint.reserve import needs_reserve, reserve_for


def finish(landscape: Landscape, start: Candidate, cutoff: float = np.inf) -> Candidate | None:
    """The answer is None if the iterate cannot keep the limits or cost less than `cutoff`."""
    if start.limits.flight[:, PROXIMAL].any():
        cutoff *= tuning.CUTOFF_SLACK
    if needs_reserve(landscape.problem):
        return _in_uncertain_wind(landscape, start, cutoff * tuning.WIND_CUTOFF_SLACK)
    return _method_of_multipliers(landscape, start, cutoff)


def updated_limits(candidate: Candidate, penalty: float) -> Limits:
    """The candidate's limits, with its shadow prices as the multipliers."""
    iterate, flight = candidate.iterate, candidate.limits.flight.copy()
    flight[:, :PROXIMAL] = iterate.slots[:, SPEED_PRICE:]
    return candidate.limits._replace(
        penalty=penalty, demand=iterate.price, flight=flight, battery=iterate.score[BATTERY_PRICE]
    )


def _method_of_multipliers(
    landscape: Landscape, start: Candidate, cutoff: float
) -> Candidate | None:
    """After Hestenes (1969) and Powell (1969)."""
    iterate, scale = start.iterate, start.limits.cost_scale
    limits = updated_limits(start, max(start.limits.penalty, tuning.LEAST_FINISH_PENALTY * scale))
    cutoff = min(cutoff, tuning.CUTOFF_SLACK * _highest_energy(landscape))
    excess, tolerance, kept = np.inf, tuning.EARLY_TOLERANCE, None
    for _ in range(tuning.FINISH_ROUNDS):
        candidate = landscape.score(iterate, limits, tolerance, cutoff, steps=tuning.FINISH_STEPS)
        if not candidate.cost <= cutoff:  # each round's cost bounds the energy from below
            return None
        before, excess = excess, candidate.excess
        if tolerance == tuning.FINAL_TOLERANCE and excess <= tuning.ACCEPTED_EXCESS:
            kept = candidate
        slow = excess > max(tuning.SLOW_PROGRESS * before, tuning.AIMED_EXCESS)
        stuck = slow and limits.penalty > tuning.MOST_FINISH_PENALTY * scale
        if stuck or (kept is candidate and excess <= tuning.AIMED_EXCESS):
            break
        penalty = limits.penalty * (tuning.FINISH_PENALTY_FACTOR if slow else 1.0)
        iterate, limits = candidate.iterate, updated_limits(candidate, penalty)
        tolerance = (
            tuning.EARLY_TOLERANCE if excess > tuning.EARLY_EXCESS else tuning.FINAL_TOLERANCE
        )
    return kept


def _in_uncertain_wind(landscape: Landscape, start: Candidate, cutoff: float) -> Candidate | None:
    """Finishes under a reserve, and again under that of the new path, until the chance is met."""
    problem, penalty, best, retried = landscape.problem, start.limits.penalty, None, False
    target = problem.wind_epsilon or 1.0
    for _ in range(tuning.WIND_ROUNDS):
        finished = _method_of_multipliers(landscape, start, cutoff)
        if finished is None:
            if best or retried:
                break
            # The reserve may be too large for any path, but that of a near miss may not be.
            strict = updated_limits(
                start, max(penalty, tuning.LEAST_FINISH_PENALTY * start.limits.cost_scale)
            )
            near = landscape.score(start.iterate, strict, tuning.BOUND_TOLERANCE)
            reserve, retried = reserve_for(problem, near.iterate.path), True
            start = Candidate(start.iterate, start.limits._replace(reserve=reserve))
            continue
        iterate, chance = finished.iterate, problem.wind_failure(finished.iterate.path)
        battery = problem.battery * (1 + tuning.ACCEPTED_EXCESS)
        if chance <= target and problem.propulsion(iterate.path) <= battery:
            best = finished if best is None or finished.cost < best.cost else best
            if chance >= tuning.LEAST_WIND_FAILURE * target or not flight_binds(iterate):
                break
        reserve = reserve_for(problem, iterate.path, finished.limits.reserve.winds)
        if reserve[:2] == finished.limits.reserve[:2]:
            break
        start = Candidate(iterate, finished.limits._replace(penalty=penalty, reserve=reserve))
    return best


def _highest_energy(landscape: Landscape) -> float:
    """No design within the limits takes more."""
    problem = landscape.problem
    computing = problem.capacitance * problem.max_cpu**3 if problem.forwards else 0.0
    uav = max(computing, problem.uav_max_power)
    radio = problem.duration * (problem.node_max_power.max() + problem.uav_weight * uav)
    radio += landscape.terms.nodes[:, SMOOTHING].sum() * problem.slots
    return float(radio + problem.propulsion_weight * problem.battery)
