"""The whole search of `joint` against CasADi and IPOPT on the one schedule that it ends with."""

from functools import partial

import numpy as np

from benchmarks.cases import PAPER_CASES, solve_afresh
from benchmarks.nonlinear_program import solve_schedule
from benchmarks.ratio import Ratio, seconds
from ntnrobust.link import guarantee
from ntnrobust.model.energy import energy_of


def measure() -> list[Ratio]:
    joint, ipopt, gaps = [], [], []
    for case in PAPER_CASES:
        search = partial(solve_afresh, case.scenario, case.positions)
        solution = search()
        problem, link = solution.problem, guarantee(case.scenario, "robust")
        straight = np.linspace(problem.start, problem.finish, problem.slots + 1)
        general = partial(solve_schedule, problem, link, solution.design.served_node, straight)
        gaps.append(energy_of(problem, general()).total / solution.energy - 1)
        joint.append(seconds(search, 5))
        ipopt.append(seconds(general, 3))
    detail = (
        f"joint {np.mean(joint) * 1e3:.1f} ms, IPOPT {np.mean(ipopt) * 1e3:.0f} ms; "
        f"energies differ by at most {np.abs(gaps).max():.0e} relative"
    )
    return [Ratio("joint against IPOPT", np.sum(ipopt) / np.sum(joint), detail, at_least=10)]
