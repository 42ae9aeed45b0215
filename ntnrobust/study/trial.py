"""Tries each of the user's methods before any worker starts, so that a mistake shows at once."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from ntnrobust.methods import output
from ntnrobust.methods.alarm import Overtime, alarm_obstacle
from ntnrobust.methods.code import OwnCode
from ntnrobust.methods.method import Method, MethodError
from ntnrobust.methods.table import Kind
from ntnrobust.model.solution import Solution, Status
from ntnrobust.study.spec import Cell, Study

MOST_TRIES = 3
TIMING_SECONDS = 20.0  # after this long, no further call of a method is timed
TRIAL_FLIGHTS = 100  # of a policy


def try_methods(study: Study, notify: Callable[[str], object], *, timed: bool = False) -> Study:
    """Gives the study with the time of each method's call. If `timed`, that is of several calls.

    Raises MethodError for a method that fails on its first cell, its last, and one between. A
    method that fails only here and there is let through, and will fail only those cells.
    """
    if (study.methods or study.deadline_s) and (obstacle := alarm_obstacle()):
        notify(
            f"Warning: a deadline cannot stop code in this process, since {obstacle}. So a method "
            "that hangs in its trial call, or without workers, holds up the run."
        )
    seconds = {}
    with output.showing_output(notify):
        for key, method in study.methods.items():
            if method.kind is not Kind.TOPOLOGIES:  # it has drawn them all already
                # The first call may compile or fill caches, so it counts only if it is alone.
                times = _call_times(study, method, timed)
                seconds[key] = float(np.mean(times[1:] or times or 0))
            if isinstance(method.load, OwnCode):
                method.load.settle()
    return replace(study, method_seconds=seconds)


def _call_times(study: Study, method: Method, timed: bool) -> list[float]:
    method.prepare()
    cells, times, faults = _cells_to_try(study, method), list[float](), list[MethodError]()
    for cell in cells + cells[:1] * (timed and method.kind is Kind.SOLVER):
        if len(faults) == len(cells) or (times and (not timed or sum(times) > TIMING_SECONDS)):
            break
        try:
            times += _try(study, method, cell)
        except MethodError as fault:
            faults.append(fault)
            if isinstance(fault.__cause__, Overtime):
                if study.deadline_s is None:
                    raise  # another wait would be as long
                times += [study.deadline_s] * timed
    if len(faults) >= len(cells):
        raise faults[0]
    return times


def _cells_to_try(study: Study, method: Method) -> list[int]:
    places = [
        np.linspace(0, size - 1, MOST_TRIES).round().astype(int)[[0, 2, 1]] for size in study.shape
    ]
    if method.name in study.axes.get(method.kind, ()):
        places[study.dims.index(method.kind)][:] = study.axes[method.kind].index(method.name)
    return list(dict.fromkeys(np.ravel_multi_index(places, study.shape).tolist()))


def _try(study: Study, method: Method, index: int) -> list[float]:
    """The time of the call; none if the cell is infeasible, so that the method is not called."""
    # Checking a study without such methods must not wait for these.
    from ntnrobust.link import guarantee
    from ntnrobust.link.laws import error_table
    from ntnrobust.study.worker import solve_cell, warm_up_solver

    cell = study.cell(index)
    method = study.method(method.kind, method.name, cell.options)
    if method.kind is Kind.POLICY:
        return _try_policy(study, method, cell)
    if method.kind is Kind.SOLVER:
        warm_up_solver(method)
        if f"{Kind.SCHEME}.{cell.scheme}" in study.methods:
            cell = replace(cell, scheme="nonrobust")
        guarantee(cell.scenario, cell.scheme)  # which is kept, and so not timed
    began = perf_counter()
    if method.kind is Kind.SCHEME:
        guarantee(cell.scenario, method)
    elif method.kind is Kind.SOLVER:
        solution = solve_cell(study, cell)
        if solution.status is Status.INFEASIBLE:
            return []
        _check_records(method, solution)
    else:
        degrees = study.stress.values_of("true_phase_std_deg")[-1 if index else 0]
        degrees = cell.scenario.phase_std_deg if degrees is None else degrees
        error_table(method, float(np.radians(degrees)))
    return [perf_counter() - began]


def _try_policy(study: Study, method: Method, cell: Cell) -> list[float]:
    """The time for one flight. No other method of the user's takes part, and gets the blame."""
    from ntnrobust import stress
    from ntnrobust.study.worker import solve_cell

    scenario = cell.scenario.replace(policy=None, mission_epsilon=None)
    plain = replace(cell, scenario=scenario, scheme="nonrobust", solver="joint", mission_rain={})
    if not (solution := solve_cell(study, plain)).solved:
        return []
    keys = vars(study.stress.conditions[0]) | {"true_policy": method, "error_law": "normal"}
    conditions = stress.Conditions(**keys)
    flights = min(study.samples, TRIAL_FLIGHTS)
    stress.warm_up(own_policy=True)
    began = perf_counter()
    truth = conditions, [cell.true_scenario], [cell.weather]
    stress.stress_together([solution], flights, study.seed, *truth, skies=[cell.sky])
    return [(perf_counter() - began) / flights]


def _check_records(method: Method, solution: Solution) -> None:
    lacking = [name for name in method.records if solution.solved and name not in solution.records]
    unlisted = [name for name in solution.records if name not in method.records]
    for names, problem in (
        (lacking, "records lists {}, which it did not return"),
        (unlisted, "it returns {}, which the cube stores only if records lists it"),
    ):
        if names:
            output.tell(output.Line(str(method), problem.format(", ".join(names)), is_warning=True))
