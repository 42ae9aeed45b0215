"""Between solutions and stress results, and the values that a cube holds by variable name."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from ntnrobust.model.channel import slot_epsilon
from ntnrobust.model.design import Design, unused_link
from ntnrobust.model.problem import build_problem, peak_acceleration
from ntnrobust.model.rain import RainYear
from ntnrobust.model.sky import margin_db
from ntnrobust.model.solution import MARGINS, Solution, Status
from ntnrobust.results import slot_totals
from ntnrobust.stress import StressResult
from ntnrobust.study.spec import Cell


def design_values(solution: Solution, weather: RainYear | None = None) -> dict[str, Any]:
    if solution.design is None or solution.audit is None:
        return {}
    problem, energy = solution.problem, solution.audit.energy
    peak = peak_acceleration(solution.design.position, problem.slot_time, problem.rest_at_ends)
    values = vars(solution.design) | {
        "energy": energy.total,
        "energy_ground": energy.ground,
        "energy_compute": energy.compute,
        "energy_forward": energy.forward,
        "energy_propulsion": energy.propulsion,
        "energy_trace": solution.energy_trace,
        "peak_acceleration": float(peak),
        "chosen_duration": solution.duration_s,
        "data_share": solution.data_share,
    }
    if not problem.forwards:
        values |= {"array_gain": np.nan, "beam": np.nan * solution.design.beam}
    if solution.scenario.mission_epsilon:
        values |= {f"chosen_{name}": solution.margins.get(name, np.nan) for name in MARGINS}
        share, loss = solution.margins.get("rain_exceedance", np.nan), np.zeros(problem.slots)
        values["chosen_rain_loss"] = (
            margin_db(weather, share)[: len(loss)] if weather and share > 0 else loss
        )
    return values


def restored_solution(cell: Cell, values: Mapping[str, Any]) -> Solution:
    """Enough of a stored solution to test it again."""
    arrays: dict[str, Any] = {f.name: np.asarray(values[f.name])[()] for f in fields(Design)}
    problem = build_problem(cell.scenario, cell.positions)
    arrays |= {} if problem.forwards else vars(unused_link(problem))
    design = Design(**arrays | {"served_node": arrays["served_node"].astype(np.int64)})
    share = float(np.nan_to_num(values.get("data_share", 1), nan=1))
    problem = problem.as_chosen(len(design.served_node), share)
    return Solution(cell.scenario, problem, Status.SOLVED, design=design, data_share=share)


def stress_values(
    solution: Solution, results: Sequence[StressResult], shape: tuple[int, ...]
) -> dict[str, Any]:
    """`results` has one entry for each true condition, and `shape` is the conditions' shape."""
    if solution.design is None:
        raise ValueError("only a design can have stress results")
    values: dict[str, Any] = {"sample_count": results[0].sample_count}
    measured = [result.cube_values() for result in results]
    for name in measured[0]:
        stacked = np.array([each[name] for each in measured])
        values[name] = stacked.reshape(shape + stacked.shape[1:])
    bits, targets = solution.design.offloaded_bits, slot_epsilon(solution.scenario)
    targets = np.atleast_1d(targets)[: len(bits)]
    return values | slot_totals(bits, values["outage_count"], targets)
