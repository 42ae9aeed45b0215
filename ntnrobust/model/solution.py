"""What solving a scenario gives: an audited design, or the reason why there is none."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.audit import Audit
from ntnrobust.model.design import Design
from ntnrobust.model.problem import Problem
from ntnrobust.model.scenario import Scenario

ROUTES = ("optimized", "tour")
MAX_EFFORT = 1000
# The arguments of `solve` that a study need not sweep, with their defaults.
UNSWEPT: dict[str, Any] = {"route": "optimized", "solver": "joint", "effort": 1}

# The cube has room for this many entries of `energy_trace`.
MAX_TRACE = 32


class Status(IntEnum):
    """The numbers are those of the cube's `status`."""

    PENDING = 0
    SOLVED = 1
    INFEASIBLE = 2
    NOT_FOUND = 3
    ERROR = 4

    def __str__(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """`design` and `audit` are None, and `energy` is NaN, unless the status is solved."""

    scenario: Scenario
    problem: Problem
    status: Status
    reason: str = ""
    design: Design | None = None
    audit: Audit | None = None
    energy_trace: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def solved(self) -> bool:
        return self.status is Status.SOLVED

    @property
    def energy(self) -> float:
        """The weighted total in joules. `audit.energy` has its four parts."""
        return self.audit.energy.total if self.audit else np.nan

    def __repr__(self) -> str:
        detail = f"energy={self.energy:.6f} J" if self.solved else self.reason
        return f"Solution({self.status}: {detail})"
