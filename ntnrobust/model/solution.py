"""What solving a scenario gives: an audited design, or the reason why there is none."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.audit import Audit
from ntnrobust.model.design import Design
from ntnrobust.model.display import html_table
from ntnrobust.model.problem import TOLERANCE, Problem
from ntnrobust.model.scenario import Scenario

ROUTES = ("optimized", "tour")
MAX_EFFORT = 1000
# The arguments of `solve` that a study need not sweep, with their defaults.
UNSWEPT: dict[str, Any] = {"route": "optimized", "solver": "joint", "effort": 1}

# The margins that `mission_epsilon` can choose, with the unit and the meaning of each.
MARGINS = {
    "ground_epsilon": ("1", "ground outage target"),
    "wind_epsilon": ("1", "wind failure target"),
    "ground_slack_db": ("dB", "slack of the ground link"),
    "rain_exceedance": ("1", "share of the year beyond the weather margin"),
    "battery_reserve": ("1", "share of the propulsion kept in reserve"),
    "time_reserve": ("1", "share of the duration kept in reserve"),
}

# The cube has room for this many entries of `energy_trace`.
MAX_TRACE = 32

_LIMITS = (
    *("speed", "acceleration", "battery", "wind"),
    *("node_power", "node_rate", "processor", "uav_power"),
)


class Status(IntEnum):
    """How a solve, or a cell of a study, has ended. The numbers are those of the cube's ``status``.

    Attributes
    ----------
    PENDING
        The cell is not computed yet.
    SOLVED
        There is a design, and it has passed the audit.
    INFEASIBLE
        A bound proves that there is no design.
    NOT_FOUND
        The solver found none, but there may be one.
    ERROR
        The cell raised an exception or missed its deadline. The next run tries it again.

    Examples
    --------
    >>> from ntnrobust import Status
    >>> print(Status(3), Status.SOLVED == 1)
    not_found True
    """

    PENDING = 0
    SOLVED = 1
    INFEASIBLE = 2
    NOT_FOUND = 3
    ERROR = 4

    def __str__(self) -> str:
        return self.name.lower()


class RareStatus(IntEnum):
    """What became of the estimate of a rare outage, numbered as the cube's `rare_status`."""

    ESTIMATED = 0
    NOT_CONVERGED = 1
    NOT_COVERED = 2  # drawn rain

    def __str__(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What `solve` returns: an audited design, or the reason why there is none.

    Attributes
    ----------
    scenario : Scenario
        As it was given.
    problem : Problem
        The scenario and the nodes in SI units, as a solver sees them. With a design, it has the
        slots that are flown and the data that is collected.
    status : Status
        Solved, infeasible or not found.
    reason : str
        Why it is not solved, or else empty.
    design : Design or None
        Every decision of the flight; None unless it is solved.
    audit : Audit or None
        The parts of the energy and the margin of each limit, as `evaluate` gives them.
    energy_trace : numpy.ndarray
        The weighted energy in J as the solver went on.
    records : dict of str to float
        The numbers that your solver has returned in a `SolverResult`.
    data_share : float
        The share of every node's data that is collected. It is below 1 only for
        ``objective = "data"``, and NaN with no design.
    margins : dict of str to float
        What ``mission_epsilon`` has chosen for each margin that could help, or NaN for none:
        ``ground_epsilon``, ``ground_slack_db``, ``wind_epsilon``, ``rain_exceedance``, and the
        shares ``battery_reserve`` and ``time_reserve``.

    Examples
    --------
    >>> import ntnrobust
    >>> scenario = ntnrobust.Scenario(slots=20, data_mbit=60)
    >>> solution = ntnrobust.solve(scenario, [[200, 300]], scheme="nonrobust")
    >>> solution.status is ntnrobust.Status.SOLVED, solution.audit.passed
    (True, True)
    >>> solution.energy == solution.audit.energy.total
    True
    """

    scenario: Scenario
    problem: Problem
    status: Status
    reason: str = ""
    design: Design | None = None
    audit: Audit | None = None
    energy_trace: Floats = field(default_factory=lambda: np.empty(0))
    records: Mapping[str, float] = field(default_factory=dict)
    data_share: float = 1.0
    margins: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.design is None:
            vars(self)["data_share"] = np.nan

    @property
    def solved(self) -> bool:
        """Whether there is a design."""
        return self.status is Status.SOLVED

    @property
    def energy(self) -> float:
        """The weighted total in J, or NaN with no design. ``audit.energy`` has its four parts."""
        return self.audit.energy.total if self.audit else np.nan

    @property
    def duration_s(self) -> float:
        """The time of the flight, which a free duration has chosen; NaN with no design."""
        if not self.solved:
            return np.nan
        return self.scenario.duration_s * (self.problem.slots / self.scenario.slots)

    def _chosen(self) -> dict[str, float]:
        chosen = {name: value for name, value in self.margins.items() if value > 0}
        if self.scenario.chooses_duration or "time_reserve" in chosen:
            chosen["duration_s"] = self.duration_s
        return chosen | (
            {"data_share": self.data_share} if self.scenario.objective == "data" else {}
        )

    def __repr__(self) -> str:
        chosen = "".join(f", {name}={value:.6g}" for name, value in self._chosen().items())
        detail = f"energy={self.energy:.6f} J{chosen}" if self.solved else self.reason
        return f"Solution({self.status}: {detail})"

    def _repr_html_(self) -> str:
        rows = {} if self.solved else {"Reason": self.reason}
        if self.audit:
            energy, margins = self.audit.energy, self.audit.margins
            # The others hold with equality in any good design, and so tell nothing.
            binding = [name for name in _LIMITS if margins.get(name, 1) < 100 * TOLERANCE]
            rows |= {
                "Weighted energy": f"{energy.total:,.6g} J",
                "Nodes' transmitters": f"{energy.ground:,.4g} J",
                "Computing": f"{energy.compute:,.4g} J",
                "Forwarding": f"{energy.forward:,.4g} J",
                "Propulsion": f"{energy.propulsion:,.0f} J of {self.problem.battery:,.0f} J",
                "Limits that bind": ", ".join(binding) or "none",
            }
            if not self.problem.forwards:
                del rows["Computing"], rows["Forwarding"]
            rows |= {name: f"{value:,.6g}" for name, value in self._chosen().items()}
        rows |= {name: f"{value:,.6g}" for name, value in self.records.items()}
        return html_table(f"Solution: {self.status}", rows)
