"""The default solver: schedule, bits, time split, powers and path optimised together.

`docs/search.md` explains the method. `tests/solvers/joint/test_kernels.py` checks the kernels
alone: derivatives against finite differences, the linear solve against a dense one, and one slot
against SciPy. Other tests compare the solver with exhaustive search over the schedules of tiny
problems, with IPOPT on its final schedule while each limit binds, and with feasible designs planted
in random scenarios.
"""

from ntnrobust.solvers.joint.solver import clear_cache, propose, warm_up

__all__ = ["clear_cache", "propose", "warm_up"]
