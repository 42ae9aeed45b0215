import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize

from ntnrobust import InputError, Scenario
from ntnrobust.link import guarantee, relaxation
from ntnrobust.link.schemes.robust import robust_beam
from tests.link.references import amplitudes, closed_form, paper_bound
from tests.link.strategies import DEVIATIONS, EPSILONS, arrays, correlation_of_rank

UNEQUAL = [0, 1, -2, 3, 0, 0, -5, 2]


def gain(scheme="robust", **keys):
    return guarantee(Scenario(**keys), scheme).array_gain


@pytest.mark.parametrize(
    ("degrees", "epsilon", "expected"),
    [
        (50 / 360, 0.2, 7.999901),
        (8, 0.2, 7.669905),
        (8, 0.05, 7.568173),
        (8, 0.01, 7.462592),
        (20, 0.2, 5.936903),
        (20, 0.05, 5.301078),
        (20, 0.01, 4.641200),
        (40, 0.2, 1),
    ],
)
def test_check_values(degrees, epsilon, expected):
    assert gain(phase_std_deg=degrees, epsilon=epsilon) == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("antennas", [1, 2, 3, 8, 16, 17, 64])
@pytest.mark.parametrize("degrees", [0, 0.01, 50 / 360, 20, 180])
def test_equal_antennas_match_the_closed_form_with_an_exactly_simple_beam(antennas, degrees):
    link = guarantee(Scenario(antennas=antennas, phase_std_deg=degrees, epsilon=0.05), "robust")
    expected = closed_form(antennas, degrees, 0.05)
    assert link.array_gain == pytest.approx(expected, rel=1e-13)
    if expected > 1:
        assert np.array_equal(link.beam, guarantee(Scenario(antennas=antennas), "nonrobust").beam)
    else:
        assert np.array_equal(link.beam, np.eye(antennas)[0])


@pytest.mark.parametrize("offset", [-1e-3, -1e-9, 1e-9, 1e-3])
def test_where_the_single_antenna_is_about_to_win(offset):
    degrees = brentq(lambda d: closed_form(8, d, 0.2) - 1 - 1e-13, 20, 40, xtol=1e-13) + offset
    assert gain(phase_std_deg=degrees) == pytest.approx(closed_form(8, degrees, 0.2), rel=1e-12)


@given(arrays(), DEVIATIONS, EPSILONS)
def test_the_guarantee_is_that_of_the_beam_and_beats_the_simple_beams(array, degrees, epsilon):
    scenario = Scenario(**array, phase_std_deg=degrees, epsilon=epsilon)
    link, amplitude = guarantee(scenario, "robust"), amplitudes(scenario)
    beam, matched = link.beam.real, amplitude / np.linalg.norm(amplitude)
    assert np.all(beam >= 0)
    assert not link.beam.imag.any()
    assert np.linalg.norm(beam) == pytest.approx(1, abs=1e-14)
    assert link.array_gain == pytest.approx(paper_bound(scenario, np.outer(beam, beam)), rel=1e-10)
    simple = max(amplitude.max() ** 2, paper_bound(scenario, np.outer(matched, matched)))
    assert simple * (1 - 1e-10) <= link.array_gain <= guarantee(scenario, "nonrobust").array_gain


@given(arrays(), DEVIATIONS, EPSILONS, st.sampled_from([1e-12, 1e-7, 1e-3, 0.1]))
def test_gain_never_falls_as_epsilon_grows_or_the_deviation_shrinks(array, degrees, epsilon, step):
    floor = gain(**array, phase_std_deg=degrees, epsilon=epsilon) * (1 - 1e-10)
    assert gain(**array, phase_std_deg=degrees, epsilon=epsilon * (1 + step)) >= floor
    assert gain(**array, phase_std_deg=degrees * (1 - step), epsilon=epsilon) >= floor


