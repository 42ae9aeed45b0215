"""Between solutions and stress results, and the values that a cube holds by variable name."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from ntnrobust.model.channel import slot_epsilon
from ntnrobust.model.design import Design
from ntnrobust.model.problem import build_problem, peak_acceleration
from ntnrobust.model.solution import Solution, Status
from ntnrobust.results import slot_totals
from ntnrobust.results.schema import CHOSEN, MISSION, RARE
from ntnrobust.stress import StressResult
from ntnrobust.study.spec import Cell

_DESIGN = tuple(field.name for field in fields(Design))
_ENERGIES = ("ground", "compute", "forward", "propulsion")
_MEASURED = (
    "outage_count",
    "outage_square_total",
    "clean_flight_count",
    "completion_mean",
    "completion_histogram",
)


def design_values(solution: Solution) -> dict[str, Any]:
    if solution.design is None or solution.audit is None:
        return {}
    problem = solution.problem
    peak = peak_acceleration(solution.design.position, problem.slot_time, problem.rest_at_ends)
    chosen = CHOSEN if solution.scenario.mission_epsilon else ()
    return (
        {"energy": solution.energy, "energy_trace": solution.energy_trace}
        | {"peak_acceleration": float(peak)}
        | {name: getattr(problem, name.removeprefix("chosen_")) or np.nan for name in chosen}
        | {f"energy_{part}": getattr(solution.audit.energy, part) for part in _ENERGIES}
        | {name: getattr(solution.design, name) for name in _DESIGN}
    )


def restored_solution(cell: Cell, values: Mapping[str, Any]) -> Solution:
    """Enough of a stored solution to test it again."""
    arrays: dict[str, Any] = {name: np.asarray(values[name])[()] for name in _DESIGN}
    design = Design(**arrays | {"served_node": arrays["served_node"].astype(np.int64)})
    problem = build_problem(cell.scenario, cell.positions)
    return Solution(cell.scenario, problem, Status.SOLVED, design=design)


def stress_values(
    solution: Solution, results: Sequence[StressResult], shape: tuple[int, ...]
) -> dict[str, Any]:
    """`results` has one entry for each true condition, and `shape` is the conditions' shape."""
    if solution.design is None:
        raise ValueError("only a design can have stress results")
    values: dict[str, Any] = {"sample_count": results[0].sample_count}
    by_cause = () if results[0].clear_sky_outage_total is None else ("clear_sky_outage_total",)
    for name in (*_MEASURED, *by_cause, *(MISSION if results[0].mission else ())):
        stacked = np.array([getattr(r.mission if name in MISSION else r, name) for r in results])
        values[name] = stacked.reshape(shape + stacked.shape[1:])
    for name in RARE if results[0].rare else ():
        estimates = [getattr(result.rare, name.removeprefix("rare_")) for result in results]
        values[name] = np.reshape(estimates, shape)
    bits, targets = solution.design.offloaded_bits, slot_epsilon(solution.scenario)
    return values | slot_totals(bits, values["outage_count"], targets)
