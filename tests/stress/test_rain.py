"""A year of rain, against formulas. The weather is made up, so no map is needed."""

import numpy as np
import pytest
from scipy import optimize, stats

from ntnrobust import InputError
from ntnrobust.model.rain import RainYear
from ntnrobust.stress import Conditions, breaking_point, stress_test
from tests.stress.designs import assert_binomial, designed

YEAR = RainYear((8.0, 12.0, 30.0), (0.0, 0.1, 0.1))
FLIGHT = {"slots": 3, "duration_s": 3, "antennas": 2, "phase_std_deg": 10}
ITU = {"rain": "itu", "weather": YEAR}


def share_above(loss_db, slot):
    def excess(share):
        return YEAR.loss_db(share)[slot] - loss_db

    return 0.05 if excess(0.05) > 0 else optimize.brentq(excess, 1e-5, 0.05)


@pytest.mark.parametrize("share", [0.05, 0.01, 0.002])
def test_a_margin_is_exceeded_for_its_share_of_the_year_and_in_whole_flights(share):
    solution = designed("nonrobust", **FLIGHT, rain_loss_db=YEAR.loss_db(share))
    result = stress_test(solution, 100_000, true_phase_std_deg=0, **ITU)
    failed = result.sample_count - result.clean_flight_count
    assert_binomial(failed, 100_000, share)
    assert result.outage_count.tolist() == [failed] * 3
    assert result.clear_sky_outage_total == 0


def test_each_slot_meets_the_rain_of_its_own_elevation():
    solution = designed("nonrobust", **FLIGHT, rain_loss_db=3, idle=[0])
    counts = stress_test(solution, 100_000, true_phase_std_deg=0, **ITU).outage_count
    assert counts[0] == 0
    for slot in (1, 2):
        assert_binomial(counts[slot], 100_000, share_above(3, slot))


def test_the_clear_sky_count_is_that_of_the_same_draws_without_rain():
    solution = designed(**FLIGHT, rain_loss_db=[0.01, 0.02, 0.05], idle=[1])
    dry = solution.scenario.replace(rain_loss_db=0)
    wet = stress_test(solution, 20_000, true_phase_std_deg=25, **ITU)
    clear = stress_test(solution, 20_000, true_phase_std_deg=25, true_scenario=dry)
    assert 0 < wet.clear_sky_outage_total == clear.outage_count.sum() < wet.outage_count.sum()


def test_a_margin_per_slot_under_lognormal_rain():
    margins = np.array([1.0, 2.0, 3.0])
    keys = {"rain_loss_db": margins, "rain_log_mean": 0, "rain_log_std": 0.5}
    solution = designed("nonrobust", **FLIGHT, **keys)
    result = stress_test(solution, 20_000, true_phase_std_deg=0, rain="lognormal")
    for count, chance in zip(result.outage_count, stats.norm.sf(2 * np.log(margins)), strict=True):
        assert_binomial(count, 20_000, chance)


@pytest.mark.parametrize("scope", ["slot", "flight"])
def test_the_outage_reaches_its_target_at_the_breaking_point(scope):
    # The last slot has the most to spare in dry weather, and yet breaks first.
    keys = {"rain_loss_db": [0.5, 0.5, 0.505], "epsilon": 0.1, "epsilon_scope": scope}
    solution = designed(**FLIGHT, **keys)
    point = breaking_point(solution, Conditions(rain="itu"), weather=YEAR)
    result = stress_test(solution, 400_000, true_phase_std_deg=np.degrees(point), **ITU)
    outage = result.flight_outage if scope == "flight" else result.outage_count.max() / 400_000
    assert outage == pytest.approx(0.1, rel=0.03)


@pytest.mark.parametrize("epsilon", [0.01, 0.05])
def test_a_design_that_rain_alone_takes_to_its_target_breaks_at_once(epsilon):
    solution = designed(**FLIGHT, epsilon=epsilon)
    assert breaking_point(solution, Conditions(rain="itu"), weather=YEAR) == 0


def test_the_weather_must_be_given_and_fit_the_flight():
    with pytest.raises(InputError, match="needs the weather of a site; give weather="):
        stress_test(designed(**FLIGHT), rain="itu")
    with pytest.raises(InputError, match="3 elevations for 110 slots"):
        stress_test(designed(), **ITU)
    with pytest.raises(InputError, match="rain_loss_db has 2 entries for 3 slots"):
        designed(**FLIGHT, rain_loss_db=[1, 2])
