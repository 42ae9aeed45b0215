"""First schedules for the search, each serving the nodes one after another."""

from collections.abc import Iterator

import numpy as np

from ntnrobust.model.arrays import Ints
from ntnrobust.solvers.joint.kernels.records import DEMAND, REACH, TOP_RATE, Plan
from ntnrobust.solvers.joint.landscape import Landscape
from ntnrobust.solvers.joint.routes import NO_LEGS
from ntnrobust.solvers.tours import shortest_order


def first_plans(landscape: Landscape) -> Iterator[Plan]:
    problem, route = landscape.problem, landscape.route
    order = shortest_order(problem.start, landscape.terms.nodes[:, :2], problem.finish)
    served = schedule_in_order(landscape, order)
    if not route.is_tour:
        straight = np.linspace(problem.start, problem.finish, problem.slots + 1)
        yield landscape.fresh_plan(served, straight, NO_LEGS)
        return
    yield landscape.fresh_plan(served, *route.steady_path(route.cheapest_slots))
    spare = problem.slots - route.fewest_slots.sum()
    even = np.diff(np.linspace(0, spare, len(route.headings) + 1).round()).astype(np.int64)
    yield landscape.fresh_plan(served, *route.steady_path(route.fewest_slots + even))


def schedule_in_order(landscape: Landscape, order: Ints) -> Ints:
    """One stretch of slots per node, with capacity in proportion to the node's demand."""
    terms, usable = landscape.terms, landscape.usable
    nodes, radio = terms.nodes[order], terms.radio
    intake = np.minimum(radio.cpu_rate, np.log1p(nodes[:, REACH] / radio.altitude_squared))
    uplink = terms.uplink[usable, TOP_RATE]
    need = nodes[:, DEMAND] * (1 / intake + 1 / uplink.mean())
    counts = np.maximum(np.floor(need / need.sum() * len(usable)), 1).astype(np.int64)
    while (spare := len(usable) - counts.sum()) > 0:
        counts[np.argsort(-need / (counts + 0.5), kind="stable")[:spare]] += 1
    while counts.sum() > len(usable):
        counts[np.argmin(np.where(counts > 1, need / (counts - 0.5), np.inf))] -= 1
    ends = np.cumsum(counts)
    if np.ptp(uplink) > 0:
        capacity = np.cumsum(1 / (1 / uplink + 1 / intake.mean()))
        ends = np.searchsorted(capacity, capacity[-1] * (ends - 0.5) / len(usable)) + 1
        # Keeps at least one slot for every node.
        rank = np.arange(1, len(order) + 1)
        spare_before = np.clip(ends - rank, 0, len(usable) - len(order))
        ends = np.maximum.accumulate(spare_before) + rank
    return np.repeat(order, np.diff(usable[ends[:-1]], prepend=0, append=landscape.slots))