@pytest.mark.parametrize(
    "keys",
    [
        {"antenna_offset_db": [0, 3, -4, 1], "phase_std_deg": 20},
        {"phase_correlation": -0.7, "phase_std_deg": 25},
        {"phase_correlation": 0.9, "phase_std_deg": 60},
        {"phase_correlation": correlation_of_rank(4, 2, 3), "phase_std_deg": 30},
    ],
)
def test_a_general_search_finds_no_better_beam(keys):
    scenario = Scenario(antennas=4, epsilon=0.05, **keys)

    def shortfall(weights):
        return -paper_bound(scenario, np.abs(np.outer(weights, weights)) / (weights @ weights))

    options = {"xatol": 1e-7, "fatol": 1e-12}
    starts = np.random.default_rng(0).random((4, 4))
    found = -min(minimize(shortfall, s, method="Nelder-Mead", options=options).fun for s in starts)
    assert found * (1 - 1e-11) <= guarantee(scenario, "robust").array_gain <= found * (1 + 1e-4)


def test_a_large_array_switches_off_the_antennas_that_do_not_follow():
    # 12 antennas share one error, so they lose nothing; the other 12 are independent.
    correlation = np.eye(24)
    correlation[6:18, 6:18] = 1
    link = guarantee(
        Scenario(antennas=24, phase_correlation=correlation, phase_std_deg=90), "robust"
    )
    assert link.array_gain == pytest.approx(12, rel=1e-10)
    assert np.flatnonzero(link.beam).tolist() == list(range(6, 18))


@pytest.mark.parametrize("correlation", [1, np.ones((8, 8))])
def test_an_error_common_to_all_antennas_costs_nothing(correlation):
    keys = {"phase_std_deg": 60, "phase_correlation": correlation, "antenna_offset_db": UNEQUAL}
    assert gain(**keys) == gain("nonrobust", **keys)


def test_opposed_neighbours_leave_every_second_antenna():
    assert gain(phase_std_deg=60, phase_correlation=-1) == pytest.approx(4, rel=1e-10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("epsilon", [5e-324, 1 - 1e-16])
@pytest.mark.parametrize("degrees", [1e-300, 1e-3, 180])
def test_the_ends_of_every_range(degrees, epsilon):
    keys = {"antennas": 3, "antenna_offset_db": [60, -60, 59], "phase_correlation": -0.5}
    assert 1e6 <= gain(**keys, phase_std_deg=degrees, epsilon=epsilon) <= gain("nonrobust", **keys)


def test_each_slot_gets_the_link_of_its_own_epsilon_whatever_was_solved_before():
    keys = {"slots": 4, "phase_std_deg": 15, "antenna_offset_db": UNEQUAL}
    targets = [0.3, 0.01, 0.3, 0.1]
    together = guarantee(Scenario(**keys, epsilon=targets), "robust")
    for slot, epsilon in enumerate(targets):
        robust_beam.cache_clear()
        relaxation.relaxation_of.cache_clear()
        alone = guarantee(Scenario(**keys, epsilon=epsilon), "robust")
        assert alone.array_gain == together.array_gain[slot]
        assert np.array_equal(alone.beam, together.beam[slot])


def test_a_flight_target_is_split_over_the_slots():
    expected = closed_form(8, 8, 1 - 0.99 ** (1 / 110))
    assert gain(phase_std_deg=8, epsilon=0.01, epsilon_scope="flight") == pytest.approx(expected)


def test_a_link_is_solved_once_and_a_caller_cannot_spoil_it(monkeypatch):
    first = guarantee(Scenario(phase_std_deg=9), "robust")
    first.beam[:] = 0
    monkeypatch.delattr(relaxation.Relaxation, "solve")
    second = guarantee(Scenario(phase_std_deg=9, battery_j=1, satellite_range_km=900), "robust")
    assert second.beam == pytest.approx(np.full(8, 8**-0.5))


def test_bad_input_is_named():
    with pytest.raises(InputError, match="scheme is 'safe'"):
        gain("safe")
    with pytest.raises(InputError, match="leaves 0 for a slot"):
        gain(epsilon=5e-324, epsilon_scope="flight")


def test_checking_loads_no_solver_and_no_compiler():
    script = (
        "import sys, ntnrobust, ntnrobust.link as link, ntnrobust.stress as stress;"
        "link.check_guarantee(ntnrobust.Scenario(), 'calibrated'); stress.Conditions();"
        "print([name for name in ('cvxpy', 'numba', 'scipy.stats') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
