import numpy as np
import pytest
from scipy import stats

from ntnrobust import InputError, Scenario
from ntnrobust.link import check_guarantee, guarantee
from ntnrobust.link.losses import LANES, Purpose, sample_losses
from ntnrobust.link.phase_errors import Combiner, PhaseErrors, normal_blocks
from ntnrobust.link.schemes import calibrated
from tests.link.references import amplitudes, drawn_gains


def gain(**keys):
    return guarantee(Scenario(**keys), "calibrated").array_gain


def outage_of_a_pair(array_gain, degrees):
    """Two equal antennas have the gain 1 + cos(θ₁ − θ₂)."""
    return 2 * stats.norm.sf(np.arccos(array_gain - 1) / (np.sqrt(2) * np.radians(degrees)))


@pytest.mark.parametrize(("epsilon", "quantile"), [(0.2, 6.882), (0.05, 6.441), (0.01, 6.012)])
def test_the_gain_is_just_below_the_true_quantile(epsilon, quantile):
    assert quantile - 0.006 < gain(phase_std_deg=20, epsilon=epsilon) < quantile + 5e-4


def test_equal_weights_beat_the_single_antenna_at_40_degrees():
    link = guarantee(Scenario(phase_std_deg=40), "calibrated")
    quantile = 4.3267  # of 20 million draws; the bound below it varies with the linear algebra
    assert quantile - 0.012 < link.array_gain < quantile + 5e-4
    assert link.beam == pytest.approx(np.full(8, 8**-0.5))


def test_the_outage_is_within_a_tenth_of_each_slots_target_at_the_papers_deviation():
    # So small an error loses ϱ²χ² of the gain, with 7 degrees of freedom.
    targets = np.geomspace(1e-12, 0.99, 110)
    outage = stats.chi2.sf((8 - gain(epsilon=targets)) / np.radians(50 / 360) ** 2, 7)
    assert np.all((outage >= 0.9 * targets) & (outage <= targets))


def test_a_flight_target_is_met_as_closely():
    array_gain = gain(antennas=2, phase_std_deg=10, epsilon=0.01, epsilon_scope="flight")
    assert 0.009 <= 1 - (1 - outage_of_a_pair(array_gain, 10)) ** 110 <= 0.01


def test_the_gain_is_safe_monotone_and_between_the_other_schemes_down_to_the_least_target():
    targets = np.sort([*np.geomspace(1e-12, 0.9, 20), 0.00099999, 0.001, 0.2, 0.2 + 1e-9])
    scenario = Scenario(antennas=2, phase_std_deg=5, slots=len(targets), epsilon=targets)
    gains = guarantee(scenario, "calibrated").array_gain
    outages = outage_of_a_pair(gains, 5)
    assert np.all((outages >= 0.9 * targets) & (outages <= targets))
    assert np.all(np.diff(gains) >= 0)
    assert np.all((gains > guarantee(scenario, "robust").array_gain) & (gains < 2))


def test_the_best_candidate_is_taken_for_unequal_correlated_antennas():
    keys = {"antenna_offset_db": [0, 4, -3], "phase_correlation": -0.4, "phase_std_deg": 28}
    scenario = Scenario(antennas=3, epsilon=0.05, **keys)
    link = guarantee(scenario, "calibrated")
    outages = np.sum(drawn_gains(scenario, link.beam, 500_000) < link.array_gain)
    assert 0.9 * 25_000 < outages <= stats.binom.isf(1e-4, 500_000, 0.05)
    matched = amplitudes(scenario) / np.linalg.norm(amplitudes(scenario))
    for beam in (matched, np.full(3, 3**-0.5), guarantee(scenario, "robust").beam):
        assert link.array_gain > np.quantile(drawn_gains(scenario, beam, 200_000), 0.05)


def test_the_candidates_together_keep_the_confidence():
    most = len(calibrated.ROBUST_CANDIDATES) + 3
    assert most * stats.norm.sf(calibrated.STANDARD_ERRORS) < 0.001
    reach = calibrated.STANDARD_ERRORS * calibrated.PRECISE
    assert (1 - reach) / (1 + reach) > 0.9


@pytest.mark.parametrize(
    ("degrees", "epsilon", "quantile", "slope"),
    [
        (8, 1e-5, 7.3382, 0.042),
        (8, 1e-9, 6.9738, 0.039),
        (20, 1e-5, 4.5868, 0.18),
        (20, 1e-9, 3.2014, 0.13),
    ],
)
def test_rare_targets_are_met_within_a_tenth(degrees, epsilon, quantile, slope):
    # The gain rises by `slope` for each factor of e in the outage.
    assert quantile + slope * np.log(0.9) < gain(phase_std_deg=degrees, epsilon=epsilon) < quantile


def test_beams_that_no_error_touches_keep_their_whole_gain():
    assert gain(phase_std_deg=0) == gain(phase_std_deg=30, phase_correlation=1) == 8
    assert gain(antennas=1, phase_std_deg=30) == gain(antennas=2, phase_std_deg=120) == 1


@pytest.mark.parametrize("deviation", [1e-4, 3.0])
def test_counted_losses_give_the_order_statistic_rounded_to_the_safe_side(deviation):
    errors, beam, purpose = PhaseErrors(deviation), np.array([1.0, 0.5, 0.8]), Purpose.CALIBRATION
    blocks = normal_blocks(purpose.seed, 400, 3, LANES)
    losses = np.concatenate([next(errors.losses(b, [Combiner(beam, LANES)])) for b in blocks])
    worst_first = np.sort(losses.ravel())[::-1]
    [tail] = sample_losses(errors, [beam], 400 * LANES, purpose)
    for rank in (1, 2, 100, 5000, 100_000):
        ranked = tail.levels[np.argmax(tail.above < rank)]
        assert worst_first[rank - 1] <= ranked <= worst_first[int(0.998 * (rank - 1))] * (1 + 1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {"epsilon": 9e-13},
        {"epsilon": [0.1, 1e-15], "slots": 2},
        {"epsilon": 1e-11, "epsilon_scope": "flight"},
    ],
)
def test_a_target_too_small_for_the_samples_is_refused(keys):
    for refuse in (check_guarantee, guarantee):
        with pytest.raises(InputError, match=r"epsilon is .*calibrated.* 1e-12 per slot"):
            refuse(Scenario(**keys), "calibrated")
    check_guarantee(Scenario(**keys), "robust")
