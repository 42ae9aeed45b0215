"""Turns a scenario and its nodes into an audited design."""

from ntnrobust.solvers.solve import solve

__all__ = ["solve"]
