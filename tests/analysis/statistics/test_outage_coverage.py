"""Each interval on drawn outages covers the truth as often as it says."""

import numpy as np
import pytest
from scipy import stats

from ntnrobust import analysis
from tests.analysis.made_up import coverage, least_coverage, made_up_cube, repeats

REPEATS = 2000


def cube_of_draws(failed, busy, **options):
    """`failed` holds the slots in outage in each flight: (topology, repeat, draw)."""
    topologies, count, samples = failed.shape
    return made_up_cube(
        repeats(topologies, count),
        outages=failed.sum(axis=-1),
        outage_square_total=(failed**2).sum(axis=-1),
        clean_flight_count=(failed == 0).sum(axis=-1),
        slots=busy,
        samples=samples,
        **options,
    )


@pytest.mark.parametrize(
    "chances",
    [
        [[0.016] * 4] * 3,
        [[0.0002] * 4] * 3,
        [[0.0, 0.0, 0.0, 0.9], [0.01, 0.02, 0.03, 0.04], [0.5, 0.5, 1.0, 0.0]],
        [[0.999] * 4],
    ],
    ids=["equal", "rare", "unequal", "nearly always"],
)
@pytest.mark.parametrize("samples", [3, 200])
def test_independent_slots(chances, samples):
    chances = np.array(chances)
    random = np.random.default_rng(1)
    counts = random.binomial(samples, chances[:, None], (len(chances), REPEATS, 4))
    axes = repeats(len(chances), REPEATS)
    table = analysis.outage(made_up_cube(axes, outages=counts.sum(-1), slots=4, samples=samples))
    assert coverage(table, "outage", chances.mean()) >= least_coverage(REPEATS)


@pytest.mark.parametrize("stress", [{"slot_correlation": 0.9}, {"rain": "lognormal"}])
@pytest.mark.parametrize(
    ("samples", "storm", "in_storm", "in_calm"),
    [(200, 0.05, 1, 0), (200, 0.002, 1, 0.001), (5, 0.3, 0.6, 0.01), (1, 0.2, 1, 0)],
)
def test_slots_that_fail_together(stress, samples, storm, in_storm, in_calm):
    random = np.random.default_rng(2)
    busy, storms = np.array([[110], [40], [75]]), storm * np.array([[0.5], [2], [1]])
    stormy = random.random((3, REPEATS, samples)) < storms[..., None]
    failed = random.binomial(busy[..., None], np.where(stormy, in_storm, in_calm))
    truth = np.sum(busy * (storms * in_storm + (1 - storms) * in_calm)) / busy.sum()

    table = analysis.outage(cube_of_draws(failed, busy, stress=stress))
    assert coverage(table, "outage", truth) >= least_coverage(REPEATS)
    assert not table.independent_slots.any()
    # The same counts taken for independent slots show what the test guards against.
    assert coverage(analysis.outage(cube_of_draws(failed, busy)), "outage", truth) < 0.6


def test_barely_dependent_slots_cost_little_width():
    failed = np.random.default_rng(3).binomial(110, 0.016, (100, 1, 2000))
    exact = analysis.outage(cube_of_draws(failed, 110))
    careful = analysis.outage(cube_of_draws(failed, 110, stress={"slot_correlation": 0.01}))
    ratio = (careful.outage_high - careful.outage_low) / (exact.outage_high - exact.outage_low)
    assert 1 < ratio.item() < 3


@pytest.mark.parametrize("samples", [2, 100])
def test_clean_flights(samples):
    busy, chances = np.array([[110], [60]]), np.array([[0.016], [0.001]])
    shape = (2, REPEATS, samples)
    failed = np.random.default_rng(4).binomial(busy[..., None], chances[..., None], shape)
    table = analysis.clean_flights(cube_of_draws(failed, busy))
    truth = np.mean((1 - chances) ** busy)
    assert coverage(table, "clean_flight", truth) >= least_coverage(REPEATS)
    assert table.clean_flight.mean() == pytest.approx(truth, abs=0.02)


@pytest.mark.parametrize(("chance", "wrong"), [(0.1, "violated"), (0.10001, "holds")])
def test_a_table_on_the_edge_rarely_has_any_wrong_verdict(chance, wrong):
    random, studies, confidence = np.random.default_rng(5), 25, 0.9
    mistaken = 0
    for _ in range(studies):
        counts = random.binomial(1000, chance, (2, 100, 10))
        cube = made_up_cube(
            repeats(2, 100), outages=counts.sum(-1), worst_slot_outages=counts.max(-1), samples=1000
        )
        mistaken += bool((analysis.outage(cube, confidence).verdict == wrong).any())
    # With no allowance for the hundred tests, nearly every study would have a wrong verdict.
    assert mistaken <= stats.binom.ppf(0.999, studies, 1 - confidence)
