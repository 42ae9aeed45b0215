from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from ntnrobust.model.problem import build_problem
from ntnrobust.model.scenario import Scenario
from ntnrobust.solvers.tours import (
    cheapest_leg_slots,
    fewest_leg_slots,
    least_tour_propulsion,
    leg_lengths,
    prove_tour_infeasible,
    tour_corners,
)
from ntnrobust.solvers.tours.legs import leg_speeds


def on_a_line(xs, finish, seconds, **keys):
    ends = {"start_m": [0, 0], "finish_m": [finish, 0]}
    scenario = Scenario(duration_s=seconds, slots=seconds, **ends, **keys)
    return build_problem(scenario, [[x, 0] for x in xs])


def test_repeated_corners_are_merged():
    problem = on_a_line([60, 0, 60, 61, 100], 100, 10)
    assert tour_corners(problem)[:, 0].tolist() == [0, 60, 61, 100]
    assert fewest_leg_slots(problem).tolist() == [2, 1, 2]


def test_a_tour_beyond_the_speed_limit_is_proved_infeasible_with_the_numbers():
    proof = prove_tour_infeasible(on_a_line([200], 0, 10))
    assert "400 m" in proof and "max_speed_mps of 30" in proof and "300 m" in proof


def test_a_tour_beyond_the_battery_is_proved_infeasible_with_the_numbers():
    problem = on_a_line([1250], 0, 110)
    proof = prove_tour_infeasible(problem)
    assert f"{np.ceil(110 * problem.rotor.power(2500 / 110)):,.0f} J" in proof
    assert "2,500 m" in proof and "battery_j is 20,000" in proof


def test_legs_take_whole_slots():
    assert "need 5 slots, and slots is 4" in prove_tour_infeasible(on_a_line([31, 62], 63, 4))
    assert prove_tour_infeasible(on_a_line([30, 60], 120, 4)) is None


def test_the_battery_proof_is_sharp_for_fast_legs():
    problem = on_a_line([50, 190], 260, 13)
    lengths = leg_lengths(problem)
    splits = [np.array(s) for s in product(range(1, 12), repeat=3) if sum(s) == 13]
    energies = [slots @ problem.rotor.power(lengths / slots) for slots in splits]
    assert cheapest_leg_slots(problem).tolist() == splits[np.argmin(energies)].tolist()
    least = min(energies)
    assert prove_tour_infeasible(on_a_line([50, 190], 260, 13, battery_j=least)) is None
    assert "battery_j" in prove_tour_infeasible(on_a_line([50, 190], 260, 13, battery_j=least - 1))


def test_a_slow_tour_may_mix_hovering_with_cruising_but_not_circle():
    rotor = on_a_line([63], 63, 50).rotor
    mixed = float(10 * rotor.power(6.3) + 40 * rotor.power(0))
    assert mixed < 50 * rotor.power(63 / 50)
    assert prove_tour_infeasible(on_a_line([63], 63, 50, battery_j=mixed)) is None
    assert "battery_j" in prove_tour_infeasible(on_a_line([63], 63, 50, battery_j=0.999 * mixed))


def test_a_tour_of_no_length_hovers():
    assert tour_corners(on_a_line([0], 0, 10)).shape == (1, 2)
    assert prove_tour_infeasible(on_a_line([0], 0, 10, battery_j=1685)) is None
    assert "1,685 J" in prove_tour_infeasible(on_a_line([0], 0, 10, battery_j=1600))


def test_the_wind_changes_the_slots_that_a_leg_takes():
    assert fewest_leg_slots(on_a_line([400], 0, 40, wind_mps=10)).tolist() == [10, 20]
    assert fewest_leg_slots(on_a_line([480], 0, 40, wind_mps=18, wind_from_deg=0)).tolist() == [
        20,
        20,
    ]
    assert prove_tour_infeasible(on_a_line([200], 400, 10, wind_mps=10)) is None
    assert "need 30 slots" in prove_tour_infeasible(on_a_line([400], 0, 29, wind_mps=10))


def test_a_wind_above_the_speed_limit_forbids_turning_back_and_lingering():
    assert "no headway" in prove_tour_infeasible(on_a_line([400], 300, 20, wind_mps=35))
    assert prove_tour_infeasible(on_a_line([200], 400, 80, wind_mps=35, battery_j=1e5)) is None
    assert "slowly enough" in prove_tour_infeasible(on_a_line([200], 400, 81, wind_mps=35))


@given(st.integers(0, 28), st.integers(0, 360), st.integers(1, 100), st.sampled_from([30, 8, 50]))
def test_the_bound_on_a_leg_is_the_best_mix_of_speeds(wind, origin, percent, limit):
    keys = {"wind_mps": wind * limit / 30, "wind_from_deg": origin, "max_speed_mps": limit}
    (slowest,), (fastest,) = leg_speeds(on_a_line([1], 1, 50, **keys))
    speeds = np.linspace(slowest, fastest, 1001)
    length = 50 * speeds[10 * percent]
    problem = on_a_line([length], length, 50, **keys)
    power = problem.rotor.power(np.abs(speeds - problem.wind.mean @ [1, 1j]))
    best = linprog(50 * power, A_eq=[np.ones(1001), 50 * speeds], b_eq=[1, length]).fun
    assert best * (1 - 1e-5) < least_tour_propulsion(problem) < best * (1 + 1e-8)
