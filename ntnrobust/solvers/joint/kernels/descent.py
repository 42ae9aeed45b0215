"""Optimises path, bits and time split for one schedule, by Newton's method on the path.

Levenberg (1944) damping keeps the Hessian positive definite, and Armijo (1966) backtracking makes
every step lower the cost. The *Newton decrement* is twice the gain that a step foresees.
"""

from math import sqrt

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.allocation import allocate, demand_excess, demand_softness
from ntnrobust.solvers.joint.kernels.bordered import (
    BANDS,
    OF_NODE,
    RIGHT_SIDE,
    SYSTEM_COLUMNS,
    row_of,
    solve_bordered,
)
from ntnrobust.solvers.joint.kernels.compiled import allocating, entry_point
from ntnrobust.solvers.joint.kernels.flight import fly
from ntnrobust.solvers.joint.kernels.newton import assemble
from ntnrobust.solvers.joint.kernels.records import (
    COST,
    DEMAND,
    EXCESS,
    WORK,
    Iterate,
    Limits,
    Terms,
)


@allocating
def _backtrack(
    terms: Terms,
    limits: Limits,
    iterate: Iterate,
    system: Floats,
    direction: Floats,
    softness: Floats,
    accuracy: float,
    cost: float,
    decrement: float,
    least_size: float,
) -> tuple[float, float]:
    """Moves the iterate by Armijo's rule. Returns the share of the step, or 0, and the new cost."""
    path, price, headings = iterate.path, iterate.price, terms.route.headings
    slots, nodes = len(iterate.served), len(price)
    origin, origin_price, price_shift = np.zeros((slots + 1, 2)), np.zeros(nodes), np.zeros(nodes)
    for waypoint in range(1, slots):
        row, node = row_of(waypoint), iterate.served[waypoint - 1]
        for axis in range(2):
            origin[waypoint, axis] = path[waypoint, axis]
            price_shift[node] -= system[row + axis, OF_NODE] * direction[row + axis]
        if len(headings):
            direction[row + 1] = direction[row] * headings[iterate.leg[waypoint], 1]
            direction[row] *= headings[iterate.leg[waypoint], 0]
    for node in range(nodes):
        origin_price[node] = price[node]
        price_shift[node] /= sqrt(iterate.response[node])

    size = 1.0
    while True:
        for waypoint in range(1, slots):
            for axis in range(2):
                move = size * direction[row_of(waypoint) + axis]
                path[waypoint, axis] = origin[waypoint, axis] + move
        trial = fly(terms, limits, iterate)
        # Flying is cheap to evaluate, and data never costs less than nothing.
        if trial < cost or size == 0:
            for node in range(nodes):
                before, factor = origin_price[node], tuning.PRICE_PREDICTION_FACTOR
                guess = before + size * price_shift[node]
                price[node] = min(max(guess, before / factor), before * factor)
            trial += allocate(terms, limits, iterate, softness, accuracy)
            if trial <= cost - tuning.ARMIJO_SLOPE * size * decrement or size == 0:
                return size, trial
        # The minimum of the parabola through what is known, within safe bounds.
        rise = trial - cost + size * decrement
        best = 0.5 * size * decrement / rise if rise > 0 else 0.0
        size *= min(tuning.MOST_BACKTRACK, max(tuning.LEAST_BACKTRACK, best))
        if size < least_size:
            size = 0.0


@entry_point
def descend(
    terms: Terms,
    limits: Limits,
    iterate: Iterate,
    tolerance: float,
    goal: float,
    cutoff: float,
    max_steps: int,
) -> float:
    """Improves the iterate in place until a step foresees less than `tolerance` of the cost.

    It is content with less accuracy while the cost is far above `goal`, and gives up once it has no
    hope of beating `cutoff`. Returns the penalised cost.
    """
    slots, nodes = len(iterate.served), len(iterate.price)
    rows = row_of(slots) + BANDS
    system, direction = np.zeros((rows, SYSTEM_COLUMNS)), np.zeros(rows)
    owner, border = np.zeros(rows, np.int64), np.zeros((nodes + 2, rows))
    for waypoint in range(1, slots):
        owner[row_of(waypoint)] = owner[row_of(waypoint) + 1] = iterate.served[waypoint - 1]
    softness, rough = demand_softness(terms, limits), tolerance > tuning.ROUGH_TOLERANCE
    accuracy = max(tuning.DEMAND_ACCURACY * tolerance, tuning.FINEST_ACCURACY)
    accuracy = min(accuracy, tuning.COARSEST_ACCURACY)

    iterate.score[WORK] = damping = 0.0
    cost = fly(terms, limits, iterate) + allocate(terms, limits, iterate, softness, accuracy)
    # The damping's unit: a curvature at which steps at the speed limit cost what the data does.
    unit = 1e-9 * abs(cost)
    for node in range(nodes):
        unit += iterate.price[node] * terms.nodes[node, DEMAND]
    unit = min(unit, abs(cost)) / (slots * terms.craft.max_step**2)
    movable = slots > 1 and (terms.route.free or len(terms.route.headings) > 0)
    for _ in range(max_steps if movable else 0):
        decrement, negligible = -1.0, tolerance * abs(cost)
        for _ in range(60):
            assemble(terms, limits, iterate, unit * (damping + 1e-10), system)
            iterate.score[WORK] += tuning.NEWTON_WORK + slots * tuning.NEWTON_SLOT_WORK
            if solve_bordered(system, owner, border, direction):
                decrement = 0.0
                for row in range(rows):
                    decrement += direction[row] * system[row, RIGHT_SIDE]
                if decrement >= 0:
                    break
            damping = max(tuning.INDEFINITE_DAMPING_FACTOR * damping, tuning.INDEFINITE_DAMPING)
        if not decrement > 2 * negligible:
            break
        light, hope = damping < tuning.LIGHT_DAMPING, tuning.CUTOFF_DECREMENTS * decrement
        if not light:
            hope = tuning.DAMPED_CUTOFF_DECREMENTS * decrement if rough else np.inf
        if cost - hope > cutoff or hope < tuning.LAG_SHARE * (cost - goal):
            break

        least_size = tuning.ARMIJO_SLOPE * negligible / decrement
        size, trial = _backtrack(
            terms,
            limits,
            iterate,
            system,
            direction,
            softness,
            accuracy,
            cost,
            decrement,
            least_size,
        )
        gained, cost = cost - trial, trial
        # Where the quadratic model held, its minimum is nearly that of the cost.
        foreseen = size == 1 and abs(gained - 0.5 * decrement) < tuning.MODEL_ERROR * negligible
        if size == 0 or (foreseen and light and rough):
            break
        if size < 1:
            damping *= tuning.BACKTRACK_DAMPING_FACTOR / sqrt(size)
            damping = max(damping, tuning.BACKTRACK_DAMPING)
        elif gained > tuning.GOOD_STEP_GAIN * decrement:
            damping = damping / tuning.GOOD_STEP_DAMPING_FACTOR if damping > 1e-9 else 0.0
    iterate.score[COST] = cost
    iterate.score[EXCESS] = max(iterate.score[EXCESS], demand_excess(terms, iterate))
    return cost
