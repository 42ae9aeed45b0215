"""What a source of uncertainty declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ntnrobust.model.causes import Cause
from ntnrobust.sources.sampling import Draws, Effect, FlightPlan
from ntnrobust.sources.truth import Condition, Truth, true_keys
from ntnrobust.sources.world import Timeline, WorldEffect

__all__ = ["Cause", "Condition", "Source", "Truth", "true_keys"]


@dataclass(frozen=True, eq=False)
class Source:
    """One thing in which a flight can differ from the paper's perfect one."""

    name: str
    phrase: str  # its name in a sentence
    cause: Cause
    keys: Mapping[str, Condition]
    stream: int  # of random numbers; every stored result depends on it, so it never changes
    acts: Callable[[Truth], bool]
    ties_slots: Callable[[Truth], bool]  # whether a flight's slots share their luck, if it acts
    effect: Callable[[FlightPlan, Truth, Draws], Effect]  # called only if it acts
    # The same for flights in time, which refuse a source that acts and has none.
    in_time: Callable[[Timeline, Truth, Draws], WorldEffect] | None = None
    # Whether designs know its exact law. If not, a target that it would defeat is refused.
    in_designs: bool = False
    check: Callable[[Truth], object] = lambda truth: None  # raises InputError for a contradiction
    bit_generator: type[np.random.BitGenerator] = np.random.SFC64

    def draws_from(self, draws: Draws) -> Draws:
        """The view of a stress test's draws that reads this source's own stream."""
        return draws.on_stream(self.stream, self.bit_generator)
