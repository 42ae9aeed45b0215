"""Optimises path, bits and time split for one schedule, by damped Newton steps on the path."""

import numpy as np

from ntnrobust.solvers.joint.kernels.allocation import allocate, demand_softness
from ntnrobust.solvers.joint.kernels.banded import (
    BANDS,
    OF_NODE,
    RIGHT_SIDE,
    SYSTEM_COLUMNS,
    row_of,
    solve_banded,
)
from ntnrobust.solvers.joint.kernels.compiled import entry_point
from ntnrobust.solvers.joint.kernels.flight import fly
from ntnrobust.solvers.joint.kernels.newton import assemble
from ntnrobust.solvers.joint.kernels.records import COST, DEMAND, WORK, Limits, Plan, Terms


@entry_point
def descend(
    terms: Terms, limits: Limits, plan: Plan, tolerance: float, rival: float, max_steps: int
) -> float:
    """Improves the plan in place until a step promises less than `tolerance` of the cost.

    It gives up early once it has no hope of beating `rival`. Returns the penalised cost.
    """
    path, leg, price, response = plan.path, plan.leg, plan.price, plan.response
    slots, nodes, headings = len(plan.served), len(price), terms.route.headings
    rows = row_of(slots) + BANDS
    system, direction = np.zeros((rows, SYSTEM_COLUMNS)), np.zeros(rows)
    owner, columns = np.zeros(rows, np.int64), np.zeros((rows, nodes + 2))
    for waypoint in range(1, slots):
        owner[row_of(waypoint)] = owner[row_of(waypoint) + 1] = plan.served[waypoint - 1]
    origin, origin_price, price_shift = np.zeros((slots + 1, 2)), np.zeros(nodes), np.zeros(nodes)
    softness = demand_softness(terms, limits)
    accuracy = min(max(30 * tolerance, 1e-13), 3e-3)
    damping = 0.0

    plan.score[WORK] = 0.0
    cost = fly(terms, limits, plan) + allocate(terms, limits, plan, softness, accuracy)
    # The spring that would hold the data's worth if every step were stretched to the limit.
    spring = 1e-9 * abs(cost)
    for node in range(nodes):
        spring += price[node] * terms.nodes[node, DEMAND]
    spring = min(spring, abs(cost)) / (slots * terms.craft.max_step**2)
    for _ in range(max_steps if slots > 1 and (terms.route.free or len(headings)) else 0):
        promise = -1.0
        for _ in range(60):
            assemble(terms, limits, plan, spring * (damping + 1e-10), system)
            plan.score[WORK] += 15 + slots * (1 + nodes / 12)
            if solve_banded(system, owner, columns, direction):
                promise = 0.0
                for row in range(rows):
                    promise += direction[row] * system[row, RIGHT_SIDE]
                if promise >= 0:
                    break
            damping = max(6 * damping, 3e-3)
        if not promise > 2 * tolerance * abs(cost):
            break
        # A damped step promises too little, so only a rough descent may give up on its word.
        hope = 2.0 if damping < 1e-2 else 10.0 if tolerance > 1e-6 else np.inf
        if cost - hope * promise > rival:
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
            price_shift[node] /= np.sqrt(response[node])

        size = 1.0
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
                    price[node] = min(max(guess, 0.5 * origin_price[node]), 2 * origin_price[node])
                trial += allocate(terms, limits, plan, softness, accuracy)
                if trial <= cost - 1e-3 * size * promise or size == 0:
                    break
            # The minimum of the parabola through what is known, within safe bounds.
            rise = trial - cost + size * promise
            size *= min(0.5, max(0.1, 0.5 * size * promise / rise)) if rise > 0 else 0.1
            if size * promise < 1e-3 * tolerance * abs(cost):
                size = 0.0
        gained, cost = cost - trial, trial
        if size == 0:
            break
        if size < 1:
            damping = max(2 * damping / size**0.5, 1e-4)
        elif gained > 0.3 * promise:
            damping = damping / 4 if damping > 1e-9 else 0.0
    plan.score[COST] = cost
    return cost
