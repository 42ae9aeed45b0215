"""Solves a convex problem with SCS, and decides whether to keep what comes of it.

Each problem is scaled to numbers near 1, compiled once for a design, and solved to 1e-6. SCS's
status is never trusted: the audit decides.
"""

import signal
from collections.abc import Iterable

import cvxpy as cp
import numpy as np
import scs

from ntnrobust.model.arrays import Floats
from ntnrobust.model.audit import TOLERANCE, audit
from ntnrobust.model.design import Design, energy_of
from ntnrobust.model.problem import Problem

ACCURACY = 1e-6
# Limits that cannot be restored exactly afterwards are given to SCS this much tighter.
MARGIN = 1e-4
# The paper's ε₀ and ε₀,₄, which it does not state, relative to the energy.
CONVERGENCE = 1e-5

_SETTINGS = {
    "eps_abs": ACCURACY,
    "eps_rel": ACCURACY,
    "max_iters": 20_000,
    "linear_solver": "qdldl",
}


def solved(program: cp.Problem) -> bool:
    """Sets the variables to SCS's answer, if it has one. That answer may be far from feasible."""
    # `program.solve` would report Ctrl-C, which SCS catches, as an ordinary solver error.
    data, chain, inverse = program.get_problem_data(cp.SCS, enforce_dpp=True)
    while True:
        raw = chain.solve_via_data(program, data, warm_start=True, solver_opts=dict(_SETTINGS))
        if raw["info"]["status_val"] != scs.SIGINT:
            break
        signal.raise_signal(signal.SIGINT)  # returns only if the caller's handler lets work go on
    if raw["info"]["status_val"] not in (scs.SOLVED, scs.SOLVED_INACCURATE):
        return False
    program.unpack(chain.invert(raw, inverse))
    return True


def value_of(variable: cp.Variable) -> Floats:
    """What the last solve left in the variable."""
    return np.asarray(variable.value, dtype=float)


def with_shorter_steps(present: Floats, answer: Floats) -> list[Floats]:
    """SCS's answer and points on the way to it, in case it overshoots a limit and its margin."""
    return [present + part * (answer - present) for part in (1, 0.99, 0.9, 0.5)]


def is_feasible(problem: Problem, design: Design) -> bool:
    return all(slack >= -TOLERANCE / 100 for slack in audit(problem, design).margins.values())


def best_of(problem: Problem, current: Design, candidates: Iterable[Design]) -> Design:
    """The feasible design of least energy. Every step goes through here, so energy never rises."""
    feasible = [design for design in candidates if is_feasible(problem, design)]
    return min([*feasible, current], key=lambda design: energy_of(problem, design).total)


def converged(energy_before: float, energy_after: float) -> bool:
    return energy_before - energy_after <= CONVERGENCE * energy_after
