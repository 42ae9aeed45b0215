"""Each interval over topologies covers the truth as often as the manual says."""

import numpy as np
import pytest
from scipy import stats

from ntnrobust import analysis
from ntnrobust.model.solution import Status
from tests.analysis.made_up import coverage, least_coverage, made_up_cube, repeats

REPEATS = 4000
LAWS = {
    "normal": stats.norm(100, 10),
    "skewness 1": stats.gamma(4, loc=80, scale=5),
    "skewness 2": stats.expon(90, 10),
    "skewness 6": stats.lognorm(1, loc=90, scale=10),
}


def drawn(law, topologies, seed=1):
    return law.rvs((topologies, REPEATS), random_state=np.random.default_rng(seed))


# No interval for a mean is exact for every law, so the promise falls with strong skew.
@pytest.mark.parametrize(
    ("law", "topologies", "promised"),
    [
        *(("normal", count, 0.95) for count in (2, 5, 16, 100)),
        *(("skewness 1", count, 0.95) for count in (2, 5, 16, 100)),
        ("skewness 2", 5, 0.92),
        ("skewness 2", 16, 0.94),
        ("skewness 2", 100, 0.95),
        ("skewness 6", 5, 0.87),
        ("skewness 6", 16, 0.91),
        ("skewness 6", 100, 0.94),
    ],
)
def test_mean_energy(law, topologies, promised):
    cube = made_up_cube(repeats(topologies, REPEATS), energy=drawn(LAWS[law], topologies))
    covered = coverage(analysis.energy(cube), "energy", LAWS[law].mean())
    assert least_coverage(REPEATS, promised) <= covered < 0.98


def test_the_allowance_for_skew_beats_students_interval():
    law = LAWS["skewness 6"]
    values = drawn(law, 16)
    low, high = stats.t.interval(0.95, 15, values.mean(axis=0), stats.sem(values))
    table = analysis.energy(made_up_cube(repeats(16, REPEATS), energy=values))
    students = np.mean((low <= law.mean()) & (law.mean() <= high))
    assert coverage(table, "energy", law.mean()) > students + 0.03
    assert (table.energy_low <= low + 1e-9).all() and (table.energy_high >= high - 1e-9).all()


@pytest.mark.parametrize("topologies", [3, 16, 100])
@pytest.mark.parametrize("law", ["normal", "skewness 6"])
def test_quantiles(law, topologies):
    cube = made_up_cube(repeats(topologies, REPEATS), energy=drawn(LAWS[law], topologies))
    table = analysis.energy(cube)
    truth = LAWS[law].ppf(table["quantile"].values)
    missed = (table.energy_quantile_low > truth) | (table.energy_quantile_high < truth)
    assert (1 - missed.mean("battery_j") >= least_coverage(REPEATS)).all()
    # The median has both ends from 6 topologies on, and the 5 % quantile from 72.
    bounded = (table.energy_quantile_high - table.energy_quantile_low).notnull().all("battery_j")
    assert bounded.values.tolist() == [topologies >= 72, topologies >= 6, topologies >= 72]


@pytest.mark.parametrize("topologies", [3, 16, 100])
@pytest.mark.parametrize("size", [5e-6, 0.15])
def test_price_and_its_needless_share(topologies, size):
    base = drawn(LAWS["skewness 1"], topologies)
    price = size * base * drawn(stats.gamma(16, scale=1 / 16), topologies, seed=2)
    saved = price * drawn(stats.beta(6, 4), topologies, seed=3)
    axes = repeats(topologies, REPEATS) | {"scheme": ["nonrobust", "robust", "calibrated"]}
    cube = made_up_cube(axes, energy=np.stack([base, base + price, base + price - saved], axis=-1))

    robust, needless = analysis.price_of_robustness(cube), analysis.needless_price(cube)
    robust = robust.sel(scheme="robust")
    for table, name, truth in [
        (robust, "price", 100 * size),
        (robust, "price_percent", 100 * size),
        (needless, "needless", 60 * size),
        (needless, "needless_percent", 60),
    ]:
        assert least_coverage(REPEATS) <= coverage(table, name, truth) < 0.98, name


@pytest.mark.parametrize("topologies", [2, 16, 100])
@pytest.mark.parametrize(("share", "unproved"), [(0.03, 0), (0.5, 0), (0.97, 0), (0.7, 0.3)])
def test_feasible_share(topologies, share, unproved):
    random = np.random.default_rng(4)
    shape = (topologies, REPEATS)
    status = np.where(random.random(shape) < share, Status.SOLVED, Status.INFEASIBLE)
    status[random.random(shape) < unproved] = Status.NOT_FOUND
    table = analysis.feasibility(made_up_cube(repeats(*shape), status=status))
    assert coverage(table, "feasible_share", share) >= least_coverage(REPEATS)


def test_median_breaking_point():
    law = stats.lognorm(0.5, scale=0.2)
    cube = made_up_cube(repeats(16, REPEATS), breaking_point=drawn(law, 16))
    covered = coverage(analysis.breaking_points(cube), "breaking_point_deg", np.degrees(0.2))
    assert covered >= least_coverage(REPEATS)
