"""Paths to start from, within the speed limit and the battery."""

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.bounds import exceeds
from ntnrobust.model.problem import Problem
from ntnrobust.model.propulsion import endurance_speed


def is_flyable(problem: Problem, position: Floats) -> bool:
    speeds = problem.speeds(position)
    energy = problem.slot_time * float(problem.rotor.power(speeds).sum())
    return not exceeds(speeds.max(), problem.max_speed) and not exceeds(energy, problem.battery)


def shrunk_tour(problem: Problem, corners: Floats) -> Floats:
    """The tour at constant speed, drawn towards the straight line until it can be flown."""
    straight = problem.start + np.outer(_progress(corners), problem.finish - problem.start)
    times = np.linspace(0, 1, problem.slots + 1)
    for size in np.linspace(1, 0, 101):
        shrunk = straight + size * (corners - straight)
        path = np.column_stack([np.interp(times, _progress(shrunk), x) for x in shrunk.T])
        path[[0, -1]] = problem.start, problem.finish
        path = _weave(problem, path)
        if is_flyable(problem, path):
            break
    return path


def stop_and_go(problem: Problem, length: float, slots: int) -> Floats:
    """The steps of a straight leg that hovers for as many slots as saves propulsion energy."""
    moving = np.arange(1, slots + 1)
    speed = length / (moving * problem.slot_time)
    extra = moving * (problem.rotor.power(speed) - problem.rotor.power(0))
    best = slots - np.argmin(np.where(speed <= problem.max_speed, extra, np.inf)[::-1])
    return np.where(moving <= best, length / best, 0.0)


def _progress(corners: Floats) -> Floats:
    """The share of the way that lies behind each corner."""
    mileage = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
    return mileage / mileage[-1] if mileage[-1] > 0 else mileage


def _weave(problem: Problem, path: Floats) -> Floats:
    """Adds a zigzag wherever the path is slower than the speed of least power.

    Slow flight can drain a battery that weaving would not, and the convex approximation cannot
    discover this: its tangent has no sideways slope.
    """
    path = path.copy()
    step = min(endurance_speed(problem.rotor), problem.max_speed) * problem.slot_time
    for first in range(0, problem.slots - 1, 2):
        steps = 3 if first + 3 == problem.slots else 2
        chord = path[first + steps] - path[first]
        length = float(np.linalg.norm(chord))
        if length < steps * step:
            ahead = chord / length if length > 0 else np.array([1.0, 0.0])
            advance = (length - (steps - 2) * step) / 2
            aside = np.sqrt(max(step**2 - advance**2, 0)) * np.array([-ahead[1], ahead[0]])
            along = advance + step * np.arange(steps - 1)
            path[first + 1 : first + steps] = path[first] + aside + np.outer(along, ahead)
    return path
