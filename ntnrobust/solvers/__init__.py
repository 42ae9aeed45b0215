"""Turns a scenario and its nodes into an audited design."""

from ntnrobust.solvers.remedies import remedies
from ntnrobust.solvers.solve import solve

__all__ = ["remedies", "solve"]
