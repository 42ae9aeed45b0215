"""A design that is tried for a mission's target."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ntnrobust.model.design import Design
from ntnrobust.model.solution import Solution
from ntnrobust.stress.exposure import Exposure
from ntnrobust.stress.failure_bounds import HEADROOM, LinkFailure, link_failure


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design, and its chances of failure. The wind is independent of the links."""

    solution: Solution
    exposure: Exposure
    target: float
    seed: np.random.SeedSequence
    roughly: bool = False  # whether a short simulation will do

    @property
    def design(self) -> Design:
        return self.exposure.plan.design

    @cached_property
    def wind(self) -> float:
        return HEADROOM * self.solution.problem.wind_failure(self.design.position)

    @property
    def room(self) -> float:
        """The most that the links may fail."""
        return (self.target - self.wind) / (1 - self.wind)

    @cached_property
    def links(self) -> LinkFailure:
        # Where the wind leaves next to nothing, the links cannot be told from that anyway.
        return link_failure(
            self.exposure, max(self.room, 0.1 * self.target), self.seed, self.roughly
        )

    @property
    def meets_target(self) -> bool:
        return self.links.bound <= self.room

    @property
    def ground(self) -> float:
        """The part of the links' failure that a ground margin can remove."""
        return max(self.links.expected - self.links.satellite, 1e-3 * self.links.expected, 1e-300)

    @property
    def filled(self) -> float:
        """That part, over what the wind and the satellite leave for it."""
        left = self.room - self.links.satellite
        return self.ground / left if left > 0 else np.inf

    @property
    def ground_epsilon(self) -> float:
        return self.solution.problem.ground_epsilon or 1.0

    @property
    def wind_epsilon(self) -> float:
        return self.solution.problem.wind_epsilon or 1.0
