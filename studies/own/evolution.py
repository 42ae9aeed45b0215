"""SciPy's differential evolution as a solver. `evolution.toml` beside this file compares it."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import differential_evolution

import ntnrobust


def evolve(problem, link, rng, knots=3, generations=15, reach_m=500):
    """Keeps the built-in solver's schedule, and searches for a smooth path through some knots."""
    if (start := ntnrobust.joint_design(problem, link)) is None:
        return None
    line = np.linspace(problem.start, problem.finish, knots + 2)

    def design_of(moves):
        spline = CubicSpline(range(knots + 2), line + np.pad(moves.reshape(-1, 2), [(1,), (0,)]))
        path = spline(np.linspace(0, knots + 1, problem.slots + 1))
        return ntnrobust.complete_design(problem, link, path, start.served_node)

    def energy(moves):
        design = design_of(moves)  # None if the path breaks a limit
        return ntnrobust.evaluate(problem, design).energy.total if design else np.inf

    def note(intermediate_result):
        trace.append(intermediate_result.fun)

    trace, bounds = [], [(-reach_m, reach_m)] * 2 * knots
    settings = {"maxiter": generations, "popsize": 3, "tol": 0, "polish": False}
    best = differential_evolution(
        energy, bounds, x0=np.zeros(2 * knots), seed=rng, callback=note, **settings
    )
    return ntnrobust.SolverResult(design_of(best.x), trace, {"evaluations": best.nfev})
