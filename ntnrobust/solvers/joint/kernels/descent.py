"""Optimises path, bits and time split for one schedule, by damped Newton steps on the path."""

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels.allocation import allocate, demand_softness
from ntnrobust.solvers.joint.kernels.banded import OF_NODE, RIGHT_SIDE, SYSTEM_COLUMNS, solve_banded
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.flight import fly, stiffnesses
from ntnrobust.solvers.joint.kernels.newton import assemble
from ntnrobust.solvers.joint.kernels.records import Limits, Plan, Terms


@compiled
def descend(
    terms: Terms,
    limits: Limits,
    plan: Plan,
    headings: Floats,
    steps: Floats,
    response: Floats,
    tolerance: float,
    rival: float,
    max_steps: int,
) -> tuple[float, float, float, int]:
    """Improves the plan in place until a step promises less than `tolerance` of the cost.

    It gives up early once it has no hope of beating `rival`. Returns the penalised cost, the
    battery's drain and shadow price, and the number of evaluations.
    """
    path, leg, price = plan.path, plan.leg, plan.price
    slots, nodes = len(plan.served), len(price)
    rows = 2 * slots + 4
    system, direction = np.zeros((rows, SYSTEM_COLUMNS)), np.empty(rows)
    owner = np.zeros(rows, np.int64)
    for slot, node in enumerate(plan.served[:-1]):
        owner[2 * slot + 3] = owner[2 * slot + 4] = node
    origin, origin_price, price_shift = np.zeros((slots + 1, 2)), np.empty(nodes), np.empty(nodes)
    softness = demand_softness(terms, limits)
    step_stiffness, battery_stiffness = stiffnesses(terms, limits)
    accuracy = 30 * tolerance
    # The spring that would hold the whole energy if every step were stretched to the limit.
    spring = terms.energy_scale / (slots * terms.craft.max_step**2)
    damping = 0.0

    cost, drained, battery_price = fly(terms, limits, plan, headings, steps)
    data_cost = allocate(terms, limits, plan, softness, response, accuracy)
    cost += data_cost
    evaluations = 1
    for _ in range(max_steps if slots > 1 else 0):
        promise = -1.0
        for _ in range(60):
            curvatures = (
                step_stiffness,
                battery_stiffness if battery_price > 0 else 0.0,
                spring * (damping + 1e-10),
            )
            assemble(terms, plan, headings, steps, response, curvatures, system)
            if solve_banded(system, owner, nodes, direction):
                promise = 0.0
                for row in range(3, rows - 3):
                    promise += direction[row] * system[row, RIGHT_SIDE]
                if promise >= 0:
                    break
            damping = max(4 * damping, 1e-6)
        if not promise > 2 * tolerance * abs(cost):
            break
        # A damped step promises too little, so only a rough descent may give up on its word.
        hope = 2.0 if damping < 1e-2 else 20.0 if tolerance > 1e-5 else np.inf
        if cost - hope * promise > rival:
            break

        for node in range(nodes):
            origin_price[node], price_shift[node] = price[node], 0.0
        for waypoint in range(1, slots):
            row, node = 2 * waypoint + 1, plan.served[waypoint - 1]
            for axis in range(2):
                origin[waypoint, axis] = path[waypoint, axis]
                price_shift[node] -= system[row + axis, OF_NODE] * direction[row + axis]
            if len(leg):
                direction[row + 1] = direction[row] * headings[leg[waypoint], 1]
                direction[row] *= headings[leg[waypoint], 0]
        for node in range(nodes):
            price_shift[node] /= np.sqrt(response[node])

        size = 1.0
        while True:
            for waypoint in range(1, slots):
                for axis in range(2):
                    move = size * direction[2 * waypoint + 1 + axis]
                    path[waypoint, axis] = origin[waypoint, axis] + move
            trial, drained, battery_price = fly(terms, limits, plan, headings, steps)
            # Flying is cheap to evaluate, and data never costs less than nothing.
            if trial < cost or size == 0:
                for node in range(nodes):
                    guess = origin_price[node] + size * price_shift[node]
                    price[node] = min(max(guess, 0.5 * origin_price[node]), 2 * origin_price[node])
                trial += allocate(terms, limits, plan, softness, response, accuracy)
                evaluations += 1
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
    return cost, drained, battery_price, evaluations
