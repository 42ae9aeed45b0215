import numpy as np
import pytest
from scipy import integrate, optimize, stats

from ntnrobust.stress import Conditions, breaking, breaking_point, stress_test
from tests.stress.designs import designed, pair_tolerance

PAIR = {"antennas": 2, "phase_std_deg": 10, "slots": 4, "duration_s": 4}


def pair_breaks(tolerance, epsilon, correlation=0):
    return tolerance / (np.sqrt(2 - 2 * correlation) * stats.norm.isf(np.divide(epsilon, 2)))


@pytest.mark.parametrize(
    ("degrees", "epsilon", "correlation"), [(50 / 360, 0.2, 0), (10, 0.01, 0.6), (10, 0.001, 0)]
)
def test_two_antennas_break_where_the_formula_says(degrees, epsilon, correlation):
    solution = designed(**PAIR | {"phase_std_deg": degrees}, epsilon=epsilon)
    expected = pair_breaks(pair_tolerance(solution), epsilon, correlation)
    found = breaking_point(solution, Conditions(antenna_correlation=correlation))
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("epsilon", [0.2, 0.01, 0.001])
def test_eight_antennas_break_where_the_chi_squared_law_says(epsilon):
    solution = designed(epsilon=epsilon)
    expected = np.sqrt((8 - solution.design.array_gain) / stats.chi2.isf(epsilon, 7))
    assert breaking_point(solution) == pytest.approx(expected, rel=0.01)


def test_the_first_busy_slot_to_reach_its_own_target_decides():
    targets = np.array([0.3, 0.002, 0.1, 0.6])
    each = pair_breaks(pair_tolerance(designed(**PAIR, epsilon=targets)), targets)
    assert breaking_point(designed(**PAIR, epsilon=targets)) == pytest.approx(each[1], rel=0.01)
    idle = designed(**PAIR, epsilon=targets, idle=[1])
    assert breaking_point(idle) == pytest.approx(each[2], rel=0.01)
    assert each[1] < 0.95 * each[2]


@pytest.mark.parametrize(
    ("idle", "correlation", "trials"), [([], 0, 4), ([0, 2], 0, 2), ([1], 1, 1)]
)
def test_a_flight_target_counts_the_independent_busy_slots(idle, correlation, trials):
    solution = designed(**PAIR, idle=idle, epsilon=0.05, epsilon_scope="flight")
    expected = pair_breaks(pair_tolerance(solution), 1 - 0.95 ** (1 / trials))
    found = breaking_point(solution, Conditions(slot_correlation=correlation))
    assert found == pytest.approx(expected, rel=0.01)


def test_rain_brings_the_point_forward_as_an_integral_says():
    solution = designed(**PAIR, rain_log_mean=-1.5, rain_log_std=0.6)

    def excess(deviation):
        def outage(score):
            more_db = np.exp(-1.5 + 0.6 * score) - np.exp(-1.5)
            needed = min(solution.design.array_gain * 10 ** (more_db / 10), 2)
            failing = 2 * stats.norm.sf(np.arccos(needed - 1) / (np.sqrt(2) * deviation))
            return failing * stats.norm.pdf(score)

        return integrate.quad(outage, -6, 6, epsrel=1e-4)[0] - 0.2

    found = breaking_point(solution, Conditions(rain="lognormal"))
    assert found == pytest.approx(optimize.brentq(excess, 0.1, 1, rtol=1e-4), rel=0.01)
    assert found < 0.95 * breaking_point(solution)


@pytest.mark.parametrize("law", ["von_mises", "uniform", "student_t"])
def test_the_stress_test_measures_the_target_at_the_breaking_point(law):
    solution = designed(phase_std_deg=15, epsilon=0.1, antenna_offset_db=list(range(8)))
    degrees = np.degrees(breaking_point(solution, Conditions(error_law=law)))
    outage = stress_test(solution, error_law=law, true_phase_std_deg=degrees).outage
    assert outage == pytest.approx(0.1, rel=0.04)


def test_the_true_pass_decides_by_its_worst_slot():
    solution = designed(**PAIR)
    farther = solution.scenario.replace(satellite_range_km=[590, 600, 610, 605])
    tolerance = np.arccos(solution.design.array_gain * (610 / 600) ** 2 - 1)
    found = breaking_point(solution, true_scenario=farther)
    assert found == pytest.approx(pair_breaks(tolerance, 0.2), rel=0.01)
    for keys in ({"satellite_range_km": 700}, {"satellite_visible": [True, False, True, True]}):
        assert breaking_point(solution, true_scenario=solution.scenario.replace(**keys)) == 0


def test_designs_that_always_or_never_break():
    assert breaking_point(designed("nonrobust")) == 0
    assert breaking_point(designed(phase_std_deg=40)) == np.inf
    assert breaking_point(designed(phase_std_deg=40), Conditions(rain="lognormal")) == 0
    assert breaking_point(designed(), Conditions(antenna_correlation=1)) == np.inf
    # Even wholly random phases fail this design only in nine draws of ten.
    assert breaking_point(designed(**PAIR, epsilon=0.95)) == np.inf


def test_a_target_too_rare_to_sample_is_unknown():
    assert np.isnan(breaking_point(designed(epsilon=1e-8)))


def test_designs_of_one_link_share_the_work_and_order_does_not_matter(monkeypatch):
    breaking_point(designed(**PAIR, epsilon=0.21))
    after_another = breaking_point(designed(**PAIR))
    breaking._first_broken.cache_clear()
    breaking._loss_tail.cache_clear()
    assert breaking_point(designed(**PAIR)) == after_another
    monkeypatch.delattr(breaking, "_outage")
    assert breaking_point(designed(**PAIR, load=0.37, idle=[2])) == after_another
