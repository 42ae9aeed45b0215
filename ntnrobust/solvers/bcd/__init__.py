"""The paper's Algorithm 1: block coordinate descent, in cvxpy with SCS."""

from ntnrobust.solvers.bcd.algorithm import propose

__all__ = ["propose"]
