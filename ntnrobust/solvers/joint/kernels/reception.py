"""The best use of a slot for one node, within the node's range.

A node is heard only in some rings around it. Outside them a slot may still carry data, at a penalty
that grows with its distance from the nearest ring. That gives the path a slope towards a node that
it does not yet reach. The penalty is a·θ + b·θ²/2 for the share θ of the slot that is used, so only
the nearest few slots carry any data, and their loads follow the price smoothly.
"""

from math import inf, sqrt
from typing import Any

from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.records import (
    CAPPED,
    COST_BY_DISTANCE,
    COST_BY_DISTANCE_TWICE,
    EAST,
    GROUND_COST,
    HIGHEST_RATE,
    LOAD,
    LOAD_BY_DISTANCE,
    LOAD_BY_PRICE,
    NORTH,
    PEAK_SNR,
    PROFIT,
    RANGE_PENALTY,
    RATE,
    SLOTS_NEEDED,
    SMOOTHING,
    UPLINK_RATE,
    Iterate,
    Radio,
    Terms,
)
from ntnrobust.solvers.joint.kernels.slot import (
    IDLE,
    Use,
    best_use,
    effective_distance,
    use_at_floor,
)


@compiled(forceinline=True)
def radio_of(terms: Terms, node: int) -> Radio:
    nodes, shared = terms.nodes, terms.radios
    return Radio(nodes[node, GROUND_COST], shared.compute, nodes[node, HIGHEST_RATE], shared.spread)


@compiled
def beyond_range(terms: Terms, iterate: Iterate, slot: int, node: Any) -> float:
    """The metres to the nearest ring: 0 within one, and negative if it lies further out.

    No penalty can move a waypoint that is fixed, so that is either in range or infinitely far.
    """
    east = iterate.path[slot + 1, 0] - terms.nodes[node, EAST]
    north = iterate.path[slot + 1, 1] - terms.nodes[node, NORTH]
    radius, rings, route = sqrt(east * east + north * north), terms.radios.rings, terms.route
    nearest = inf if rings.shape[1] else 0.0
    for edge in range(0, rings.shape[1], 2):
        beyond = radius - min(max(radius, rings[node, edge]), rings[node, edge + 1])
        nearest = beyond if abs(beyond) < abs(nearest) else nearest
    if slot + 1 < len(iterate.served) and (route.free or len(route.headings)):
        return nearest
    return inf if abs(nearest) > terms.radios.range_margin else 0.0


@compiled(forceinline=True)
def slot_use(
    terms: Terms,
    iterate: Iterate,
    slot: int,
    node: Any,  # unsigned, which spares numba the test for a negative index
    guess: tuple[float, float, float],
    accuracy: float,
) -> Use:
    """The data's columns of Iterate.slots, at the node's price."""
    nodes, uplink, least_snr = terms.nodes, terms.uplink, terms.radios.least_snr
    east = iterate.path[slot + 1, 0] - nodes[node, EAST]
    north = iterate.path[slot + 1, 1] - nodes[node, NORTH]
    distance, slope, bend = effective_distance(terms.law, east, north)
    link = (uplink[slot, 0], uplink[slot, 1], uplink[slot, 2], uplink[slot, 3])
    radio, peak_snr, price = radio_of(terms, node), nodes[node, PEAK_SNR], iterate.price[node]
    at_floor, use = False, IDLE
    if least_snr:
        at_floor, use = use_at_floor(radio, link, least_snr, peak_snr, distance, price, guess)
    if not at_floor:
        use = best_use(radio, link, peak_snr, distance, price, guess, accuracy)
    # The chain rule, from the effective distance to the true one.
    use = (
        use[RATE],
        use[UPLINK_RATE],
        use[CAPPED],
        use[LOAD],
        use[PROFIT],
        use[LOAD_BY_PRICE],
        use[LOAD_BY_DISTANCE] * slope,
        use[COST_BY_DISTANCE] * slope,
        use[COST_BY_DISTANCE_TWICE] * slope * slope + use[COST_BY_DISTANCE] * bend,
    )
    if least_snr == 0 or use[LOAD] == 0:
        return use
    beyond, needed = beyond_range(terms, iterate, slot, node), nodes[node, SLOTS_NEEDED]
    if beyond == inf:
        return IDLE
    radius = max(sqrt(east * east + north * north), 1e-3 * terms.radios.range_margin)
    curvature = iterate.score[RANGE_PENALTY] / max(needed, 1.0) if beyond else 0.0
    return _partly(use, nodes[node, SMOOTHING], min(needed, 1.0), curvature, beyond, radius)


@compiled
def _partly(
    use: Use, smoothing: float, usual: float, curvature: float, beyond: float, radius: float
) -> Use:
    """Takes the best share of the slot. The `usual` share is charged curvature·beyond²/2."""
    charge = 0.5 * curvature * beyond * beyond
    slope = 0.5 * curvature * beyond / radius  # by the squared distance, as is the next
    bend = 0.25 * curvature * (radius - beyond) / (radius * radius * radius)
    linear, square = 0.5 / usual, 1 / (usual * usual)
    profit, stiffness = use[PROFIT] - linear * charge, smoothing + square * charge
    if profit <= 0:
        return IDLE
    share, give = (profit / stiffness, 1 / stiffness) if profit < stiffness else (1.0, 0.0)
    load, by_charge = use[LOAD], share * (linear + 0.5 * square * share)
    marginal = use[COST_BY_DISTANCE] + (linear + square * share) * slope
    return (
        use[RATE],
        use[UPLINK_RATE],
        use[CAPPED],
        share * load,
        share * (profit - 0.5 * stiffness * share),
        share * use[LOAD_BY_PRICE] + give * load * load,
        share * use[LOAD_BY_DISTANCE] - give * load * marginal,
        share * use[COST_BY_DISTANCE] + by_charge * slope,
        share * use[COST_BY_DISTANCE_TWICE] + by_charge * bend - give * marginal * marginal,
    )
