"""Each block's convex problem against NumPy, and the repairs of its answers."""

import signal

import cvxpy as cp
import numpy as np
import pytest
import scs
from cvxpy.reductions.solvers.solving_chain import SolvingChain

from ntnrobust.link import guarantee
from ntnrobust.model.design import energy_of
from ntnrobust.model.problem import build_problem
from ntnrobust.solvers.bcd.flight import FreeFlight
from ntnrobust.solvers.bcd.repair import coverage, fit_totals, repair_schedule
from ntnrobust.solvers.bcd.scheduling import Scheduling
from ntnrobust.solvers.bcd.start import feasible_start
from ntnrobust.solvers.bcd.steps import best_of, is_feasible, solved
from ntnrobust.solvers.bcd.time_split import TimeSplit
from ntnrobust.solvers.bcd.trajectory import Trajectory
from tests.solvers.bcd.test_algorithm import NODES, SMALL

PROBLEM, LINK = build_problem(SMALL, NODES), guarantee(SMALL, "robust")


@pytest.fixture(scope="module")
def start():
    return feasible_start(PROBLEM, LINK, FreeFlight(PROBLEM))


def energy(design):
    return energy_of(PROBLEM, design).total


def test_the_flight_model_is_exact_where_it_is_expanded_and_safe_elsewhere(start):
    flight = FreeFlight(PROBLEM)

    def modelled(path):
        pinned = flight.waypoint == (path - PROBLEM.start) / flight.length_unit
        aim = cp.Minimize(flight.propulsion + cp.sum(flight.squared_distance))
        program = cp.Problem(aim, [*flight.constraints, pinned])
        next(flight.solve_near(program, start.position, start.served_node))
        distance = flight.squared_distance.value * flight.length_unit**2
        assert distance == pytest.approx(PROBLEM.squared_distance(path, start.served_node), 1e-4)
        true = PROBLEM.slot_time * PROBLEM.rotor.power(PROBLEM.speeds(path)).sum()
        return flight.propulsion.value * flight.energy_unit / true

    assert modelled(start.position) == pytest.approx(1, abs=1e-4)
    assert modelled(np.linspace(PROBLEM.start, PROBLEM.finish, 21)) > 1.001


def test_the_time_split_is_the_best_of_a_fine_grid_in_every_slot(start):
    (design,) = TimeSplit(PROBLEM).propose(start)
    time, bits = PROBLEM.slot_time, start.offloaded_bits
    share = np.linspace(1e-3, 1, 100_000)[:, None]
    distance = PROBLEM.squared_distance(start.position, start.served_node)
    satellite = PROBLEM.satellite_rate(start.uav_power, LINK.array_gain)
    allowed = (
        (bits <= share * time * PROBLEM.ground_rate(start.node_power, distance))
        & (100 * bits <= share * time * 6e9)
        & (0.1 * bits <= (1 - share) * time * satellite)
    )
    uav = 1e-27 * (100 * bits) ** 3 / (share * time) ** 2 + (1 - share) * time * start.uav_power
    cost = np.where(allowed, share * time * start.node_power + 0.1 * uav, np.inf)
    assert design.offload_share == pytest.approx(share[cost.argmin(axis=0), 0], abs=1e-4)


def test_the_schedule_block_keeps_the_limits_and_saves_energy(start):
    designs = list(Scheduling(PROBLEM).propose(start))
    assert designs and all(is_feasible(PROBLEM, design) for design in designs)
    assert energy(best_of(PROBLEM, start, designs)) < energy(start)


def test_the_path_block_moves_only_the_path_and_the_node_powers(start):
    design = Trajectory(PROBLEM, LINK, FreeFlight(PROBLEM)).improve(start)
    assert is_feasible(PROBLEM, design) and energy(design) < energy(start)
    assert np.abs(design.position - start.position).max() > 1
    for name in ("served_node", "offloaded_bits", "offload_share", "uav_power"):
        assert np.array_equal(getattr(design, name), getattr(start, name))


def test_repair_gives_a_slot_to_the_node_that_rounding_left_out():
    capacity, demand = np.array([[2.0, 1], [2, 1.9], [2, 1]]), np.array([4.0, 1.5])
    served = repair_schedule(capacity, demand, np.zeros(3, int))
    assert served.tolist() == [0, 1, 0]
    assert coverage(capacity, demand, served).min() >= 1


def test_inexact_bits_are_fitted_to_their_totals_within_their_limits():
    amounts, limits = np.array([-0.1, 2.1, 3, 3]), np.array([2.0, 2, 4, 4])
    fitted = fit_totals(amounts, limits, np.array([0, 0, 1, 1]), np.array([3.0, 4]))
    assert fitted == pytest.approx([1, 2, 2, 2])


def test_ctrl_c_inside_scs_is_an_interrupt_and_not_a_failed_step(monkeypatch):
    answers = [{"info": {"status_val": scs.SIGINT}}]
    monkeypatch.setattr(SolvingChain, "solve_via_data", lambda *_, **__: answers.pop())
    # A test run in the background inherits an ignored SIGINT.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solved(cp.Problem(cp.Minimize(cp.Variable(nonneg=True))))
    finally:
        signal.signal(signal.SIGINT, inherited)
