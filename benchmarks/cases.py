"""The scenarios with a best known energy, and a solve that starts from nothing."""

import json
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust import Scenario, solve
from ntnrobust.model.solution import Solution


@dataclass(frozen=True)
class Case:
    scenario: Scenario
    positions: list[list[float]]
    best_known: float


def _read(name: str) -> dict[str, Case]:
    cases = json.loads(Path(__file__).with_name(f"{name}.json").read_text())["cases"]
    return {
        c["name"]: Case(Scenario(**c["scenario"]), c["positions_m"], c["energy_j"]) for c in cases
    }


# The energies of the first two are those of the robust scheme, and the others of the nonrobust one.
CASES, FLYABLE, WIDE, OUTDOORS = map(_read, ("best_known", "flyable", "wide", "outdoors"))
PAPER_CASES = [CASES[f"paper-{number}"] for number in (1, 2, 3)]
PAPER_NODES = CASES["paper-1"].positions
_CALLS = count()


def solve_afresh(scenario: Scenario, positions: ArrayLike, **method: Any) -> Solution:
    """An audited design, with nothing kept from an earlier call."""
    # Work is cached by the problem's numbers, so every call moves the nodes by a further picometre.
    solution = solve(scenario, np.add(positions, 1e-12 * next(_CALLS)), **method)
    if not solution.solved:
        raise RuntimeError(f"a benchmark needs a design, and got {solution}")
    return solution
