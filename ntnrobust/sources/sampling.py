"""What a source works with: the planned flight, its random numbers, and the drawn flights."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from copy import copy
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ntnrobust.model import channel
from ntnrobust.model.arrays import Complexes, Floats, Ints
from ntnrobust.model.design import Design
from ntnrobust.model.problem import Problem
from ntnrobust.model.rain import RainYear
from ntnrobust.model.scenario import Scenario

Value = TypeVar("Value")
Keys = NDArray[np.uint64]


@dataclass(frozen=True, eq=False)
class FlightPlan:
    """A design, and the satellite channel and weather that it is flown in."""

    design: Design
    problem: Problem
    scenario: Scenario  # the true one, with all its slots, even if the design takes fewer
    weather: RainYear | None = None  # with an entry for each slot

    @cached_property
    def busy(self) -> Ints:
        """The slots that carry data."""
        return np.flatnonzero(self.design.offloaded_bits > 0)

    @cached_property
    def received(self) -> Complexes:
        """b̄·α, with a leading slot axis if the beam has one."""
        amplitudes = channel.antenna_amplitudes(self.scenario)
        return (np.conj(self.design.beam) * amplitudes).astype(complex)

    @cached_property
    def nodes(self) -> Ints:
        """The node of each busy slot."""
        return self.design.served_node[self.busy].astype(np.int64)

    @cached_property
    def waypoints(self) -> Floats:
        """Where the UAV is in each busy slot."""
        return self.design.position[1:][self.busy]

    @cached_property
    def offsets(self) -> Floats:
        """From the listed place of each busy slot's node to the UAV, east and north."""
        return self.waypoints - self.problem.node_position[self.nodes]

    @cached_property
    def squared_range(self) -> Floats:
        """The square of that horizontal distance, as a row."""
        return np.sum(self.offsets**2, axis=1)[None]


_ONE, _CLEAR, _CALM = np.ones((1, 1)), np.zeros((1, 1), dtype=bool), np.zeros((1, 2))


class Flights:
    """A block of drawn flights. They begin perfect, and each source that acts changes them.

    An array has a row for each flight and a column for each busy slot; one row or one column
    stands for all. Arrays are shared between designs, so a source replaces one and never writes
    into it.
    """

    array_loss: Floats  # the share of the aligned gain that is lost, in each of all the slots
    satellite_fade: Floats = _ONE  # a factor on the gain that the design counted on
    blocked: NDArray[np.bool_] = _CLEAR
    ground_fade: Floats = _ONE  # a factor on the gain of free space
    wind: Floats = _CALM  # its columns are east and north, in m/s
    power_factor: Floats = np.ones(1)  # on the propulsion, with an entry for each flight

    def __init__(self, squared_range: Floats) -> None:
        self.squared_range = squared_range  # horizontal, from the node to the UAV


Effect = Callable[[Flights], None]


def drawn_flights(effects: Iterable[Effect], squared_range: Floats = _ONE) -> Flights:
    """The current block of flights, after each of these effects."""
    flights = Flights(squared_range)
    for effect in effects:
        effect(flights)
    return flights


class Draws:
    """Random numbers, a block of flights at a time, common to all designs that are flown together.

    A stream is one sequence however it is cut into blocks, so more flights only continue it.
    """

    def __init__(self, seed: np.random.SeedSequence, flights: int, block: int) -> None:
        self._seed, self._flights, self._block = seed, flights, min(block, flights)
        self._size = [0]  # of the current block; a list, since the views share it
        self._shared: dict[Hashable, Any] = {}
        self._stream: tuple[int, type[np.random.BitGenerator]] = 0, np.random.SFC64

    def on_stream(self, number: int, bit_generator: type[np.random.BitGenerator]) -> Self:
        view = copy(self)
        view._stream = number, bit_generator
        return view

    def normal(self, *shape: int) -> Callable[[], Floats]:
        """A function that gives the block's standard normal scores, of shape (flights, *shape)."""
        generator, buffer = self._generator(), np.empty((self._block, *shape))
        size = self._size  # a function that held `self` would keep its memory until a collection
        return self.shared(
            ("normal", shape), lambda: generator.standard_normal(out=buffer[: size[0]])
        )

    def keys(self) -> Callable[[], Keys]:
        """A function that gives 64 random bits for each flight of the block, for `hashing`."""
        bits, size = self._generator().bit_generator, self._size
        return self.shared("keys", lambda: np.asarray(bits.random_raw(size[0])))

    def _generator(self) -> np.random.Generator:
        number, bit_generator = self._stream
        # `spawn` would change the seed, and a second test with it would face other draws.
        seed = np.random.SeedSequence(self._seed.entropy, spawn_key=(*self._seed.spawn_key, number))
        return np.random.Generator(bit_generator(seed))

    def shared(self, key: Hashable, compute: Callable[[], Value]) -> Callable[[], Value]:
        """`compute`, run once in each block for all designs that give this source the same key."""
        return self._shared.setdefault((self._stream, key), cache(compute))

    def blocks(self) -> Iterator[int]:
        """Moves on to each block in turn, and gives its number of flights."""
        for done in range(0, self._flights, self._block):
            self._size[0] = min(self._block, self._flights - done)
            for each in self._shared.values():
                each.cache_clear()
            yield self._size[0]
