"""The reward of a training episode, and what one is computed from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ntnrobust.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Progress:
    """How far each episode has come. Every array has an entry for each environment.

    Attributes
    ----------
    time : ndarray
        Seconds since the start.
    collected : ndarray
        The share of all data that the UAV has collected.
    distance : ndarray
        From the finish, in m.
    spent_energy, spent_joules : ndarray
        The weighted and the unweighted energy so far, in J.
    energy_share : ndarray
        `spent_energy` over the weighted energy of a full battery, and of the strongest node and
        the UAV sending at their limits until the time limit.
    success, failure : ndarray of bool
        Whether the episode has ended so.
    """

    time: Floats
    collected: Floats
    distance: Floats
    spent_energy: Floats
    spent_joules: Floats
    energy_share: Floats
    success: NDArray[np.bool_]
    failure: NDArray[np.bool_]


Reward = Callable[[Progress, Progress], ArrayLike]


def default_reward(before: Progress, after: Progress) -> Floats:
    """Give the share of the data that a step collects, less its share of the energy.

    The last step adds 1 for a success. For a failure it takes off the distance from the finish in
    kilometres, but at most 1.

    Parameters
    ----------
    before, after : Progress
        At the step's start, and at its end.

    Returns
    -------
    ndarray
        The reward in each environment.
    """
    gain = (after.collected - before.collected) - (after.energy_share - before.energy_share)
    return gain + after.success - after.failure * np.minimum(after.distance / 1000, 1)
