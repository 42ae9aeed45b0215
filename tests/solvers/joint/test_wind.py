"""Designs for an uncertain wind and from rest, and a search that starts from a design."""

import numpy as np
import pytest
from scipy.optimize import minimize

from ntnrobust import Scenario, solve
from ntnrobust.link import guarantee
from ntnrobust.model.audit import audit
from ntnrobust.model.problem import build_problem
from ntnrobust.solvers.joint.solver import reoptimise

NODES = [[100, 600], [450, 250], [700, 900], [950, 400]]
SMALL = Scenario(slots=24, data_mbit=400, battery_j=40_000)
WINDY = SMALL.replace(wind_mps=4, wind_from_deg=60, wind_std_mps=2, wind_epsilon=0.02)


@pytest.mark.parametrize(
    ("route", "keys"),
    [
        ("optimized", {"battery_j": 19_500, "max_speed_mps": 60}),
        ("optimized", {"max_speed_mps": 24}),
        ("optimized", {"battery_j": 17_000, "finish_m": (0, 0), "wind_mps": 0}),
        ("tour", {"duration_s": 200, "battery_j": 29_000, "propulsion_weight": 0}),
    ],
)
def test_drawn_winds_break_a_binding_limit_just_less_often_than_the_target(route, keys):
    solution = solve(WINDY.replace(**keys), NODES, route=route)
    problem, path = solution.problem, solution.design.position
    winds = np.random.default_rng(0).normal(problem.wind.mean, 2, (100_000, 1, 2))
    speeds = np.linalg.norm(np.diff(path, axis=0) / problem.slot_time - winds, axis=2)
    drained = problem.slot_time * problem.rotor.power(speeds).sum(axis=1) > problem.battery
    failures = np.mean(drained | (speeds.max(axis=1) > problem.max_speed))
    assert 0.95 * 0.02 - 0.0014 < failures < 0.02 + 0.0014  # three standard errors


def test_no_nearby_path_that_meets_the_wind_target_is_much_better():
    scenario = WINDY.replace(slots=4, data_mbit=200, battery_j=15_600, max_speed_mps=60)
    solution = solve(scenario, NODES)
    problem, design = solution.problem, solution.design
    chance = problem.wind_failure(design.position)
    assert chance > 0.9 * 0.02

    def path_of(inner):
        return np.vstack([problem.start, 100 * inner.reshape(-1, 2), problem.finish])

    def energy(inner):
        """With the design's bits and time split, the node's power follows the distance."""
        before, after = (
            problem.squared_distance(path, design.served_node)
            for path in (design.position, path_of(inner))
        )
        ground = problem.slot_time * design.offload_share * design.node_power * after / before
        return ground.sum() + problem.propulsion_weight * problem.propulsion(path_of(inner))

    def spare(inner):
        return np.log(chance / max(problem.wind_failure(path_of(inner)), 1e-12))

    first = design.position[1:-1].ravel() / 100
    best = minimize(energy, first, constraints={"type": "ineq", "fun": spare}, tol=1e-5)
    assert best.success
    assert energy(first) - best.fun < 1e-4 * solution.energy


@pytest.mark.parametrize("route", ["optimized", "tour"])
def test_a_flight_from_rest_to_rest_starts_and_ends_at_the_acceleration_limit(route):
    scenario = SMALL.replace(slots=48, duration_s=192, max_acceleration_mps2=2, wind_mps=5)
    flying, resting = (
        solve(scenario.replace(rest_at_ends=rest), NODES, route=route) for rest in (False, True)
    )
    assert flying.problem.speeds(flying.design.position)[[0, -1]].max() > 2 * 4
    speeds = resting.problem.speeds(resting.design.position)
    assert speeds[[0, -1]].max() == pytest.approx(2 * 4 / 2)  # the mean of a slot from rest


@pytest.mark.parametrize("route", ["optimized", "tour"])
def test_a_search_from_a_design_does_nearly_as_well_as_a_whole_one(route):
    scenario = SMALL.replace(duration_s=150, rician_k_db=12, wind_mps=3, ground_epsilon=0.1)
    start, stricter = solve(scenario, NODES, route=route), scenario.replace(ground_epsilon=0.01)
    problem, link = build_problem(stricter, NODES), guarantee(stricter, "robust")
    report = audit(problem, reoptimise(problem, link, start.design, route))
    assert report.passed and not audit(problem, start.design).passed
    assert report.energy.total == pytest.approx(
        solve(stricter, NODES, route=route).energy, rel=0.01
    )
    if route == "optimized":
        assert reoptimise(problem, link, start.design, "tour") is None
