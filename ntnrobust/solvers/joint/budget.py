"""How hard a problem is to search, judged from one good iterate, and the work that it gets."""

import numpy as np

from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.records import (
    BATTERY_PRICE,
    COST,
    HIGHEST_RATE,
    LOAD,
    PEAK_SNR,
    RATE,
    SPEED_PRICE,
    TOP_RATE,
    Iterate,
)
from ntnrobust.solvers.joint.landscape import Landscape
from ntnrobust.solvers.joint.terms import effective_distances


def ruggedness_of(landscape: Landscape, iterate: Iterate) -> float:
    """From 0, where similar schedules cost about the same, to 1, where one slot can decide.

    It rises where nodes send at their limit, where slots differ or are few, and where the ground
    link fails over a short distance.
    """
    terms = landscape.terms
    usable, nodes = terms.usable, terms.nodes[iterate.served[terms.usable]]
    distance = np.sum((iterate.path[usable + 1] - nodes[:, :2]) ** 2, axis=1)
    limit = np.log1p(nodes[:, PEAK_SNR] / effective_distances(landscape.problem, distance))
    capped = iterate.slots[usable, RATE] > tuning.AT_LIMIT * np.minimum(
        limit, nodes[:, HIGHEST_RATE]
    )
    worth = iterate.slots[usable, LOAD] * iterate.price[iterate.served[usable]]
    at_limit = max(capped.mean(), worth[capped].sum() / max(worth.sum(), 1e-300))
    uneven = (terms.uplink[:, TOP_RATE] != terms.uplink[0, TOP_RATE]).any()
    # The slope of ln D against ln r², which is 1 far from a node in free space.
    steep = terms.law.table[:, 1].max(initial=0) * terms.law.density > tuning.STEEP_SLOPE
    steep = steep or terms.radios.rings.size > 0
    slope, offset, most = tuning.CROWD_RUGGEDNESS
    crowded = min(slope * landscape.nodes / len(usable) - offset, most)
    limited = at_limit * (tuning.LIMIT_RUGGEDNESS[0] + tuning.LIMIT_RUGGEDNESS[1] * at_limit)
    causes = limited, tuning.PASS_RUGGEDNESS * uneven, tuning.STEEP_RUGGEDNESS * steep, crowded
    return float(min(max(causes), 1))


def flight_binds(iterate: Iterate) -> bool:
    return bool(iterate.score[BATTERY_PRICE] > 0 or iterate.slots[:, SPEED_PRICE].any())


def budget_of(landscape: Landscape, iterate: Iterate, ruggedness: float) -> float:
    """The work of one round of the search."""
    problem = landscape.problem
    length, crowd = landscape.slots / tuning.USUAL_SLOTS, landscape.nodes / tuning.USUAL_NODES
    breadth = min(max(crowd, 1), tuning.MOST_BREADTH)
    smooth = tuning.SMOOTH_BUDGET * max(length, tuning.LEAST_LENGTH) * breadth**2
    if flight_binds(iterate):
        smooth *= tuning.BINDING_FLIGHT_FACTOR
    share = 1 if landscape.route.free else tuning.FIXED_ROUTE_SHARE
    rugged = max(share * tuning.RUGGED_BUDGET * np.sqrt(length * crowd * breadth), smooth)
    # No schedule saves any of the least propulsion. Where that is nearly all, little is at stake.
    avoidable = 1 - problem.propulsion_weight * problem.least_propulsion() / iterate.score[COST]
    stake = min(max(avoidable / tuning.FULL_STAKE, tuning.LEAST_STAKE), 1) ** 2
    eagerness = min(max(ruggedness - tuning.SMOOTH_UP_TO / 2, 0) * tuning.BUDGET_SLOPE, 1)
    return float(smooth + stake * eagerness * (rugged - smooth))
