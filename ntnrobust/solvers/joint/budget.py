"""How hard a problem is to search, judged from one good plan, and the work that it gets."""

import numpy as np

from ntnrobust.solvers.joint.kernels.records import (
    BATTERY_PRICE,
    COST,
    LOAD,
    OVERSPEED,
    RATE,
    REACH,
    TOP_RATE,
    Plan,
)
from ntnrobust.solvers.joint.landscape import Landscape

# Up to this ruggedness a landscape counts as smooth.
SMOOTH = 0.1
# In slots solved, for ten nodes in 110 slots.
SMOOTH_BUDGET, RUGGED_BUDGET = 1.1e5, 2.2e6
# Where the battery or the speed limit binds, the order of the nodes matters more.
STRAINED = 3
# A route that is not free leaves less to choose on a rugged landscape.
FIXED_ROUTE_SHARE = 0.3


def ruggedness_of(landscape: Landscape, plan: Plan) -> float:
    """From 0, where similar schedules cost about the same, to 1, where one slot can decide.

    It rises where nodes send at their limit, where slots differ, and where they are few.
    """
    terms = landscape.terms
    usable, nodes = terms.usable, terms.nodes[plan.served[terms.usable]]
    distance = np.sum((plan.path[usable + 1] - nodes[:, :2]) ** 2, axis=1)
    limit = np.log1p(nodes[:, REACH] / (terms.radio.altitude_squared + distance))
    capped = plan.slots[usable, RATE] > 0.97 * np.minimum(limit, terms.radio.cpu_rate)
    worth = plan.slots[usable, LOAD] * plan.price[plan.served[usable]]
    at_limit = max(capped.mean(), worth[capped].sum() / max(worth.sum(), 1e-300))
    uneven = np.ptp(terms.uplink[:, TOP_RATE]) > 0
    crowded = min(5 * landscape.nodes / len(usable) - 0.6, 0.5)
    return float(min(max(at_limit * (0.3 + 2 * at_limit), 0.15 * uneven, crowded), 1))


def budget_of(landscape: Landscape, plan: Plan, ruggedness: float) -> float:
    """The work of one round of the search."""
    problem, length, crowd = landscape.problem, landscape.slots / 110, landscape.nodes / 10
    breadth = min(max(crowd, 1), 3)
    smooth = SMOOTH_BUDGET * max(length, 0.5) * breadth**2
    if plan.score[BATTERY_PRICE] > 0 or plan.slots[:, OVERSPEED].any():
        smooth *= STRAINED
    share = 1 if landscape.route.free else FIXED_ROUTE_SHARE
    rugged = max(share * RUGGED_BUDGET * np.sqrt(length * crowd * breadth), smooth)
    # No schedule saves any of the least propulsion. Where that is nearly all, little is at stake.
    least = problem.duration * problem.rotor.least_power(0, problem.max_speed)
    stake = np.clip((1 - problem.propulsion_weight * least / plan.score[COST]) / 0.02, 0.1, 1) ** 2
    eagerness = min(max(ruggedness - SMOOTH / 2, 0) * 2, 1)
    return float(smooth + stake * eagerness * (rugged - smooth))
