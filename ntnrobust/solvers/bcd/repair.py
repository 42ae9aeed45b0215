"""Turns rounded or inexact answers into ones that meet their limits exactly."""

import numpy as np

from ntnrobust.model.arrays import Floats, Ints


def fit_totals(amounts: Floats, limits: Floats, group: Ints, totals: Floats) -> Floats:
    """Nearby amounts between 0 and their limits that add up to each group's total.

    A group whose limits add up to less ends at its limits.
    """
    amounts = np.clip(amounts, 0, limits)
    have, most = (np.bincount(group, values, len(totals)) for values in (amounts, limits))
    shrink = np.divide(totals, have, out=np.ones(len(totals)), where=have > totals)
    short = (have < totals) & (have < most)
    fill = np.divide(totals - have, most - have, out=np.zeros(len(totals)), where=short)
    return amounts * shrink[group] + np.minimum(fill, 1)[group] * (limits - amounts)


def coverage(capacity: Floats, demand: Floats, served: Ints) -> Floats:
    """What each node's slots can carry, over its demand. `capacity` is bits by slot and node."""
    carried = np.bincount(served, capacity[np.arange(len(served)), served], len(demand))
    return np.divide(carried, demand, out=np.full(len(demand), np.inf), where=demand > 0)


def repair_schedule(capacity: Floats, demand: Floats, served: Ints, wanted: float = 1) -> Ints:
    """Gives or trades slots to the least covered node, until all reach `wanted` or none can."""
    served, slots = served.copy(), np.arange(len(served))
    worth = np.divide(capacity, demand, out=np.zeros(capacity.shape), where=demand > 0)
    for _ in range(4 * len(served)):
        covered = coverage(capacity, demand, served)
        needy = int(np.argmin(covered))
        if covered[needy] >= wanted:
            break
        # Row 0 takes a slot for nothing; each other row gives one of its own slots in return.
        own = np.flatnonzero(served == needy)
        returned = np.vstack([np.zeros(len(demand)), worth[own]])
        taker = covered[needy] + worth[:, needy] - returned[:, [needy]]
        giver = covered[served] - worth[slots, served] + returned[:, served]
        outcome = np.where(served == needy, -np.inf, np.minimum(taker, giver))
        # A plain gift keeps a node's slots together, so it comes first if it helps.
        helps = outcome > covered[needy] * (1 + 1e-9)
        if not helps.any():
            break
        if helps[0].any():
            advantage = capacity[:, needy] / np.maximum(capacity[slots, served], 1e-300)
            served[np.argmax(np.where(helps[0], advantage, -np.inf))] = needy
        else:
            row, slot = np.unravel_index(np.argmax(outcome), outcome.shape)
            served[own[row - 1]], served[slot] = served[slot], needy
    return served
