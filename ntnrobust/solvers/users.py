"""Calls a user's solver on copies, and checks the form of what it returns before the audit does."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.methods.method import Method
from ntnrobust.model.audit import Audit, audit
from ntnrobust.model.design import Design, Link
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.problem import Problem
from ntnrobust.model.solution import MAX_TRACE

Record = TypeVar("Record", Problem, Link)


@dataclass(frozen=True, eq=False)
class SolverResult:
    """What your solver may return in place of a bare design, to report on its own work.

    Parameters
    ----------
    design : Design or None
        The best design found, or None if there is none.
    trace : sequence of float, optional
        The weighted energy in J after each iteration; infinite or NaN while there is no design.
        It becomes ``energy_trace``. Of more than 32 entries, 32 are kept: the first, the last
        and the others evenly between them.
    records : dict of str to float, optional
        Any numbers, such as a count of iterations. A study stores those that ``records`` names in
        the solver's table, as ``solver_record``.

    Examples
    --------
    >>> import ntnrobust
    >>> def mine(problem, link, rng):
    ...     design = ntnrobust.joint_design(problem, link)
    ...     energy = ntnrobust.evaluate(problem, design).energy.total
    ...     return ntnrobust.SolverResult(design, trace=[energy], records={"iterations": 1})
    >>> scenario = ntnrobust.Scenario(slots=20, data_mbit=60)
    >>> ntnrobust.solve(scenario, [[200, 300]], scheme="nonrobust", solver=mine).records
    {'iterations': 1.0}
    """

    design: Design | None
    trace: ArrayLike = ()
    records: Mapping[str, float] = field(default_factory=dict)


def evaluate(problem: Problem, design: Design) -> Audit:
    """Compute the energy of a candidate design, and its margin to every limit.

    This is the audit that every solver's answer must pass. It takes designs that break limits
    too, so a search can weigh by how much they do.

    Parameters
    ----------
    problem : Problem
        As a solver is given it, or a solution's ``problem``.
    design : Design
        In SI units.

    Returns
    -------
    Audit
        ``energy.total`` is the weighted energy in J, and ``energy`` also has its unweighted parts.
        ``margins`` has the least relative slack of each limit, negative where it is broken.
        ``passed`` says whether none is below −1e-6. A design with a negative or infinite amount,
        NaN or an unknown node has a NaN energy and the one margin ``well_formed``.

    Raises
    ------
    InputError
        If `design` is None, or one of its arrays has the wrong shape.

    Examples
    --------
    >>> import dataclasses, ntnrobust
    >>> scenario = ntnrobust.Scenario(slots=20, data_mbit=60)
    >>> best = ntnrobust.solve(scenario, [[200, 300]], scheme="nonrobust")
    >>> ntnrobust.evaluate(best.problem, best.design).energy.total == best.energy
    True
    >>> half = dataclasses.replace(best.design, offloaded_bits=best.design.offloaded_bits / 2)
    >>> report = ntnrobust.evaluate(best.problem, half)
    >>> report.passed, round(report.margins["demand"], 3)
    (False, -0.5)
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem is {shown(problem)}; it must be the Problem given to a solver")
    if not isinstance(design, Design):
        hint = ". complete_design gives None for a path that it refuses" * (design is None)
        raise InputError(f"design is {shown(design)}; it must be a Design{hint}")
    beam = (problem.slots,) * (np.ndim(design.beam) > 1) + problem.antenna_amplitude.shape
    gain = (problem.slots,) * (np.ndim(design.array_gain) > 0)
    try:
        values = _arrays(design, problem, beam, gain)
    except InputError as error:
        raise InputError(f"the design has {error}") from None
    if _are_nodes(values["served_node"], problem):
        values["served_node"] = values["served_node"].astype(np.int64)
    return audit(problem, Design(**values))


def users_result(
    method: Method, problem: Problem, link: Link, seed: np.random.SeedSequence
) -> SolverResult:
    """The solver's answer, whatever its form was, with a trace that fits in the cube."""
    own_seed = np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
    given: Any = method(copied(problem), copied(link), np.random.default_rng(own_seed), seed=seed)
    result = given if isinstance(given, SolverResult) else SolverResult(given)
    try:
        design = None if result.design is None else _design(result.design, problem, link)
        return SolverResult(design, _trace(result.trace), _records(result.records))
    except InputError as error:
        raise method.fault(f"returned {error}") from None


def copied(record: Record) -> Record:
    """With arrays of its own, so that nothing done to it reaches anyone else."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    arrays: dict[str, Any] = {k: v.copy() for k, v in values.items() if isinstance(v, np.ndarray)}
    if isinstance(record, Problem):
        arrays["rotor"] = replace(record.rotor)
    return replace(record, **arrays)


def _design(given: Any, problem: Problem, link: Link) -> Design:
    if not isinstance(given, Design):
        raise InputError(f"{shown(given)}; it must return a Design, a SolverResult or None")
    values = _arrays(given, problem, link.beam.shape, np.shape(link.array_gain))
    for name, array in values.items():
        if not np.isfinite(array).all():
            raise InputError(f"{name} with NaN or infinite values")
    if not _are_nodes(values["served_node"], problem):
        raise InputError(f"a served_node that is not from 0 to {problem.nodes - 1}")
    # The audit knows nothing of the scheme, and would let a design count on the error-free gain.
    if (
        np.any(values["array_gain"] > link.array_gain * (1 + 1e-12))
        or np.abs(values["beam"] - link.beam).max() > 1e-9
    ):
        raise InputError("another beam or a higher array_gain than those of its link")
    served = values["served_node"].astype(np.int64)
    return Design(**values | {"served_node": served, "beam": link.beam})


def _arrays(
    design: Design, problem: Problem, beam: tuple[int, ...], gain: tuple[int, ...]
) -> dict[str, Any]:
    """Copies of the design's values, given the shapes of the last two."""
    shapes = {"position": (problem.slots + 1, 2), "beam": beam, "array_gain": gain}
    values = {}
    for name in (each.name for each in fields(Design)):
        array, shape = _numbers(name, getattr(design, name)), shapes.get(name, (problem.slots,))
        if array.shape != shape:
            raise InputError(f"{name} of shape {array.shape}; it must have the shape {shape}")
        values[name] = array[()]
    return values


def _are_nodes(served: Any, problem: Problem) -> bool:
    return bool(np.all((served == served.round()) & (served >= 0) & (served < problem.nodes)))


def _numbers(name: str, value: Any) -> Any:
    try:
        array = np.array(value, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} = {shown(value)}; it must be numbers") from None
    if name != "beam" and np.nan_to_num(array.imag).any():
        raise InputError(f"{name} with complex values")
    return array if name == "beam" else array.real.copy()


def _trace(given: Any) -> Any:
    trace = _numbers("trace", () if given is None else given)
    if trace.ndim != 1:
        raise InputError(f"a trace of shape {trace.shape}; it must be a list of energies")
    kept = np.linspace(0, len(trace) - 1, min(len(trace), MAX_TRACE)).round().astype(int)
    # In a cube NaN marks the end of a trace.
    return np.where(np.isnan(trace), np.inf, trace)[kept]


def _records(given: Any) -> dict[str, float]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"records = {shown(given)}; it must be a dictionary of numbers")
    records = {}
    for name, value in (given or {}).items():
        number = _numbers(f"the record {name}", value)
        if number.size != 1 or isinstance(value, str):
            raise InputError(f"the record {name} = {shown(value)}; it must be one number")
        records[str(name)] = number.item()
    return records
