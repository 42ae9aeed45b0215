"""The intervals over topologies, and those of flights in time, cover the truth."""

import numpy as np
import pytest

from ntnrobust import InputError, analysis
from tests.analysis.made_up import coverage, flown, least_coverage, repeats

REPEATS = 600


@pytest.mark.parametrize(
    ("topologies", "shapes"), [(12, (4, 16)), (30, (1, 9)), (100, (0.5, 25)), (5, (300, 3e6))]
)
def test_the_failure_of_all_topologies(topologies, shapes):
    rng = np.random.default_rng(0)
    chance = rng.beta(*shapes, (topologies, REPEATS))
    cube = flown(repeats(topologies, REPEATS), 0.5 * (rng.random((200, *chance.shape)) < chance))
    table, truth = analysis.mission(cube, over="topologies"), shapes[0] / sum(shapes)
    assert coverage(table, "failure", truth) > least_coverage(REPEATS)
    assert coverage(table, "delivered_share", 1 - truth / 2) > least_coverage(REPEATS)
    assert coverage(table.sel(cause="ground"), "cause_failure", truth) > least_coverage(REPEATS)
    if truth > 0.01:
        assert coverage(analysis.mission(cube), "failure", truth) < 0.8
        assert (
            table.failure_high - table.failure_low
        ).median() < 8 * chance.std() / topologies**0.5


def test_one_topology_says_nothing_of_the_others():
    cube = flown(repeats(1, 2), np.zeros((50, 1, 2)))
    table = analysis.mission(cube, over="topologies")
    assert (table.failure == 0).all() and table.failure_high.isnull().all()
    with pytest.raises(InputError, match="per_topology"):
        analysis.mission(cube, per_topology=True, over="topologies")
    with pytest.raises(InputError, match='it must be one of "flights"'):
        analysis.mission(cube, over="designs")


def in_time(energy, failed):
    """From arrays by flight, topology, repeat and policy."""
    axes = repeats(*energy.shape[1:3])
    cube = flown(axes, np.zeros(energy.shape[:3]), stress={"true_policy": ["feedback", "other"]})
    dims, cube = (*axes, "true_policy"), cube.assign_coords(true_policy=["feedback", "other"])

    def by_batch(values):
        return (*dims, "batch"), np.stack([values[n::40].mean(axis=0) for n in range(40)], -1)

    for name in ("spent_energy", "spent_joules", "flight_time"):
        cube[name], cube[f"{name}_by_batch"] = (dims, energy.mean(axis=0)), by_batch(energy)
        cube[f"{name}_std"] = dims, energy.std(axis=0, ddof=1)
    for name in ("mission", "battery", "late"):
        cube[f"{name}_failure_count"] = dims, failed.sum(axis=0)
    return cube.assign(failure_by_batch=by_batch(failed))


@pytest.mark.parametrize(
    ("topologies", "flights", "chances"),
    [(1, 1000, (0.3, 0.45)), (1, 130, (0.001, 0.004)), (8, 250, (0.1, 0.11))],
)
def test_paired_differences_on_the_same_draws(topologies, flights, chances):
    rng, shape = np.random.default_rng(1), (flights, topologies, REPEATS, 1)
    luck = rng.exponential(5, shape)
    energy = 20 + luck * [1, 1.1] + rng.normal(0, 0.1, (*shape[:3], 2))
    cube = in_time(energy, rng.random(shape) < chances)
    table, least = analysis.compare_policies(cube).squeeze(), least_coverage(REPEATS)
    assert coverage(table, "spent_energy_difference", 0.5) > least
    assert coverage(table, "spent_energy_difference_percent", 2) > least
    assert coverage(table, "failure_difference", chances[1] - chances[0]) > least
    alone = analysis.mission(cube).sel(true_policy="feedback")
    assert coverage(alone, "spent_energy", 25) > least

    def width(table, name):
        return (table[f"{name}_high"] - table[f"{name}_low"]).mean()

    assert width(table, "spent_energy_difference") < 0.15 * width(alone, "spent_energy")
    if chances[0] > 0.2:
        assert width(table, "failure_difference") < width(alone, "failure")


def test_differences_for_all_topologies():
    rng = np.random.default_rng(2)
    site = rng.gamma(4, 1, (1, 15, REPEATS, 1))
    energy = 20 + site * [1, 2] + rng.normal(size=(80, 15, REPEATS, 2))
    cube = in_time(energy, rng.random(energy.shape) < site * [0.01, 0.03])
    table = analysis.compare_policies(cube, over="topologies").squeeze()
    least = least_coverage(REPEATS)
    assert coverage(table, "spent_energy_difference", 4) > least
    assert coverage(table, "failure_difference", 0.08) > least
    assert coverage(analysis.compare_policies(cube).squeeze(), "spent_energy_difference", 4) < 0.5
    alone = analysis.mission(cube, over="topologies").sel(true_policy="other")
    assert coverage(alone, "spent_energy", 28) > least


def ranked(energy, failed, **options):
    """The other policy's row. The arrays broadcast to flights, topologies, repeats and policies."""
    return analysis.compare_policies(in_time(*np.broadcast_arrays(energy, failed)), **options)


@pytest.mark.parametrize("over", ["flights", "topologies"])
def test_policies_that_are_alike_are_rarely_told_apart(over):
    rng, shape = np.random.default_rng(3), (200, 6, REPEATS, 2)
    table = ranked(rng.gamma(9, 3, shape), rng.random(shape) < [[0], [0.05]] * 300, over=over)
    assert (table.lead == 0).mean() > least_coverage(REPEATS)
    assert (table["rank"] + table.baseline_rank == 2 + (table.lead != 0)).all()


@pytest.mark.parametrize(
    ("factor", "chances", "lead", "misleads"),
    [
        (0.99, (0, 0), 1, False),
        (1 + 1e-13, (0, 0), 0, False),
        (1.3, (0.002, 0.002), -1, False),
        (1.3, (0.2, 0.02), 2, True),
        (0.5, (0, 0.3), -2, True),
        (0.5, (1, 1), 0, True),
        # It is dearer when it succeeds, but its failed flights end at once.
        (1.1, (0.3, 0.3), 0, True),
    ],
)
def test_failures_come_first_and_an_early_end_saves_nothing(factor, chances, lead, misleads):
    rng, shape = np.random.default_rng(4), (1000, 3, 2, 1)
    failed = rng.random(shape) < chances
    energy = np.where(failed & [False, True], 1, rng.normal(30, 2, shape) * [1, factor])
    table = ranked(energy, failed)
    assert (table.lead == lead).all()
    assert (table.spent_energy_difference_misleads == misleads).all()
    assert (table["rank"] == 1 + (lead < 0)).all() and (table.baseline_rank == 1 + (lead > 0)).all()
    turned = ranked(energy, failed, baseline="other")
    assert (turned.lead == -lead).all() and (turned["rank"] == 1 + (lead > 0)).all()


def test_failures_that_few_topologies_cannot_prove_still_forbid_a_win():
    failed = np.zeros((100, 3, 2, 2), bool)
    failed[:, 0, :, 1] = True
    table = ranked([30.0, 10.0], failed, over="topologies")
    assert (table.failure_difference_low < 0).all() and (table.lead == 0).all()
    assert ranked([30.0, 10.0], failed[:, 1:2], over="topologies")["rank"].isnull().all()
