"""The default solver: schedule, bits, time split, powers and path optimised together."""

from ntnrobust.solvers.joint.solver import clear_cache, propose, warm_up

__all__ = ["clear_cache", "propose", "warm_up"]
