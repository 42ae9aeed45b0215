"""The acceleration limit, with both solvers and on both routes."""

from dataclasses import replace

import numpy as np
import pytest

from ntnrobust import Scenario, solve
from ntnrobust.model.audit import audit

NODES = [[200, 800], [700, 600], [450, 300], [800, 150]]
FREELY = Scenario(slots=40, duration_s=120, battery_j=40_000, data_mbit=250)


def peak(solution):
    velocity = np.diff(solution.design.position, axis=0) / solution.problem.slot_time
    return np.hypot(*np.diff(velocity, axis=0).T).max() / solution.problem.slot_time


@pytest.mark.parametrize("solver", ["joint", "bcd"])
@pytest.mark.parametrize(("route", "limit"), [("optimized", 0.4), ("tour", 2.5)])
def test_the_limit_binds_and_is_kept(solver, route, limit):
    free = solve(FREELY, NODES, route=route)
    held = solve(FREELY.replace(max_acceleration_mps2=limit), NODES, route=route, solver=solver)
    assert peak(free) > 1.5 * limit
    assert 0.9 * limit < peak(held) <= limit * (1 + 1e-6)
    assert free.energy < held.energy < 1.1 * free.energy


def test_the_audit_holds_the_limit():
    free = solve(FREELY, NODES)
    assert "acceleration" not in free.audit.margins
    report = audit(replace(free.problem, max_acceleration=peak(free) / 2), free.design)
    assert report.violations == {"acceleration": pytest.approx(-0.5)}


@pytest.mark.parametrize("solver", ["joint", "bcd"])
def test_a_round_trip_with_time_to_spare_circles_where_hovering_would_drain_the_battery(solver):
    keys = {
        "start_m": [0, 0],
        "finish_m": [0, 0],
        "battery_j": 14_500,
        "data_mbit": 20,
        "slots": 55,
    }
    solution = solve(Scenario(**keys, max_acceleration_mps2=1), [[50, 0], [0, 80]], solver=solver)
    assert peak(solution) <= 1 + 1e-6
    assert np.median(solution.problem.speeds(solution.design.position)) > 8


@pytest.mark.parametrize("slots", [1, 2, 3])
@pytest.mark.parametrize("solver", ["joint", "bcd"])
def test_the_shortest_flights_take_the_limit(solver, slots):
    scenario = Scenario(slots=slots, max_acceleration_mps2=0.01)
    assert solve(scenario, [[400, 400]], solver=solver).solved
