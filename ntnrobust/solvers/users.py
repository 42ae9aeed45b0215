"""Calls a user's solver on copies, and checks the form of what it returns before the audit does."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from ntnrobust.methods.method import Method
from ntnrobust.model.design import Design, Link
from ntnrobust.model.energy import energy_of
from ntnrobust.model.errors import shown
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.interface import Proposal

Record = TypeVar("Record", Problem, Link)


def users_proposal(
    method: Method, problem: Problem, link: Link, seed: np.random.SeedSequence
) -> Proposal | None:
    own_seed = np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
    given: Any = method(copied(problem), copied(link), np.random.default_rng(own_seed))
    if given is None:
        return None
    if not isinstance(given, Design):
        raise method.fault(f"returned {shown(given)}; it must return a Design or None")
    shapes = {"position": (problem.slots + 1, 2), "beam": link.beam.shape}
    shapes["array_gain"] = np.shape(link.array_gain)
    values = {
        name: _checked(method, name, getattr(given, name), shapes.get(name, (problem.slots,)))
        for name in (field.name for field in fields(Design))
    }
    served, gain = values["served_node"], values["array_gain"]
    if np.any((served != served.round()) | (served < 0) | (served >= problem.nodes)):
        raise method.fault(f"returned a served_node that is not from 0 to {problem.nodes - 1}")
    # The audit knows nothing of the scheme, and would let a design count on the error-free gain.
    if (
        np.any(gain > link.array_gain * (1 + 1e-12))
        or np.abs(values["beam"] - link.beam).max() > 1e-9
    ):
        raise method.fault("returned another beam or a higher array_gain than those of its link")
    values |= {"served_node": served.astype(np.int64), "array_gain": gain[()], "beam": link.beam}
    design = Design(**values)
    return Proposal(design, [energy_of(problem, design).total])


def copied(record: Record) -> Record:
    """With arrays of its own, so that nothing done to it reaches anyone else."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    arrays: dict[str, Any] = {k: v.copy() for k, v in values.items() if isinstance(v, np.ndarray)}
    if isinstance(record, Problem):
        arrays["rotor"] = replace(record.rotor)
    return replace(record, **arrays)


def _checked(method: Method, name: str, value: Any, shape: tuple[int, ...]) -> Any:
    try:
        array = np.array(value, dtype=complex)
    except (TypeError, ValueError):
        raise method.fault(f"returned {name} = {shown(value)}; it must be numbers") from None
    if array.shape != shape:
        raise method.fault(
            f"returned {name} of shape {array.shape}; it must have the shape {shape}"
        )
    if not np.isfinite(array).all() or (name != "beam" and array.imag.any()):
        raise method.fault(f"returned {name} with NaN, infinite or complex values")
    return array if name == "beam" else array.real.copy()
