"""The tour's straight legs, the slots that they need, and proofs that it cannot be flown.

Every corner is a waypoint, and the waypoints between advance along the leg, so the path flown is
exactly the tour and each leg takes a whole number of slots.
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import minimize_scalar

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.bounds import ROUNDING, exceeds, figures, prove_unflyable
from ntnrobust.model.problem import Problem
from ntnrobust.model.propulsion import Rotor
from ntnrobust.solvers.tours.order import MAX_EXACT_NODES, least_length, shortest_order

TOUR = "the tour through all nodes"


@lru_cache(maxsize=16)
def tour_corners(problem: Problem) -> Floats:
    """Start, the nodes in order, and finish. A point that repeats the one before is left out.

    If all of them coincide, there is one corner and no leg.
    """
    order = shortest_order(problem.start, problem.node_position, problem.finish)
    points = np.vstack([problem.start, problem.node_position[order], problem.finish])
    return points[np.append(True, np.linalg.norm(np.diff(points, axis=0), axis=1) > 0)]


def leg_lengths(problem: Problem) -> Floats:
    return np.linalg.norm(np.diff(tour_corners(problem), axis=0), axis=1)


def fewest_leg_slots(problem: Problem) -> Ints:
    """The slots that each leg takes at the speed limit."""
    reach = problem.max_speed * problem.slot_time * (1 + ROUNDING)
    return np.maximum(np.ceil(leg_lengths(problem) / reach), 1).astype(np.int64)


def cheapest_leg_slots(problem: Problem) -> Ints:
    """The split of all slots over the legs with the lowest bound on the propulsion energy.

    There must be enough slots for `fewest_leg_slots`.
    """
    fewest = fewest_leg_slots(problem)
    spare = problem.slots - int(fewest.sum())
    if spare == 0 or len(fewest) == 0:
        return fewest
    # A leg's bound is convex in its slots, so taking the cheapest increments is exact.
    slots = fewest[:, None] + np.arange(spare + 1)
    increments = np.diff(_least_energy(problem, leg_lengths(problem)[:, None], slots), axis=1)
    taken = np.argsort(increments, axis=None, kind="stable")[:spare]
    return fewest + np.bincount(taken // spare, minlength=len(fewest))


def tour_may_fly(problem: Problem) -> bool:
    return tour_obstacle(problem) is None


@lru_cache(maxsize=16)
def prove_tour_infeasible(problem: Problem) -> str | None:
    """Why the shortest tour breaks the speed limit or the battery; None if no bound shows it."""
    obstacle = tour_obstacle(problem)
    if obstacle is None or problem.nodes <= MAX_EXACT_NODES:
        return obstacle
    # A shorter tour than the one found may exist, so only what holds for every order proves.
    places = np.unique(problem.node_position, axis=0)
    inner = places[(places != problem.start).any(axis=1) & (places != problem.finish).any(axis=1)]
    if len(inner) >= problem.slots:
        return f"{TOUR} needs at least {len(inner) + 1:,} slots; slots is {problem.slots:,}"
    length = least_length(problem.start, problem.node_position, problem.finish)
    return prove_unflyable(problem, length, f"a lower bound on {TOUR}")


@lru_cache(maxsize=16)
def tour_obstacle(problem: Problem) -> str | None:
    """Why the tour of `tour_corners` breaks the speed limit or the battery, if a bound shows it."""
    lengths = leg_lengths(problem)
    length = float(lengths.sum())
    if exceeds(length, problem.max_speed * problem.duration):
        return prove_unflyable(problem, length, TOUR)
    fewest = int(fewest_leg_slots(problem).sum())
    if fewest > problem.slots:
        return (
            f"{TOUR} is {length:,.0f} m in {len(lengths):,} legs of whole slots; at max_speed_mps "
            f"of {problem.max_speed:g} they need {fewest:,} slots, and slots is {problem.slots:,}"
        )
    least = least_tour_propulsion(problem)
    if exceeds(least, problem.battery):
        needed, allowed = figures(least, problem.battery)
        return (
            f"keeping to {TOUR}, {length:,.0f} m, for {problem.duration:g} s in whole slots per "
            f"leg needs at least {needed} J; battery_j is {allowed}"
        )
    return None


def least_tour_propulsion(problem: Problem) -> float:
    """A lower bound in joules. There must be enough slots for `fewest_leg_slots`."""
    lengths = leg_lengths(problem)
    if len(lengths) == 0:
        return problem.duration * float(problem.rotor.power(0))
    return float(_least_energy(problem, lengths, cheapest_leg_slots(problem)).sum())


def _least_energy(problem: Problem, length: Floats, slots: Ints) -> Floats:
    """A lower bound on a leg's propulsion energy, from the convex envelope of P.

    A slow leg cannot circle to save power; the best it can do is to mix hovering with cruising.
    """
    time, cruise = slots * problem.slot_time, _cruise_speed(problem.rotor, problem.max_speed)
    speed = np.maximum(length / time, cruise)
    moving = length / speed
    return moving * problem.rotor.power(speed) + (time - moving) * problem.rotor.power(0)


@lru_cache(maxsize=16)
def _cruise_speed(rotor: Rotor, max_speed: float) -> float:
    """Where a line from (0, P(0)) touches P from below. P is concave, then convex."""

    def slope(speed: float) -> float:
        return float(rotor.power(speed) - rotor.power(0)) / speed

    slowest = 1e-9 * max_speed
    found = minimize_scalar(slope, bounds=(slowest, max_speed), options={"xatol": slowest})
    return float(min(found.x, slowest, max_speed, key=slope))
