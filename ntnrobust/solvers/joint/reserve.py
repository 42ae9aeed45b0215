"""What an iterate must keep back of its speed and battery, so that it meets `wind_epsilon`.

The chance constraint is replaced by ordinary limits, which agree with it at one path. For the
battery they also have nearly its slope there: the drain is taken in the winds at which the battery
just runs out, and not in the mean wind, which would favour flying too fast.
"""

import numpy as np
from scipy.special import ndtri

from ntnrobust.model.arrays import Floats
from ntnrobust.model.problem import Problem, with_wind_reserve
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.records import Reserve


def needs_reserve(problem: Problem) -> bool:
    return bool(problem.wind_epsilon and problem.wind.std)


def reserve_for(problem: Problem, path: Floats, winds: Floats | None = None) -> Reserve:
    """The reserve that is right for this path. `winds` are those of an earlier one, to be kept."""
    held = with_wind_reserve(problem, path)
    step = problem.slot_time * (problem.max_speed - held.max_speed)
    battery = problem.battery - held.battery
    if battery == 0:  # slow flight, on which the mean wind is harder than nearly any other
        return Reserve(step, 0.0, 0.0, np.empty((0, 3)))
    winds = _critical_winds(problem, path) if winds is None or not len(winds) else winds
    speeds = _air_speeds(problem, path, winds[:, :2])
    true, relaxed = (
        float(winds[:, 2] @ _drain(problem, each))
        for each in (speeds, speeds.clip(min=problem.rotor.endurance_speed))
    )
    return Reserve(step, battery - true, battery - relaxed, winds)


def _critical_winds(problem: Problem, path: Floats) -> Floats:
    """Per sector, the centre and share of the winds whose drain is near its 1 − ε quantile.

    The last row is the mean wind with the weight −1, since the kernels count that already.
    """
    epsilon, sectors, rings = problem.wind_epsilon or 0.5, tuning.WIND_SECTORS, tuning.WIND_RINGS
    edges = np.linspace(0, 2.5 + abs(ndtri(epsilon)), rings + 1)
    turn = 2 * np.pi * (np.arange(2 * sectors) + 0.5) / (2 * sectors)
    radii = (edges[1:] + edges[:-1])[:, None] / 2
    errors = np.column_stack([np.cos(turn), np.sin(turn)])[:, None] * radii
    drifts = problem.drift + problem.slot_time * problem.wind.std * errors.reshape(-1, 2)
    mass = np.tile(-np.diff(np.exp(-0.5 * edges**2)), len(turn)) / len(turn)

    order = np.argsort(-_drain(problem, _air_speeds(problem, path, drifts)))
    exceeded = np.empty(len(mass))
    exceeded[order] = np.cumsum(mass[order]) - mass[order] / 2
    weight = mass / exceeded * np.exp(-0.5 * (np.log(exceeded / epsilon) / tuning.WIND_BAND) ** 2)
    weight = weight.reshape(sectors, -1)
    share = weight.sum(axis=1)
    kept = share >= tuning.LEAST_WIND_SHARE * share.sum()
    centre = (
        np.sum(weight[..., None] * drifts.reshape(sectors, -1, 2), axis=1)[kept] / share[kept, None]
    )
    return np.vstack(
        [np.column_stack([centre, share[kept] / share[kept].sum()]), [*problem.drift, -1]]
    )


def _air_speeds(problem: Problem, path: Floats, drifts: Floats) -> Floats:
    """With a row for each drift."""
    return np.abs(np.diff(path @ [1, 1j]) - (drifts @ [1, 1j])[:, None]) / problem.slot_time


def _drain(problem: Problem, air_speeds: Floats) -> Floats:
    return problem.slot_time * problem.rotor.power(air_speeds).sum(axis=1)
