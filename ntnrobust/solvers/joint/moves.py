"""Changes to a schedule, the most promising first. A stretch is a run of one node's slots."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels.assignment import profits, reassign
from ntnrobust.solvers.joint.kernels.flight import ALONG, HASTE, LENGTH
from ntnrobust.solvers.joint.kernels.records import DEMAND, PROFIT, Plan
from ntnrobust.solvers.joint.kernels.shifting import shift_gains, stretch_edges
from ntnrobust.solvers.joint.landscape import Candidate, Landscape

# A node's cost falls about as this power of its slot count.
STEEPNESS = 3.0


class Moves:
    """The neighbours of one candidate. `least_gain` leaves out those foreseen to gain less."""

    def __init__(self, landscape: Landscape, candidate: Candidate) -> None:
        self._landscape, self._candidate, self._plan = landscape, candidate, candidate.plan
        plan = candidate.plan
        self._served = plan.served[landscape.usable]
        self._counts = np.bincount(self._served)
        # What a node loses, beyond the slot's profit, when it gains or gives up one slot. At its
        # power limit a node hardly responds to its price, but the path would come to its help.
        load = landscape.terms.nodes[:, DEMAND] / self._counts
        profit = np.bincount(plan.served, plan.slots[:, PROFIT]) / self._counts
        smooth = profit * STEEPNESS / (self._counts + STEEPNESS)
        self.crowding: Floats = np.minimum(load * load / (2 * candidate.response), smooth)

    @cached_property
    def _profits(self) -> Floats:
        return profits(self._landscape.terms, self._plan)

    def exchanges(self, least_gain: float) -> Iterator[Plan]:
        """One node's slot given to another node, or swapped for one of that node's."""
        table, served = self._profits[self._landscape.usable], self._served
        gains = table - table[np.arange(len(served)), served, None]
        owned = [(served == node).nonzero()[0] for node in range(len(self._counts))]
        offered = np.array([slots[gains[slots].argmax(axis=0)] for slots in owned])
        gain = np.take_along_axis(gains, offered, axis=0)
        np.fill_diagonal(gain, -np.inf)
        gift = gain - self.crowding[:, None] - self.crowding
        gift[self._counts == 1] = -np.inf
        swap = np.where(np.tri(len(gain), dtype=bool), gain + gain.T, -np.inf)
        for row, taker in _best_first(np.concatenate((gift, swap)), least_gain):
            swapped, donor = divmod(row, len(gain))
            changed = served.copy()
            changed[offered[donor, taker]] = taker
            if swapped:
                changed[offered[taker, donor]] = donor
            yield self._with_schedule(changed)

    def reassignments(self, least_gain: float) -> Iterator[Plan]:
        """Slots given to whom they profit most; then the same, with each node's count kept."""
        threshold = 1e-7 * self._candidate.cost
        for crowding in (self.crowding, self.crowding + np.inf):
            served = self._plan.served.copy()
            if (
                reassign(self._profits, served, self._landscape.usable, crowding, threshold)
                <= least_gain
            ):
                return
            yield self._plan._replace(served=served)

    def shifts(self, amount: int, least_gain: float) -> Iterator[Plan]:
        """Slots taken from one stretch and added to another; the slots between move up.

        On a tour a corner ends a stretch too, and the legs change with the stretches.
        """
        landscape, plan, served = self._landscape, self._plan, self._served
        usable, on_tour = landscape.usable, landscape.route.is_tour
        edges = stretch_edges(served + landscape.nodes * plan.leg[usable] if on_tour else served)
        worth = (plan.slots[:, PROFIT] + self._candidate.steps[:, HASTE])[usable]
        gain = shift_gains(edges, served, self._counts, worth, self.crowding, amount)
        if on_tour:
            leg = plan.leg[usable[edges[:-1]]]
            gain -= amount * self._leg_loss(amount)[leg[:, None], leg]
        for donor, taker in _best_first(gain, least_gain):
            lengths = _moved(edges[1:] - edges[:-1], donor, taker, amount)
            shifted = self._with_schedule(served[edges[:-1]].repeat(lengths))
            yield self._retimed(shifted, leg[donor], leg[taker], amount) if on_tour else shifted

    def retimings(self, amount: int, least_gain: float) -> Iterator[Plan]:
        """Slots taken from one leg of a tour and added to another, under the same schedule."""
        if not self._landscape.route.is_tour:
            return
        leg = self._plan.leg
        haste = np.bincount(leg, self._candidate.steps[:, HASTE]) / np.bincount(leg)
        gain = haste - haste[:, None] - self._leg_loss(amount)
        np.fill_diagonal(gain, -np.inf)
        for donor, taker in _best_first(amount * gain, least_gain):
            yield self._retimed(self._plan, donor, taker, amount)

    def _leg_loss(self, amount: int) -> Floats:
        """The second-order loss per slot that passes from one leg to another."""
        leg, steps = self._plan.leg, self._candidate.steps
        counts = np.bincount(leg)
        bend = np.bincount(leg, steps[:, ALONG] * steps[:, LENGTH] ** 2) / counts**2
        own = 0.5 * amount * np.maximum(bend, 0)
        loss = own[:, None] + own
        loss[counts - amount < self._landscape.route.fewest_slots] = np.inf
        np.fill_diagonal(loss, 0)
        return loss

    def _retimed(self, plan: Plan, donor: int, taker: int, amount: int) -> Plan:
        counts = _moved(np.bincount(plan.leg), donor, taker, amount)
        path, leg = self._landscape.route.steady_path(counts)
        return plan._replace(path=path, leg=leg)

    def _with_schedule(self, served: Ints) -> Plan:
        schedule = self._plan.served.copy()
        schedule[self._landscape.usable] = served
        return self._plan._replace(served=schedule)


def _best_first(gain: Floats, least: float) -> Iterator[tuple[int, int]]:
    """The rows and columns of the gains above `least`, largest first. It uses up the table."""
    while gain.flat[index := int(gain.argmax())] > least:
        gain.flat[index] = -np.inf
        yield divmod(index, gain.shape[1])


def _moved(counts: Ints, donor: int, taker: int, amount: int) -> Ints:
    moved = counts.copy()
    moved[donor] -= amount
    moved[taker] += amount
    return moved
