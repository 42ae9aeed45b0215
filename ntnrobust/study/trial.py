"""Tries each of the user's methods before any worker starts, so that a mistake shows at once."""

from dataclasses import replace

import numpy as np

from ntnrobust.methods.alarm import Overtime
from ntnrobust.methods.method import Method, MethodError
from ntnrobust.methods.table import Kind
from ntnrobust.study.spec import Study

MOST_TRIES = 3


def try_methods(study: Study) -> None:
    """Raises MethodError for a method that fails on its first cell, its last, and one between.

    A method that fails only here and there is let through, and will fail only those cells.
    """
    for method in study.methods.values():
        faults = []
        for cell in _cells_to_try(study, method):
            try:
                _try(study, method, cell)
                break
            except MethodError as fault:
                faults.append(fault)
                if isinstance(fault.__cause__, Overtime) and study.deadline_s is None:
                    raise  # another wait would be as long
        else:
            if faults:
                raise faults[0]


def _cells_to_try(study: Study, method: Method) -> list[int]:
    if method.kind is Kind.TOPOLOGIES:  # it has drawn them all already
        return []
    places = [
        np.linspace(0, size - 1, MOST_TRIES).round().astype(int)[[0, 2, 1]] for size in study.shape
    ]
    if method.kind in study.dims:
        places[study.dims.index(method.kind)][:] = study.axes[method.kind].index(method.name)
    return list(dict.fromkeys(np.ravel_multi_index(places, study.shape).tolist()))


def _try(study: Study, method: Method, index: int) -> None:
    # Checking a study without such methods must not wait for these.
    from ntnrobust.link import guarantee
    from ntnrobust.link.laws import error_table
    from ntnrobust.study.worker import solve_cell, warm_up_solver

    cell = study.cell(index)
    if method.kind is Kind.SCHEME:
        guarantee(cell.scenario, method)
    elif method.kind is Kind.SOLVER:
        with method.running():
            method.load()
        warm_up_solver(method)
        own_scheme = f"{Kind.SCHEME}.{cell.scheme}" in study.methods
        solve_cell(study, replace(cell, scheme="nonrobust") if own_scheme else cell)
    else:
        degrees = study.stress.values_of("true_phase_std_deg")[-1 if index else 0]
        degrees = cell.scenario.phase_std_deg if degrees is None else degrees
        error_table(method, float(np.radians(degrees)))
