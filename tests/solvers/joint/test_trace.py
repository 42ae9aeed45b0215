"""The trace against energies that are worked out without the search."""

import numpy as np
import pytest
from hypothesis import given

from benchmarks.cases import PAPER_CASES
from benchmarks.nonlinear_program import solve_schedule
from ntnrobust import Scenario, solve
from ntnrobust.link import guarantee
from ntnrobust.model.design import energy_of
from ntnrobust.model.problem import build_problem
from ntnrobust.solvers import joint
from ntnrobust.solvers.joint import shortlist
from ntnrobust.solvers.joint.landscape import Landscape
from ntnrobust.solvers.joint.routes import FREE
from ntnrobust.solvers.joint.solver import shortlist_of
from ntnrobust.solvers.joint.terms import rough_energy
from tests.solvers.scenarios import planted_cases, wide_cases


@pytest.mark.parametrize("case", PAPER_CASES)
def test_the_incumbents_truly_fall_and_the_trace_has_their_energies(case):
    solution = solve(case.scenario, sorted(case.positions), scheme="nonrobust")
    problem, link = solution.problem, guarantee(case.scenario, "nonrobust")
    incumbents = shortlist_of(problem, "optimized").round(0).incumbents
    truth = np.array(
        [
            energy_of(problem, solve_schedule(problem, link, served, path)).total
            for served, _, path in incumbents
        ]
    )
    trace = solution.energy_trace
    assert np.all(np.diff(truth) < 1e-3 * truth[-1])
    assert len(trace) >= 4
    # Up to three entries are from the first descent, on its way to the first incumbent.
    later = trace[trace < truth[0] * (1 + 1e-3)]
    assert len(trace) - len(later) <= 3
    assert np.abs(later[:, None] / truth - 1).min(axis=1).max() < 1e-3
    assert trace[-1] == solution.energy < trace[0]


@given(planted_cases() | wide_cases())
def test_no_step_of_a_descent_raises_the_cost(case):
    problem = build_problem(*case[:2])
    landscape, cost_scale = Landscape(problem, FREE, problem.peak_array_gain), rough_energy(problem)
    limits = landscape.penalties(cost_scale, 100 * cost_scale)
    start = landscape.fresh_iterate(1, np.random.default_rng(0), cost_scale)
    plans = [landscape.score(start, limits, 1e-12, steps=steps).iterate for steps in range(12)]
    costs = [landscape.score(plan, limits, 1e-12, steps=0).cost for plan in plans]
    assert np.all(np.diff(costs) <= 1e-9 * costs[0])


def test_an_interrupted_search_leaves_no_mark(monkeypatch):
    scenario, nodes = (
        Scenario(slots=30, node_max_power_w=0.1, data_mbit=100),
        PAPER_CASES[0].positions,
    )
    whole = solve(scenario, nodes)
    joint.clear_cache()

    def interrupt(search):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(shortlist, "outcome_of", interrupt)
        solve(scenario, nodes)
    assert np.array_equal(solve(scenario, nodes).design.position, whole.design.position)
