"""The fixed route, with both solvers."""

import numpy as np
import pytest
from hypothesis import given

from benchmarks.cases import PAPER_NODES
from ntnrobust import Scenario, solve
from ntnrobust.solvers.tours import leg_lengths, order, tour_corners
from tests.solvers.scenarios import planted_cases

SMALL = Scenario(slots=24, duration_s=96, battery_j=40_000, data_mbit=250, phase_std_deg=8)
NODES = [[200, 800], [700, 600], [450, 300], [800, 150]]


def assert_flies_the_tour(solution):
    path, problem = solution.design.position, solution.problem
    misses = np.linalg.norm(path[:, None] - tour_corners(problem), axis=2)
    assert misses.min(axis=0).max() < 1e-6
    flown = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    assert flown == pytest.approx(leg_lengths(problem).sum(), rel=1e-6)


@pytest.mark.parametrize("solver", ["joint", "bcd"])
@pytest.mark.parametrize("scheme", ["robust", "nonrobust", "calibrated"])
def test_the_tour_is_flown_at_optimised_speeds_and_costs_more(solver, scheme):
    tour = solve(SMALL, NODES, scheme=scheme, route="tour", solver=solver)
    assert_flies_the_tour(tour)
    assert np.ptp(tour.problem.speeds(tour.design.position)) > 1
    assert solve(SMALL, NODES, scheme=scheme, solver=solver).energy < tour.energy


@pytest.mark.parametrize("solver", ["joint", "bcd"])
@pytest.mark.parametrize(
    ("keys", "limit"),
    [({}, "battery_j is 20,000"), ({"battery_j": 1e5, "max_speed_mps": 15}, "covers 1,650 m")],
)
def test_a_tour_that_cannot_be_flown_is_infeasible_with_the_numbers(solver, keys, limit):
    solution = solve(Scenario(**keys), PAPER_NODES, route="tour", solver=solver)
    assert str(solution.status) == "infeasible"
    assert f"{leg_lengths(solution.problem).sum():,.0f} m" in solution.reason
    assert limit in solution.reason


@given(planted_cases(least_slack=4.0))
def test_the_optimised_route_is_never_worse(case):
    scenario, positions, _ = case
    tour, free = solve(scenario, positions, route="tour"), solve(scenario, positions)
    assert free.solved
    if tour.solved:
        assert_flies_the_tour(tour)
        assert free.energy <= tour.energy


@pytest.mark.parametrize("solver", ["joint", "bcd"])
def test_a_tour_of_no_length_is_a_hover(solver):
    scenario = Scenario(slots=5, start_m=[3, 4], finish_m=[3, 4])
    solution = solve(scenario, [[3, 4], [3, 4]], route="tour", solver=solver)
    assert solution.audit.energy.propulsion == pytest.approx(110 * 168.49)


@pytest.mark.parametrize(("share", "status"), [(1.001, "not_found"), (0.9, "infeasible")])
def test_a_tour_from_the_local_search_proves_nothing_by_its_own_length(monkeypatch, share, status):
    angles = np.linspace(0, 2 * np.pi, 15)[1:-1] + share
    nodes = 500 * np.column_stack([np.cos(angles), np.sin(angles)])
    home = 500 * np.array([np.cos(share), np.sin(share)])
    shortest = 14 * 1000 * np.sin(np.pi / 14)
    monkeypatch.setattr(order, "short_path", lambda distance: list(range(len(distance))))
    keys = {"start_m": home, "finish_m": home, "battery_j": 1e6, "data_mbit": 1}
    solution = solve(Scenario(**keys, max_speed_mps=share * shortest / 110), nodes, route="tour")
    assert str(solution.status) == status
    assert ("a shorter may exist" if share > 1 else "a lower bound") in solution.reason
