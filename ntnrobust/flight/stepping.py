"""Flights that Python steers, one decision at a time: a user's policy, or an agent in training."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ntnrobust.compilation.decorator import bound
from ntnrobust.flight.kernels.records import NODE_STATE, STATE, Records, Trace
from ntnrobust.flight.kernels.relay import AUTOMATIC, Seats, fly_to_decisions
from ntnrobust.flight.simulator import Simulator
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.policy import Observation
from ntnrobust.sources.world import World

_NO_TRACE = Trace(np.zeros((0, 0), STATE), np.zeros((0, 0, 0)), 1)


class Stepper:
    """Seats for so many flights. `start` them, write their actions, and call a `mover`."""

    def __init__(self, simulator: Simulator, flights: int) -> None:
        self._simulator, by_node = simulator, (flights, simulator.problem.nodes)
        states = np.zeros(flights, STATE)
        self.seats = seats = Seats(
            states,
            np.zeros(by_node, NODE_STATE),
            is_new=np.ones(flights, bool),
            velocity=np.zeros((flights, 2)),
            radio=np.tile(list(AUTOMATIC.values()), (flights, 1)),
            wind=np.zeros((flights, 2)),
            data_left=np.zeros(by_node),
            ground_snr=np.zeros(by_node),
            satellite_snr=np.zeros(flights),
        )
        # Views, in the order of an `Observation`.
        self._seen = (
            *(states[name][:, None].view(float) for name in ("position", "velocity")),
            seats.wind,
            states["battery_left"],
            seats.data_left,
            states["queued"],
            seats.ground_snr,
            seats.satellite_snr,
            states["ended"],
        )

    def mover(
        self, world: World, numbers: Ints, interval: float, trace: Trace = _NO_TRACE
    ) -> Callable[[], int]:
        """`fly_to_decisions` in this world. It sees later changes to `numbers`."""
        known = self._simulator.constants, self._simulator.nodes, world
        return bound(fly_to_decisions, *known, numbers, self.seats, interval, trace)

    def start(self, seats: Ints, first: tuple[Records, Records], numbers: Ints) -> None:
        """Seats these flights of a block, given its `Simulator.first_states`."""
        for records, given in zip((self.seats.states, self.seats.node_states), first, strict=True):
            _as_bytes(records)[seats] = _as_bytes(given)[numbers]
        self.seats.is_new[seats] = True

    def observation(self, time: float | Floats) -> Observation:
        """Flights that did not start together have a `time` each."""
        clock: Any = time, self._simulator.constants.time_limit - time
        return Observation(*clock, *[each.copy() for each in self._seen])


def _as_bytes(records: Records) -> Records:
    """NumPy copies records field by field, and bytes at once."""
    return records.view(np.uint8).reshape(len(records), -1)
