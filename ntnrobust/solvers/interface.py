"""What every solver is given and gives back."""

from dataclasses import dataclass
from typing import Protocol

from ntnrobust.model.design import Design, Link
from ntnrobust.model.problem import Problem


@dataclass(frozen=True)
class Proposal:
    """A design that is yet to be audited, and the energy after each outer iteration."""

    design: Design
    energy_trace: list[float]


class Solver(Protocol):
    def __call__(self, problem: Problem, link: Link, route: str, effort: int) -> Proposal | None:
        """The best design found, or None. It depends on the arguments alone."""
