"""Turns a scenario and its nodes into an audited design."""

from ntnrobust.solvers.remedies import remedies
from ntnrobust.solvers.solve import joint_design, solve
from ntnrobust.solvers.users import SolverResult, evaluate

__all__ = ["SolverResult", "evaluate", "joint_design", "remedies", "solve"]
