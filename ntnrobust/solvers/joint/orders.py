"""Other orders for a schedule's stretches, chosen on a sketch of the flight."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels import sketch as columns
from ntnrobust.solvers.joint.kernels.flight import ACROSS, LENGTH
from ntnrobust.solvers.joint.kernels.ordering import neighbours, settle
from ntnrobust.solvers.joint.kernels.records import PULL, RATE, REACH, TOP_RATE, Plan
from ntnrobust.solvers.joint.kernels.shifting import stretch_edges
from ntnrobust.solvers.joint.kernels.sketch import PIECE_COLUMNS, Sketch, sketch_path
from ntnrobust.solvers.joint.landscape import Candidate, Landscape

SHUFFLE = 2.0  # the places by which a restart moves each stretch, as a standard deviation
LONGEST_RUN = 30  # of stretches that one move rearranges
MOVES_PER_RESTART = 5000
MOST_STRETCHES = 300  # a table of their neighbours grows with the square


def sketch_is_faithful(landscape: Landscape, candidate: Candidate) -> bool:
    """A sketch takes the path to be free, all slots to be alike, and power to be plentiful."""
    plan, terms = candidate.plan, landscape.terms
    nodes = terms.nodes[plan.served]
    distance = terms.radio.altitude_squared + np.sum((plan.path[1:] - nodes[:, :2]) ** 2, axis=1)
    power_use = np.expm1(plan.slots[:, RATE]) * distance / nodes[:, REACH]
    alike = np.ptp(terms.uplink[:, TOP_RATE]) == 0
    return bool(not landscape.route.is_tour and alike and power_use.max() < 0.9)


class Orders:
    """Plans come best first. With `halves`, each half of a stretch can move on its own."""

    def __init__(self, landscape: Landscape, candidate: Candidate, halves: bool = False) -> None:
        self._landscape, self._plan = landscape, candidate.plan
        served = candidate.plan.served[landscape.usable]
        edges = stretch_edges(served)
        if halves:
            edges = np.unique(np.concatenate((edges, (edges[1:] + edges[:-1]) // 2)))
        self._owner, self._lengths = served[edges[:-1]], edges[1:] - edges[:-1]
        self._sketch = _sketch(landscape, candidate, self._owner, self._lengths, 1 if halves else 2)
        self._present = np.arange(len(self._owner))
        self._moves = _moves(len(self._owner), 2 if halves else 1)

    def nearby(self, most_loss: float) -> Iterator[Plan]:
        """A run of stretches reversed, or one stretch moved, unless foreseen to lose more."""
        if len(self._present) <= MOST_STRETCHES:
            yield from self._plans(*neighbours(self._sketch, self._present, self._moves), most_loss)

    def settled(self, restarts: int, margin: float) -> Iterator[Plan]:
        """Orders that no move improves, reached from the present one and from shuffled ones."""
        orders = _shuffled(len(self._present), restarts).copy()
        costs = settle(self._sketch, orders, self._moves, restarts * MOVES_PER_RESTART)
        return self._plans(orders, costs - costs.min(), margin)

    @cached_property
    def _sketch_error(self) -> Floats:
        """Other orders' paths are off by much the same as the present one's."""
        return self._plan.path - sketch_path(self._sketch, self._present, self._landscape.slots)

    def _plans(self, orders: Ints, losses: Floats, most_loss: float) -> Iterator[Plan]:
        landscape, plan = self._landscape, self._plan
        for index in losses.argsort(kind="stable"):
            if not losses[index] <= most_loss:
                return
            order, served = orders[index], plan.served.copy()
            served[landscape.usable] = self._owner[order].repeat(self._lengths[order])
            path = plan.path
            if not landscape.route.is_tour:
                path = sketch_path(self._sketch, order, landscape.slots) + self._sketch_error
            yield Plan(served, path, plan.leg, plan.price, plan.slots)


def _sketch(
    landscape: Landscape, candidate: Candidate, owner: Ints, lengths: Ints, parts: int
) -> Sketch:
    """Its springs and its cost of flying are those that the candidate's descent ended with."""
    plan, usable, craft = candidate.plan, landscape.usable, landscape.terms.craft
    pull = np.bincount(plan.served, plan.slots[:, PULL]) / np.bincount(owner, lengths)
    steps = candidate.steps[:, LENGTH]
    step = max(steps.sum() / len(steps), 1e-3 * craft.max_step)
    # Limits that bind tighten the path beyond what the air's drag does.
    tension = candidate.steps[:, ACROSS] @ steps / (3 * len(steps) * step**2)
    drag = max(craft.weight * craft.drag, tension, 1e-6 * candidate.cost / (len(steps) * step**3))

    table = np.zeros((len(owner) + 2, PIECE_COLUMNS))
    busy = table[:-2]
    busy[:, columns.SLOTS] = lengths * ((usable[-1] + 1 - usable[0]) / len(usable) / parts)
    table[-2:, columns.SLOTS] = usable[0], len(steps) - 1 - usable[-1]
    busy[:, columns.WEIGHT] = lengths * pull[owner] / parts
    busy[:, columns.EAST : columns.NORTH + 1] = landscape.terms.nodes[owner, :2]
    per_slot = 1 / np.maximum(table[:, columns.SLOTS], 0.5)
    table[:, columns.MEAN] = 0.5 + 0.5 * np.minimum(per_slot, 1)
    table[:, columns.SPREAD] = table[:, columns.WEIGHT] * np.maximum(1 - per_slot**2, 0) / 12
    table[:, columns.CUBIC] = drag * per_slot**2
    table[:, columns.SPRING] = 1.5 * drag * step * per_slot
    pieces = np.empty((parts * len(owner) + 3, PIECE_COLUMNS))
    return Sketch(plan.path[[0, -1]], table, parts, pieces)


@lru_cache(maxsize=64)
def _shuffled(stretches: int, count: int) -> Ints:
    """The present order and some others, the same ones every time."""
    jumps = np.random.default_rng(0).normal(0, SHUFFLE, (count, stretches))
    jumps[0] = 0
    return np.argsort(np.arange(stretches) + jumps, axis=1)


@lru_cache(maxsize=64)
def _moves(stretches: int, most_rolled: int) -> Ints:
    """Every reversal of a run, and every roll by a few places either way; long runs first."""
    moves = [
        (first, length, roll)
        for length in range(min(stretches, LONGEST_RUN), 1, -1)
        for first in range(stretches + 1 - length)
        for roll in range(length if length > 2 else 1)
        if min(roll, length - roll) <= most_rolled
    ]
    return np.array(moves, np.int64).reshape(-1, 3)
