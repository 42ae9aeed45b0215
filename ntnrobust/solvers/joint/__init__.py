"""The default solver: schedule, bits, time split, powers and path optimised together."""

from ntnrobust.model.design import Link
from ntnrobust.model.problem import build_problem
from ntnrobust.model.scenario import Scenario
from ntnrobust.solvers.joint.solver import propose, shortlist_of

__all__ = ["clear_cache", "propose", "warm_up"]


def clear_cache() -> None:
    """Forgets the searches done so far."""
    shortlist_of.cache_clear()


def warm_up() -> None:
    """Compiles the kernels, or loads them from disk, by solving a tiny problem."""
    problem = build_problem(Scenario(slots=4, antennas=1, data_mbit=1), [[0, 0], [300, 300]])
    propose(problem, Link(1.0, problem.antenna_amplitude.astype(complex)), "optimized")
