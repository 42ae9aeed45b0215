"""The whole search of `joint` against CasADi and IPOPT on the one schedule that it ends with."""

from functools import partial

import numpy as np

from benchmarks.cases import PAPER_CASES, solve_afresh
from benchmarks.nonlinear_program import solve_schedule
from benchmarks.ratio import Ratio, seconds
from ntnrobust.link import guarantee
from ntnrobust.model.energy import energy_of


def measure() -> list[Ratio]:
    joint, ipopt, gaps = [], {True: [], False: []}, []
    for case in PAPER_CASES:
        search = partial(solve_afresh, case.scenario, case.positions)
        solution = search()
        joint.append(seconds(search, 9))
        problem, link = solution.problem, guarantee(case.scenario, "robust")
        straight = np.linspace(problem.start, problem.finish, problem.slots + 1)
        for vectorised, times in ipopt.items():
            schedule = solution.design.served_node
            general = partial(solve_schedule, problem, link, schedule, straight, vectorised)
            gaps.append(energy_of(problem, general()).total / solution.energy - 1)
            times.append(seconds(general, 3))
    return [
        Ratio(
            f"joint against IPOPT, on a model built {built}",
            np.sum(ipopt[vectorised]) / np.sum(joint),
            f"IPOPT {1e3 * np.mean(ipopt[vectorised]):.0f} ms, joint {1e3 * np.mean(joint):.1f} "
            f"ms; their energies agree to {np.abs(gaps).max():.0e}",
            at_least=10,
        )
        for built, vectorised in (("slot by slot", False), ("from whole vectors", True))
    ]
