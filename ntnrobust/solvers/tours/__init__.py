"""The fixed route of the paper's baseline: the shortest path from start through every node."""

from ntnrobust.solvers.tours.legs import (
    cheapest_leg_slots,
    fewest_leg_slots,
    least_tour_propulsion,
    leg_lengths,
    paced_leg_slots,
    prove_tour_infeasible,
    tour_corners,
    tour_may_fly,
    tour_obstacle,
)
from ntnrobust.solvers.tours.order import shortest_order

__all__ = [
    "cheapest_leg_slots",
    "fewest_leg_slots",
    "least_tour_propulsion",
    "leg_lengths",
    "paced_leg_slots",
    "prove_tour_infeasible",
    "shortest_order",
    "tour_corners",
    "tour_may_fly",
    "tour_obstacle",
]
