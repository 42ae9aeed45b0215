"""Optimises path, bits and time split for one schedule, by Newton's method on the path.

Levenberg (1944) damping keeps the Hessian positive definite, and Armijo (1966) backtracking makes
every step lower the cost. The *Newton decrement* is twice the gain that a step foresees.
"""

from math import sqrt

import numpy as np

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
from ntnrobust.solvers.joint.kernels.compiled import entry_point
from ntnrobust.solvers.joint.kernels.flight import fly
from ntnrobust.solvers.joint.kernels.newton import assemble
from ntnrobust.solvers.joint.kernels.records import COST, DEMAND, EXCESS, WORK, Limits, Plan, Terms


@entry_point
def descend(
    terms: Terms, limits: Limits, plan: Plan, tolerance: float, cutoff: float, max_steps: int
) -> float:
    """Improves the plan in place until a step foresees less than `tolerance` of the cost.

    It gives up early once it has no hope of beating `cutoff`. Returns the penalised cost.
    """
    path, leg, price, response = plan.path, plan.leg, plan.price, plan.response
    slots, nodes, headings = len(plan.served), len(price), terms.route.headings
    rows = row_of(slots) + BANDS
    system, direction = np.zeros((rows, SYSTEM_COLUMNS)), np.zeros(rows)
    owner, border = np.zeros(rows, np.int64), np.zeros((nodes + 2, rows))
    for waypoint in range(1, slots):
        owner[row_of(waypoint)] = owner[row_of(waypoint) + 1] = plan.served[waypoint - 1]
    origin, origin_price, price_shift = np.zeros((slots + 1, 2)), np.zeros(nodes), np.zeros(nodes)
    softness = demand_softness(terms, limits)
    accuracy = max(tuning.DEMAND_ACCURACY * tolerance, tuning.FINEST_ACCURACY)
    accuracy = min(accuracy, tuning.COARSEST_ACCURACY)
    work = tuning.NEWTON_WORK + slots * tuning.NEWTON_SLOT_WORK
    damping = 0.0

    plan.score[WORK] = 0.0
    cost = fly(terms, limits, plan) + allocate(terms, limits, plan, softness, accuracy)
    # The damping's unit: a curvature at which steps at the speed limit cost what the data does.
    unit = 1e-9 * abs(cost)
    for node in range(nodes):
        unit += price[node] * terms.nodes[node, DEMAND]
    unit = min(unit, abs(cost)) / (slots * terms.craft.max_step**2)
    for _ in range(max_steps if slots > 1 and (terms.route.free or len(headings)) else 0):
        decrement = -1.0
        for _ in range(60):
            assemble(terms, limits, plan, unit * (damping + 1e-10), system)
            plan.score[WORK] += work
            if solve_bordered(system, owner, border, direction):
                decrement = 0.0
                for row in range(rows):
                    decrement += direction[row] * system[row, RIGHT_SIDE]
                if decrement >= 0:
                    break
            damping = max(tuning.INDEFINITE_DAMPING_FACTOR * damping, tuning.INDEFINITE_DAMPING)
        if not decrement > 2 * tolerance * abs(cost):
            break
        hope = tuning.CUTOFF_DECREMENTS
        if damping >= tuning.LIGHT_DAMPING:
            hope = tuning.DAMPED_CUTOFF_DECREMENTS if tolerance > tuning.ROUGH_TOLERANCE else np.inf
        if cost - hope * decrement > cutoff:
            break

        for node in range(nodes):
            origin_price[node], price_shift[node] = price[node], 0.0
        for waypoint in range(1, slots):
            row, node = row_of(waypoint), plan.served[waypoint - 1]
            for axis in range(2):
                origin[waypoint, axis] = path[waypoint, axis]
                price_shift[node] -= system[row + axis, OF_NODE] * direction[row + axis]
            if len(headings):
                direction[row + 1] = direction[row] * headings[leg[waypoint], 1]
                direction[row] *= headings[leg[waypoint], 0]
        for node in range(nodes):
            price_shift[node] /= sqrt(response[node])

        size = 1.0  # Armijo backtracking
        while True:
            for waypoint in range(1, slots):
                for axis in range(2):
                    move = size * direction[row_of(waypoint) + axis]
                    path[waypoint, axis] = origin[waypoint, axis] + move
            trial = fly(terms, limits, plan)
            # Flying is cheap to evaluate, and data never costs less than nothing.
            if trial < cost or size == 0:
                for node in range(nodes):
                    guess = origin_price[node] + size * price_shift[node]
                    before, factor = origin_price[node], tuning.PRICE_PREDICTION_FACTOR
                    price[node] = min(max(guess, before / factor), before * factor)
                trial += allocate(terms, limits, plan, softness, accuracy)
                if trial <= cost - tuning.ARMIJO_SLOPE * size * decrement or size == 0:
                    break
            # The minimum of the parabola through what is known, within safe bounds.
            rise = trial - cost + size * decrement
            best = 0.5 * size * decrement / rise if rise > 0 else 0.0
            size *= min(tuning.MOST_BACKTRACK, max(tuning.LEAST_BACKTRACK, best))
            if size * decrement < tuning.ARMIJO_SLOPE * tolerance * abs(cost):
                size = 0.0
        gained, cost = cost - trial, trial
        if size == 0:
            break
        if size < 1:
            damping = max(
                tuning.BACKTRACK_DAMPING_FACTOR * damping / sqrt(size), tuning.BACKTRACK_DAMPING
            )
        elif gained > tuning.GOOD_STEP_GAIN * decrement:
            damping = damping / tuning.GOOD_STEP_DAMPING_FACTOR if damping > 1e-9 else 0.0
    plan.score[COST] = cost
    plan.score[EXCESS] = max(plan.score[EXCESS], demand_excess(terms, plan))
    return cost
