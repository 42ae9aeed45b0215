"""Changes to a schedule, the most promising first."""

from collections.abc import Iterator

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels.assignment import profits, reassign
from ntnrobust.solvers.joint.kernels.flight import ALONG, HASTE, LENGTH
from ntnrobust.solvers.joint.kernels.records import DEMAND, PROFIT, Plan
from ntnrobust.solvers.joint.landscape import Candidate, Landscape


def stretch_edges(labels: Ints) -> Ints:
    """Where each run of equal labels begins, and where the last one ends."""
    return np.flatnonzero(np.concatenate(([True], labels[1:] != labels[:-1], [True])))


def crowding(landscape: Landscape, candidate: Candidate) -> Floats:
    """What a node loses, beyond the slot's profit, when it gains or gives up one slot."""
    load = landscape.terms.nodes[:, DEMAND] / landscape.slot_counts(candidate.plan.served)
    return load * load / (2 * candidate.response)


def reassignments(landscape: Landscape, candidate: Candidate) -> Iterator[tuple[Plan, float]]:
    """Slots given to whom they profit most, with the gain foreseen. The later ones dare less."""
    plan = candidate.plan
    table = profits(landscape.terms, plan)
    penalty = crowding(landscape, candidate)
    for caution in (1.0, np.inf):
        served = plan.served.copy()
        gain = reassign(table, served, landscape.usable, caution * penalty, 1e-7 * candidate.cost)
        if gain <= 0:
            return
        yield plan._replace(served=served), gain


def reorderings(landscape: Landscape, candidate: Candidate) -> Iterator[Plan]:
    """A run of stretches reversed, or one stretch moved, in order of the detour that it takes."""
    plan, usable = candidate.plan, landscape.usable
    served, path = plan.served[usable], plan.path
    edges = stretch_edges(served)
    count = len(edges) - 1
    nodes = landscape.terms.nodes[served[edges[:-1]], :2]
    passing = path[usable[(edges[:-1] + edges[1:]) // 2] + 1]
    points = np.concatenate((path[:1], (nodes + passing) / 2, path[-1:])) @ [1, 1j]
    apart = np.abs(points[:, None] - points)
    legs = np.diagonal(apart, 1)
    first, second = np.indices((count, count + 1))

    # Stretch i is point i + 1. Gap j lies between points j and j + 1, before stretch j.
    reverse = apart[:-2, :-1] + apart[1:-1, 1:] - legs[:-1, None] - legs
    reverse[second < first + 2] = np.inf
    saved = legs[:-1] + legs[1:] - np.diagonal(apart, 2)
    move = apart[1:-1, :-1] + apart[1:-1, 1:] - legs - saved[:, None]
    move[(second > first - 2) & (second < first + 3)] = np.inf
    for moved, stretch, gap in _best_first(np.array([reverse, move]), np.inf):
        begin, end, place = edges[stretch], edges[stretch + 1], edges[gap]
        changed = served.copy()
        if not moved:
            changed[begin:place] = served[begin:place][::-1]
        elif place < begin:
            changed[place:end] = np.concatenate((served[begin:end], served[place:begin]))
        else:
            changed[begin:place] = np.concatenate((served[end:place], served[begin:end]))
        yield _with_schedule(plan, usable, changed)


def shifts(
    landscape: Landscape, candidate: Candidate, amount: int, margin: float
) -> Iterator[Plan]:
    """Slots taken from one stretch and added to another; the slots between move up.

    On a tour a corner ends a stretch too, and the legs change with it. Shifts that are foreseen
    to lose more than `margin` are left out.
    """
    plan, usable, route = candidate.plan, landscape.usable, landscape.route
    served = plan.served[usable]
    edges = stretch_edges(served + landscape.nodes * plan.leg[usable] if route.is_tour else served)
    owner, lengths = served[edges[:-1]], np.diff(edges)
    worth = (plan.slots[:, PROFIT] + candidate.steps[:, HASTE])[usable]
    worth = np.add.reduceat(worth, edges[:-1]) / lengths
    penalty = amount * crowding(landscape, candidate)[owner]
    loss = worth[:, None] - worth + (penalty[:, None] + penalty) * (owner[:, None] != owner)
    loss[(np.bincount(served)[owner] <= amount) | (lengths < amount)] = np.inf
    np.fill_diagonal(loss, np.inf)
    if route.is_tour:
        leg = plan.leg[usable[edges[:-1]]]
        loss += _leg_loss(landscape, candidate, amount)[np.ix_(leg, leg)]
    for donor, taker in _best_first(amount * loss, margin):
        shifted = _with_schedule(
            plan, usable, np.repeat(owner, _moved(lengths, donor, taker, amount))
        )
        yield (
            _retimed(landscape, shifted, leg[donor], leg[taker], amount)
            if route.is_tour
            else shifted
        )


def retimings(
    landscape: Landscape, candidate: Candidate, amount: int, margin: float
) -> Iterator[Plan]:
    """Slots taken from one leg of a tour and added to another, under the same schedule."""
    if not landscape.route.is_tour:
        return
    leg = candidate.plan.leg
    haste = np.bincount(leg, candidate.steps[:, HASTE]) / np.bincount(leg)
    loss = haste[:, None] - haste + _leg_loss(landscape, candidate, amount)
    np.fill_diagonal(loss, np.inf)
    for donor, taker in _best_first(amount * loss, margin):
        yield _retimed(landscape, candidate.plan, donor, taker, amount)


def _leg_loss(landscape: Landscape, candidate: Candidate, amount: int) -> Floats:
    """The second-order loss per slot that passes from one leg to another."""
    leg, steps = candidate.plan.leg, candidate.steps
    counts = np.bincount(leg)
    bend = np.bincount(leg, steps[:, ALONG] * steps[:, LENGTH] ** 2) / counts**2
    penalty = 0.5 * amount * np.maximum(bend, 0)
    loss = penalty[:, None] + penalty
    loss[counts - amount < landscape.route.fewest_slots] = np.inf
    np.fill_diagonal(loss, 0)
    return loss


def _best_first(loss: Floats, margin: float) -> Iterator[tuple[int, ...]]:
    """The indices of the losses below the margin, in rising order."""
    flat = loss.ravel()
    below = np.flatnonzero(flat < margin)
    for index in below[np.argsort(flat[below], kind="stable")]:
        yield tuple(map(int, np.unravel_index(index, loss.shape)))


def _moved(counts: Ints, donor: int, taker: int, amount: int) -> Ints:
    moved = counts.copy()
    moved[donor] -= amount
    moved[taker] += amount
    return moved


def _retimed(landscape: Landscape, plan: Plan, donor: int, taker: int, amount: int) -> Plan:
    path, leg = landscape.route.steady_path(_moved(np.bincount(plan.leg), donor, taker, amount))
    return plan._replace(path=path, leg=leg)


def _with_schedule(plan: Plan, usable: Ints, served: Ints) -> Plan:
    schedule = plan.served.copy()
    schedule[usable] = served
    return plan._replace(served=schedule)
