"""`joint` against CasADi and IPOPT, each on the same one schedule and from a straight flight."""

from functools import partial

import numpy as np

from benchmarks.cases import PAPER_CASES, solve_afresh
from benchmarks.nonlinear_program import solve_schedule
from benchmarks.ratio import Ratio, seconds
from ntnrobust.link import guarantee
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.design import Design, Link, energy_of
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.joint.finish import finish
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.landscape import Landscape
from ntnrobust.solvers.joint.loitering import with_loitering
from ntnrobust.solvers.joint.routes import FREE, straight_path
from ntnrobust.solvers.joint.solver import design_of
from ntnrobust.solvers.joint.terms import rough_energy


def measure() -> list[Ratio]:
    joint, ipopt, gaps = [], {True: [], False: []}, []
    for case in PAPER_CASES:
        solution = solve_afresh(case.scenario, case.positions)
        problem, link = solution.problem, guarantee(case.scenario, "robust")
        task = (problem, link, solution.design.served_node, straight_path(problem))
        energy = energy_of(problem, joint_on_schedule(*task)).total
        joint.append(seconds(partial(joint_on_schedule, *task), 21))
        for vectorised, times in ipopt.items():
            general = partial(solve_schedule, *task, vectorised)
            gaps.append(energy_of(problem, general()).total / energy - 1)
            times.append(seconds(general, 3))
    return [
        Ratio(
            f"joint against IPOPT on one schedule, with a model built {built}",
            np.sum(ipopt[vectorised]) / np.sum(joint),
            f"IPOPT {1e3 * np.mean(ipopt[vectorised]):.0f} ms, joint {1e3 * np.mean(joint):.2f} "
            f"ms; their energies agree to {np.abs(gaps).max():.0e}",
            at_least=20,
        )
        for built, vectorised in (("slot by slot", False), ("from whole vectors", True))
    ]


def joint_on_schedule(problem: Problem, link: Link, served: Ints, first_path: Floats) -> Design:
    """What `solve_schedule` does, by the steps that `joint` takes for each schedule it keeps."""
    landscape, scale = Landscape(problem, FREE, link.array_gain), rough_energy(problem)
    limits = landscape.penalties(scale, tuning.FIRM_PENALTY * scale)
    rough = landscape.score(
        landscape.iterate_of(first_path, served, scale), limits, tuning.SEARCH_TOLERANCE
    )
    finished = finish(landscape, with_loitering(landscape, rough))
    if finished is None:
        raise RuntimeError("the schedule has no design")
    return design_of(landscape, link, finished.iterate)
