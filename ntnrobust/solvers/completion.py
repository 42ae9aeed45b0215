"""The best design along a path that is given, and why there is none for a path that is refused."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.audit import audit, faults_of, path_margins
from ntnrobust.model.design import Design, Link, energy_of
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.problem import TOLERANCE, Problem
from ntnrobust.solvers.covering import covering_schedules
from ntnrobust.solvers.joint.given_path import design_along
from ntnrobust.solvers.users import copied

MOST_COMPLETED = 12  # of the schedules that the search for feasibility finds


@dataclass
class Refusals:
    """How many paths `complete_design` refused, and what was wrong with the nearest miss."""

    count: int = 0
    excess: float = np.inf
    fault: str = ""

    @property
    def reason(self) -> str:
        """Words for a cell's reason; empty if no path was refused."""
        if self.count > 1:
            return f"complete_design refused {self.count:,} paths; the nearest {self.fault}"
        return f"complete_design refused a path that {self.fault}" if self.count else ""


_REFUSALS: ContextVar[Refusals] = ContextVar("refusals")


@contextmanager
def refusals() -> Iterator[Refusals]:
    """Gathers the refusals of `complete_design` within the block, in this thread."""
    token = _REFUSALS.set(seen := Refusals())
    try:
        yield seen
    finally:
        _REFUSALS.reset(token)


def complete_design(
    problem: Problem, link: Link, position: ArrayLike, served_node: ArrayLike | None = None
) -> Design | None:
    """Find the schedule, data, time split and powers of least energy along a given path.

    Parameters
    ----------
    problem : Problem
        As your solver is given it.
    link : Link
        Likewise: the beam, and the array gain that the design may count on.
    position : array_like of shape (slots + 1, 2)
        The waypoints in m, from ``problem.start`` to ``problem.finish``.
    served_node : array_like of shape (slots,), optional
        Each slot's node, counted from 0. By default the schedule is searched for.

    Returns
    -------
    Design or None
        A design that passes the audit. None if the path breaks a limit by more than one part in a
        million, or if no way was found to deliver the data along it. If your solver then returns
        None, the reason of its result names the limit and the excess of the nearest miss.

    Raises
    ------
    InputError
        If an argument has the wrong type or shape, or holds NaN or an unknown node.

    Examples
    --------
    >>> import numpy as np, ntnrobust
    >>> def straight(problem, link, rng):
    ...     path = np.linspace(problem.start, problem.finish, problem.slots + 1)
    ...     return ntnrobust.complete_design(problem, link, path)
    >>> scenario = ntnrobust.Scenario(slots=20, data_mbit=60)
    >>> ntnrobust.solve(scenario, [[200, 300]], scheme="nonrobust", solver=straight).solved
    True
    """
    if not isinstance(problem, Problem) or not isinstance(link, Link):
        raise InputError("complete_design takes a Problem and a Link, as a solver is given them")
    path = _numbers("position", position, (problem.slots + 1, 2))
    served = None if served_node is None else _schedule(problem, served_node)
    margins = path_margins(problem, path)
    if faults := faults_of(margins):
        return _refuse(-min(margins.values()), f"breaks a limit (relative excess): {faults}")

    shares = _slot_shares(problem, link, path)
    if served is not None:
        shares = shares * (served[:, None] == np.flatnonzero(problem.demand > 0))
    # No node gets more than all slots give it, and no slot gives more than to its best node.
    most = min(shares.sum(axis=0).min(), shares.max(axis=1).sum() / shares.shape[1])
    if most < 1 - TOLERANCE:
        return _refuse(1 - most, f"leaves a node at least {1 - most:.2g} of its data_mbit short")

    problem = copied(problem)  # the solver keeps it, and the caller may write into the arrays
    design = design_along(problem, link, path, served)
    if design is None and served is None:
        # Near full load, the search by penalties can end at schedules that just fall short.
        senders, found = np.flatnonzero(problem.demand > 0), covering_schedules(shares)
        designs = (
            design_along(problem, link, path, senders[each]) for each in found[-MOST_COMPLETED:]
        )
        design = min(filter(None, designs), key=lambda d: energy_of(problem, d).total, default=None)
    if design is None or not audit(problem, design).passed:
        return _refuse(0.0, "keeps its own limits, but no schedule was found that meets data_mbit")
    return design


def _slot_shares(problem: Problem, link: Link, path: Floats) -> Floats:
    """The share of a node's data that a slot carries at full power: (slots, nodes with data)."""
    sends = problem.demand > 0
    offset = path[1:, None] - problem.node_position[sends]
    distance = problem.altitude**2 + np.sum(offset**2, axis=2)
    collector = problem.ground_rate(problem.node_max_power[sends], distance, np.flatnonzero(sends))
    collector = np.minimum(collector, problem.max_cpu / problem.cycles_per_bit)
    forward = problem.forwarding_rate(link.array_gain)
    with np.errstate(divide="ignore"):
        return problem.slot_time / (1 / collector + 1 / forward[:, None]) / problem.demand[sends]


def _refuse(excess: float, fault: str) -> Design | None:
    seen = _REFUSALS.get(Refusals())
    seen.count += 1
    if not excess >= seen.excess:
        seen.excess, seen.fault = excess, fault
    return None


def _schedule(problem: Problem, given: ArrayLike) -> Ints:
    served = _numbers("served_node", given, (problem.slots,))
    if not np.isin(served, np.arange(problem.nodes)).all():
        raise InputError(f"served_node must hold whole numbers from 0 to {problem.nodes - 1}")
    return served.astype(np.int64)


def _numbers(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        values = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} is {shown(given)}; it must be an array of numbers") from None
    if values.shape != shape:
        raise InputError(f"{name} has the shape {values.shape}; it must have the shape {shape}")
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or an infinite number")
    return values
