"""The scenarios with a best known energy, and a solve that starts from nothing."""

import json
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust import Scenario, solve
from ntnrobust.model.solution import Solution


@dataclass(frozen=True)
class Case:
    scenario: Scenario
    positions: list[list[float]]
    best_known: float


CASES = {
    case["name"]: Case(Scenario(**case["scenario"]), case["positions_m"], case["energy_j"])
    for case in json.loads(Path(__file__).with_name("best_known.json").read_text())["cases"]
}
PAPER_CASES = [CASES[f"paper-{number}"] for number in (1, 2, 3)]
PAPER_NODES = CASES["paper-1"].positions
_CALLS = count()


def solve_afresh(scenario: Scenario, positions: ArrayLike, solver: str = "joint") -> Solution:
    """An audited design of the robust scheme, with nothing kept from an earlier call."""
    # Work is cached by the problem's numbers, so every call moves the nodes by a further picometre.
    solution = solve(scenario, np.add(positions, 1e-12 * next(_CALLS)), solver=solver)
    if not solution.solved:
        raise RuntimeError(f"a benchmark needs a design, and got {solution}")
    return solution
