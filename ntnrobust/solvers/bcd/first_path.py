"""Paths to start from, within the limits on speed, acceleration and battery."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq

from ntnrobust.model.arrays import Floats
from ntnrobust.model.bounds import exceeds
from ntnrobust.model.problem import Problem, peak_acceleration


def is_flyable(problem: Problem, position: Floats) -> bool:
    peak = float(peak_acceleration(position, problem.slot_time))
    used = problem.speeds(position).max(), peak, problem.propulsion(position)
    return not any(
        map(exceeds, used, (problem.max_speed, problem.max_acceleration, problem.battery))
    )


def shrunk_tour(problem: Problem, corners: Floats) -> Floats:
    """The tour at constant speed, drawn towards the straight line until it can be flown."""
    straight = problem.start + np.outer(_progress(corners), problem.finish - problem.start)
    times = np.linspace(0, 1, problem.slots + 1)
    for size in np.linspace(1, 0, 101):
        shrunk = straight + size * (corners - straight)
        path = np.column_stack([np.interp(times, _progress(shrunk), x) for x in shrunk.T])
        path[[0, -1]] = problem.start, problem.finish
        for candidate in (_weave(problem, path), _rounded(problem, path)):
            if is_flyable(problem, candidate):
                return candidate
    return _arc(problem)


def _rounded(problem: Problem, path: Floats) -> Floats:
    """The path, smoothed until it keeps the acceleration limit."""
    straight = np.linspace(path[0], path[-1], len(path))
    # Mirrored about both ends, the way aside stays zero there however much it is smoothed.
    aside, smooth, width = np.vstack([path - straight, (straight - path)[-2:0:-1]]), path, 0.5
    while peak_acceleration(smooth, problem.slot_time) > 0.99 * problem.max_acceleration:
        smooth = straight + gaussian_filter1d(aside, width, axis=0, mode="wrap")[: len(path)]
        width *= 1.3
        if width > 2 * len(path):
            return straight
    smooth[[0, -1]] = path[[0, -1]]
    return smooth


def _arc(problem: Problem) -> Floats:
    """Part of a circle at the speed of least power: the gentlest way to spend spare time."""
    chord = complex(*(problem.finish - problem.start))
    length = problem.duration * min(problem.rotor.endurance_speed, problem.max_speed)
    if abs(chord) >= length * (1 - 1e-6):
        return np.linspace(problem.start, problem.finish, problem.slots + 1)
    turns = brentq(lambda x: np.sinc(x) - abs(chord) / length, 0, 1 + 1e-12)
    angle = 2 * np.pi * turns * np.linspace(-0.5, 0.5, problem.slots + 1)
    arc = length / (2j * np.pi * turns) * np.exp(1j * (angle + np.angle(chord)))
    path = problem.start + np.column_stack([(arc - arc[0]).real, (arc - arc[0]).imag])
    path[-1] = problem.finish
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
    step = min(problem.rotor.endurance_speed, problem.max_speed) * problem.slot_time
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
