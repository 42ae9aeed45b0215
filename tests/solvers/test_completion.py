"""`complete_design` near full load and outdoors, and what it says of a path that it refuses."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from benchmarks.wide_cases import outdoor_case
from ntnrobust import Scenario, complete_design, evaluate, solve
from ntnrobust.link import guarantee
from ntnrobust.model.problem import build_problem
from ntnrobust.solvers import covering
from tests.solvers.scenarios import planted_cases


def straight(problem, link, rng=None):
    return complete_design(problem, link, np.linspace(problem.start, problem.finish, 21))


def test_a_schedule_that_only_just_fits_is_found():
    scenario = Scenario(slots=20, node_max_power_w=0.01, data_mbit=[245.8, 184.3, 245.8])
    nodes = [[250, 200], [650, 300], [550, 250]]
    solution = solve(scenario, nodes, scheme="nonrobust", solver=straight)
    assert solution.energy == pytest.approx(28.947, abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(300, 314))
def test_a_design_planted_at_nearly_full_load_is_found(seed):
    case = outdoor_case(seed, most_nodes=12, most_slots=60)
    problem, link = build_problem(case.scenario, case.positions), guarantee(case.scenario, "robust")
    path, served = case.design.position, case.design.served_node
    power, distance = problem.node_max_power[served], problem.squared_distance(path, served)
    collector = np.minimum(problem.ground_rate(power, distance), 6e7)
    forward = 10 * problem.satellite_rate(10, link.array_gain)
    most = np.bincount(served, problem.slot_time * collector * forward / (collector + forward))
    assert complete_design(replace(problem, demand=0.995 * most), link, path)
    assert complete_design(replace(problem, demand=1.001 * most), link, path, served) is None


@pytest.mark.parametrize(("shape", "steps"), [((160, 17), 300), ((12, 4), 0)], ids=["tabu", "milp"])
def test_each_search_finds_a_planted_covering(monkeypatch, shape, steps):
    monkeypatch.setattr(covering, "TABU_STEPS", steps)
    random, (slots, nodes) = np.random.default_rng(0), shape
    along, places = np.linspace(0, 1, slots)[:, None], (np.arange(nodes) + 0.5) / nodes
    rate = np.log1p(1 / (0.01 + (along - places) ** 2))
    planted = (rate * random.lognormal(0, 0.05, shape)).argmax(axis=1)
    shares = rate / (0.995 * np.bincount(planted, rate[np.arange(slots), planted]))
    served = covering.covering_schedules(shares)[-1]
    assert np.bincount(served, shares[np.arange(slots), served], nodes).min() >= 1
    assert covering.covering_schedules(0.9 * shares) == []


@pytest.mark.slow
@given(planted_cases(outdoors=True))
def test_a_known_path_is_completed_at_no_more_energy(case):
    scenario, positions, known = case
    problem, link = build_problem(scenario, positions), guarantee(scenario, "robust")
    for served in (None, known.served_node):
        report = evaluate(problem, complete_design(problem, link, known.position, served))
        assert report.passed
        assert report.energy.total <= evaluate(problem, known).energy.total * (1 + 1e-9)


def test_the_reason_has_the_limit_and_the_excess_of_the_nearest_path():
    def hasty(problem, link, rng):
        for speed in (33, 30.0006, 31):
            path = np.linspace(problem.start, problem.finish, 21)
            path[1] = path[0] + speed * problem.slot_time * np.array([0.6, -0.8])
            assert complete_design(problem, link, path) is None

    reason = solve(Scenario(slots=20), [[0, 0]], solver=hasty).reason
    assert "refused 3 paths; the nearest breaks" in reason
    assert reason.endswith("speed (max_speed_mps) by 2e-05")


def test_the_reason_says_when_the_path_is_too_far_from_a_node():
    scenario = Scenario(slots=20, node_max_power_w=0.01, data_mbit=200)
    assert "of its data_mbit short" in solve(scenario, [[900, 900]], solver=straight).reason
