"""Designs built without a solver, so that these tests cover the link and the stress test alone."""

import numpy as np
from scipy import stats

from ntnrobust.link import guarantee
from ntnrobust.model.design import with_least_powers
from ntnrobust.model.problem import build_problem
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import Solution, Status


def designed(scheme="robust", *, idle=(), link=None, load=1.0, **keys):
    """A flight with uneven loads and the least powers that carry them."""
    scenario = Scenario(**keys)
    problem = build_problem(scenario, [[250, 250]])
    slots = scenario.slots
    bits = load * np.linspace(1e7, 1.6e7, slots) * problem.slot_time
    bits[list(idle)] = 0
    design = with_least_powers(
        problem,
        link or guarantee(scenario, scheme),
        np.linspace(problem.start, problem.finish, slots + 1),
        np.zeros(slots, dtype=int),
        bits,
        np.linspace(0.7, 0.5, slots),
    )
    return Solution(scenario, problem, Status.SOLVED, "", design)


def assert_binomial(count, trials, chance):
    assert stats.binomtest(int(count), trials, chance).pvalue > 1e-4, (count / trials, chance)


def pair_tolerance(solution):
    """The largest |θ₁ − θ₂| that two equal antennas bear: their gain is 1 + cos(θ₁ − θ₂)."""
    return np.arccos(solution.design.array_gain - 1)
