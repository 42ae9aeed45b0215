"""What a user's policy sees, and what it answers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError


class ActionError(InputError):
    """An action that cannot be flown. Its message can follow the word "returned"."""


def as_numbers(given: object) -> NDArray[Any]:
    """As an array, whose kind says whether it holds numbers."""
    try:
        return np.asarray(given)
    except (TypeError, ValueError, RuntimeError):  # rows of unequal length, or a tensor in training
        return np.asarray(None)


@dataclass(eq=False)
class Observation:
    """What the UAVs of a block of flights know at the start of a step, in SI units.

    Each array is a copy, and has a row for each flight. A flight keeps its row after its end.

    Attributes
    ----------
    time, time_left : float
        Seconds since the start, and until the time limit. All flights share the clock.
    position, velocity, wind : ndarray, shape (flights, 2)
        East and north, in m and m/s. The velocity is that of the last step, over the ground.
    battery_left : ndarray, shape (flights,)
        The energy left for propulsion, in J.
    data_left : ndarray, shape (flights, nodes)
        The bits that each node still has; exactly 0 once it is done.
    queued : ndarray, shape (flights,)
        The result bits on board.
    ground_snr : ndarray, shape (flights, nodes)
        Each node's signal-to-noise ratio per watt in this step, as a ratio. Under fast fading it
        is the mean.
    satellite_snr : ndarray, shape (flights,)
        The same for the satellite link; 0 while the satellite is out of sight.
    ended : ndarray of bool, shape (flights,)
        Whether the flight is over. Its row then stays as it is, and its action is ignored.
    """

    time: float
    time_left: float
    position: Floats
    velocity: Floats
    wind: Floats
    battery_left: Floats
    data_left: Floats
    queued: Floats
    ground_snr: Floats
    satellite_snr: Floats
    ended: NDArray[np.bool_]


@dataclass(eq=False)
class Action:
    """What your policy does in one step. Give each value for all flights, or one for each.

    A value beyond a limit is cut to it. NaN, a wrong shape or an unknown node is an error.

    Parameters
    ----------
    velocity : array_like, shape (flights, 2) or (2,)
        East and north over the ground, in m/s.
    node : array_like of int, optional
        The node to listen to, from 0. By default, the one with data left that is heard best.
    node_power, uav_power : array_like, optional
        The transmit power of that node and of the UAV, in W. By default, their limits.
    offload_share : array_like, optional
        ρ, the share of the step for listening; the rest forwards the results. By default, the
        share at which the satellite link just keeps up.

    Examples
    --------
    A policy that flies straight to the finish, and collects what it can from there:

    >>> import ntnrobust
    >>> def hurry(problem, design):
    ...     return lambda seen: ntnrobust.Action(velocity=problem.finish - seen.position)
    >>> solution = ntnrobust.solve(ntnrobust.Scenario(data_mbit=60), [[200, 300], [700, 100]])
    >>> result = ntnrobust.stress_test(solution, 10, true_policy=hurry)
    >>> result.mission_failure, round(result.flight_time)
    (0.0, 24)
    """

    velocity: ArrayLike
    node: ArrayLike | None = None
    node_power: ArrayLike | None = None
    uav_power: ArrayLike | None = None
    offload_share: ArrayLike | None = None
