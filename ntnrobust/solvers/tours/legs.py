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


@lru_cache(maxsize=16)
def leg_lengths(problem: Problem) -> Floats:
    return np.linalg.norm(np.diff(tour_corners(problem), axis=0), axis=1)


@lru_cache(maxsize=16)
def leg_winds(problem: Problem) -> tuple[Floats, Floats]:
    """The mean wind along each leg, which is positive from behind, and across it."""
    headings = np.diff(tour_corners(problem), axis=0) / leg_lengths(problem)[:, None]
    east, north = problem.wind.mean
    return headings @ [east, north], np.abs(headings @ [north, -east])


@lru_cache(maxsize=16)
def leg_speeds(problem: Problem) -> tuple[Floats, Floats]:
    """The lowest and highest ground speed on each leg. Both are 0 if the wind forbids the leg."""
    along, across = leg_winds(problem)
    forward = np.sqrt(np.maximum(problem.max_speed**2 - across**2, 0))
    flyable = across <= problem.max_speed * (1 + ROUNDING)
    return flyable * (along - forward).clip(min=0), flyable * (along + forward).clip(min=0)


def fewest_leg_slots(problem: Problem) -> Ints:
    """The slots that each leg takes at the speed limit."""
    reach = leg_speeds(problem)[1] * problem.slot_time * (1 + ROUNDING)
    with np.errstate(divide="ignore"):
        return np.ceil(leg_lengths(problem) / reach).clip(1, 1e12).astype(np.int64)


def most_leg_slots(problem: Problem) -> Ints:
    """The slots that each leg can last. A wind above the speed limit leaves no way to linger."""
    least = leg_speeds(problem)[0] * problem.slot_time * (1 - ROUNDING)
    with np.errstate(divide="ignore"):
        return np.minimum(leg_lengths(problem) / least, problem.slots).astype(np.int64)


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
    increments = np.diff(_least_energy(problem, slots), axis=1)
    increments[slots[:, 1:] > most_leg_slots(problem)[:, None]] = np.inf
    taken = np.argsort(increments, axis=None, kind="stable")[:spare]
    return fewest + np.bincount(taken // spare, minlength=len(fewest))


def paced_leg_slots(problem: Problem) -> Ints:
    """The split of all slots that leaves every leg the most slack, if corners are taken slowly.

    There must be enough slots for `fewest_leg_slots`.
    """
    lengths, bend = leg_lengths(problem), problem.max_acceleration * problem.slot_time**2
    headings = np.diff(tour_corners(problem), axis=0) / lengths[:, None]
    turn = np.pad(np.linalg.norm(np.diff(headings, axis=0), axis=1), 1)
    if problem.rest_at_ends:
        turn[[0, -1]] = 2
    longest = leg_speeds(problem)[1] * problem.slot_time
    at_corner, counts = bend / np.maximum(turn, 1e-9), fewest_leg_slots(problem)

    def reach(leg: int) -> float:
        gained = bend * np.arange(counts[leg])
        steps = np.minimum(at_corner[leg] + gained, at_corner[leg + 1] + gained[::-1])
        return float(steps.clip(max=longest[leg]).sum() / lengths[leg])

    reaches = np.array([reach(leg) for leg in range(len(counts))])
    for _ in range(problem.slots - counts.sum()):
        tightest = int(reaches.argmin())
        counts[tightest] += 1
        reaches[tightest] = reach(tightest)
    return counts


def tour_may_fly(problem: Problem) -> bool:
    """Whether no bound rules the tour out. Most often its length alone does, and quickly."""
    air_speed = leg_lengths(problem).sum() / problem.duration - problem.wind.speed
    least = problem.least_propulsion(air_speed)
    return not exceeds(least, problem.battery) and tour_obstacle(problem) is None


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
    limit, wind = f"max_speed_mps of {problem.max_speed:g}", problem.wind.speed
    limit += f" in wind_mps of {wind:g}" if wind else ""
    if exceeds(length, (problem.max_speed + wind) * problem.duration):
        return prove_unflyable(problem, length, TOUR)
    if not leg_speeds(problem)[1].all():
        return f"{TOUR} has a leg on which {limit} makes no headway"
    fewest, most = fewest_leg_slots(problem), most_leg_slots(problem)
    if fewest.sum() > problem.slots:
        return (
            f"{TOUR} is {length:,.0f} m in {len(lengths):,} legs of whole slots; at {limit} "
            f"they need {fewest.sum():,} slots, and slots is {problem.slots:,}"
        )
    if exceeds(wind, problem.max_speed) and (most.sum() < problem.slots or np.any(most < fewest)):
        return f"at {limit}, the UAV cannot fly {TOUR} slowly enough to fill its whole slots"
    least = least_tour_propulsion(problem)
    if exceeds(least, problem.battery):
        needed, allowed = figures(least, problem.battery)
        return (
            f"keeping to {TOUR}, {length:,.0f} m, for {problem.duration:g} s in whole slots per "
            f"leg needs at least {needed} J; battery_j is {allowed}"
        )
    return prove_unflyable(problem, length, TOUR) if problem.wind_epsilon else None


def least_tour_propulsion(problem: Problem) -> float:
    """A lower bound in joules. There must be enough slots for `fewest_leg_slots`."""
    if len(leg_lengths(problem)) == 0:
        aloft = problem.duration * problem.rotor.power(problem.wind.speed)
    else:
        aloft = _least_energy(problem, cheapest_leg_slots(problem)[:, None]).sum()
    return float(aloft + problem.takeoff_landing)


def _least_energy(problem: Problem, slots: Ints) -> Floats:
    """A lower bound on the propulsion energy, with a row per leg, from the convex envelope of P.

    A slow leg cannot circle to save power; the best it can do is to mix two speeds along the leg.
    """
    rotor, winds = problem.rotor, np.column_stack(leg_winds(problem))
    length, time = leg_lengths(problem)[:, None], slots * problem.slot_time
    along, across = winds.T[..., None]
    if not isinstance(rotor, Rotor):  # a measured curve can have any shape
        least_power = np.vectorize(rotor.least_power)
        return time * least_power(np.hypot(length / time - along, across), problem.max_speed)
    mixed = [_mixed_speeds(rotor, problem.max_speed, *wind) for wind in winds.tolist()]
    slow, cruise = np.transpose(mixed)[..., None]
    slow, fast = np.minimum(length / time, slow), np.maximum(length / time, cruise)
    moving = (length - slow * time) / (fast - slow)
    slow_power, fast_power = (rotor.power(np.hypot(each - along, across)) for each in (slow, fast))
    return moving * fast_power + (time - moving) * slow_power


@lru_cache(maxsize=1024)
def _mixed_speeds(rotor: Rotor, limit: float, along: float, across: float) -> tuple[float, float]:
    """The two ground speeds between which the convex envelope of the power is a straight line.

    The power has a hump where the UAV drifts with the wind, and is convex to either side. In still
    air the line runs from hovering to where it touches P from below.
    """
    fastest, best = (
        np.sqrt(max(speed**2 - across**2, 0))
        for speed in (limit, min(rotor.endurance_speed, limit))
    )
    slow = max(0.0, along - best)
    at_slow = rotor.power(np.hypot(slow - along, across))

    def slope(speed: float) -> float:
        return float(rotor.power(np.hypot(speed - along, across)) - at_slow) / (speed - slow)

    close = 1e-9 * limit
    least = max(slow, along) + close
    most = max(along + fastest, least)
    found = minimize_scalar(slope, bounds=(least, most), options={"xatol": close})
    return slow, float(min(found.x, least, most, key=slope))
