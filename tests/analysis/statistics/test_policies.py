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
