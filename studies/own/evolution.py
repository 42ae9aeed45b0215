"""A solver as researchers write them: SciPy's differential evolution over a smooth path."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import differential_evolution

import ntnrobust


def evolve(problem, link, rng, generations=12, knots=3, reach_m=400, warm=False):
    """Moves a few knots of a straight path or, if `warm`, of the built-in solver's."""
    start = ntnrobust.joint_design(problem, link) if warm else None
    line = np.linspace(problem.start, problem.finish, problem.slots + 1)
    base, times = start.position if start else line, np.linspace(0, 1, problem.slots + 1)

    def design_of(moves):
        offsets = np.pad(moves.reshape(knots, 2), [(1, 1), (0, 0)])
        bend = CubicSpline(np.linspace(0, 1, knots + 2), offsets)(times)
        return ntnrobust.complete_design(problem, link, base + bend)

    def energy(moves):
        design = design_of(moves)  # None if the path breaks a limit
        return ntnrobust.evaluate(problem, design).energy.total if design else np.inf

    trace, still = [], np.zeros(2 * knots)
    found = differential_evolution(
        energy, [(-reach_m, reach_m)] * len(still), x0=still, maxiter=generations, popsize=2,
        tol=0, polish=False, seed=rng,
        callback=lambda intermediate_result: trace.append(intermediate_result.fun),
    )  # fmt: skip
    return ntnrobust.SolverResult(design_of(found.x), trace, {"evaluations": found.nfev})
