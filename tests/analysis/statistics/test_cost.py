import numpy as np
import pytest
from scipy import stats

from ntnrobust import InputError, analysis
from ntnrobust.model.solution import Status
from tests.analysis.made_up import made_up_cube, repeats

PAIR = ["robust", "nonrobust"]


def test_energy_mean_and_quantiles_are_over_solved_topologies():
    values = np.random.default_rng(1).normal(100, 10, 9)
    table = analysis.energy(made_up_cube({"topology": 9}, energy=values, status=[1] * 8 + [2]))
    assert table.energy == pytest.approx(values[:8].mean())
    assert table.energy_quantile.values == pytest.approx(np.quantile(values[:8], [0.05, 0.5, 0.95]))
    assert table.energy_low.units == "J"


def test_a_symmetric_sample_gets_students_interval():
    values = [97, 99, 100, 101, 103]
    table = analysis.energy(made_up_cube({"topology": 5}, energy=values), 0.9)
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.9)
    assert (table.energy_low, table.energy_high) == pytest.approx(expected)


@pytest.mark.parametrize("selection", [[1], 1])
def test_one_topology_gives_no_interval(selection):
    cube = made_up_cube({"topology": 3, "scheme": PAIR}, energy=[101, 100]).isel(topology=selection)
    for table, name in [
        (analysis.energy(cube), "energy"),
        (analysis.energy(cube), "energy_quantile"),
        (analysis.feasibility(cube), "feasible_share"),
        (analysis.price_of_robustness(cube), "price"),
        (analysis.price_of_robustness(cube), "price_percent"),
    ]:
        assert table[name].notnull().all()
        assert table[f"{name}_low"].isnull().all() and table[f"{name}_high"].isnull().all()


def test_pairing_resolves_a_price_far_below_the_spread():
    random = np.random.default_rng(2)
    base = random.normal(102.58, 10, 16)
    energy = np.column_stack([base + random.normal(0.00054, 0.00002, 16), base])
    table = analysis.price_of_robustness(
        made_up_cube({"topology": 16, "scheme": PAIR}, energy=energy)
    )
    assert table.scheme.values.tolist() == ["robust"]
    assert 0.00052 < table.price_low < 0.00054 < table.price_high < 0.00056


def test_only_topologies_solved_under_both_are_compared():
    status = [[1, 1], [1, 1], [2, 1], [1, 4], [0, 0], [2, 2]]
    energy = [[12, 10], [24, 20], [0, 900], [900, 0], [0, 0], [0, 0]]
    cube = made_up_cube({"topology": 6, "scheme": PAIR}, status=status, energy=energy)
    table = analysis.price_of_robustness(cube).squeeze()
    assert (table.price, table.price_percent) == (3, 20)
    counts = ["pairs", "infeasible", "error", "pending", "not_found", "baseline_only"]
    assert [table[name] for name in counts] == [2, 2, 1, 1, 0, 1]


def test_any_key_can_be_paired():
    cube = made_up_cube({"topology": 2, "route": ["optimized", "tour"]}, energy=[[8, 10], [7, 10]])
    assert analysis.paired_difference(cube, "route", "tour").difference_percent == -25


def test_the_needless_price_needs_all_three_schemes_solved():
    axes = {"topology": 2, "scheme": ["nonrobust", "calibrated", "robust"]}
    cube = made_up_cube(axes, energy=[[100, 115, 136], [1, 2, 900]], status=[[1, 1, 1], [3, 1, 1]])
    table = analysis.needless_price(cube)
    assert (table.needless, table.pairs, table.not_found) == (21, 1, 1)
    assert table.needless_percent == pytest.approx(100 * 21 / 36)


def test_the_feasible_share_leaves_out_what_was_not_tried():
    status = [Status.SOLVED] * 3 + [Status.INFEASIBLE, Status.NOT_FOUND, Status.ERROR, 0]
    table = analysis.feasibility(made_up_cube({"topology": 7}, status=status))
    assert table.feasible_share == 3 / 6  # an error gives no design, but may hide one
    assert table.feasible_share_low == pytest.approx(stats.binomtest(3, 6).proportion_ci().low)
    assert table.feasible_share_high == pytest.approx(stats.binomtest(5, 6).proportion_ci().high)
    assert analysis.feasibility(made_up_cube({"topology": 7}, status=0)).feasible_share.isnull()


@pytest.mark.parametrize(
    ("schemes", "message"),
    [(["robust"], "several values of 'scheme'"), (["robust", "calibrated"], "'nonrobust'")],
)
def test_a_price_needs_the_nonrobust_scheme(schemes, message):
    with pytest.raises(InputError, match=message):
        analysis.price_of_robustness(made_up_cube({"topology": 2, "scheme": schemes}))


def test_the_topologies_needed_give_the_precision():
    random = np.random.default_rng(3)

    def study(count):
        status = np.where(random.random((count, 20)) < 0.5, Status.SOLVED, Status.INFEASIBLE)
        energy = random.normal(100, 10, (count, 20))
        return made_up_cube(repeats(count, 20), energy=energy, status=status)

    for of, table, wanted in [
        ("energy", analysis.energy, 1),
        ("feasible_share", analysis.feasibility, 0.04),
    ]:
        needed = analysis.topologies_needed(study(200), wanted, of).topologies.median()
        reached = table(study(int(needed)))
        half_width = (reached[f"{of}_high"] - reached[f"{of}_low"]).median() / 2
        assert half_width == pytest.approx(wanted, rel=0.06)


def test_the_topologies_needed_for_a_price_follow_the_paired_spread():
    cube = made_up_cube({"topology": 3, "scheme": PAIR}, energy=[[11, 10], [52, 50], [93, 90]])
    needed = analysis.topologies_needed(cube, 0.5, "price").topologies.item()
    assert needed == 18  # t(17)/√18 = 0.497, and t(16)/√17 = 0.514
    assert analysis.topologies_needed(cube.isel(topology=0), 0.5).topologies.isnull().all()


def test_the_draws_needed_are_the_fewest_that_give_the_precision():
    cube = made_up_cube(repeats(4, 3), outages=[16, 0, 0], status=[1, 1, 2])
    samples = analysis.draws_needed(cube, 0.001).samples.values

    def half_width(draws):
        events, trials = 0.016 * 40 * draws, 40 * draws
        high = stats.beta.ppf(0.975, events + 1, trials - events)
        return (high - stats.beta.ppf(0.025, events, trials - events + 1)) / 2

    assert half_width(samples[0]) <= 0.001 < half_width(samples[0] - 1)
    assert samples[1] == np.ceil(np.log(0.025) / np.log(0.998) / 40) and np.isnan(samples[2])
    relative = analysis.draws_needed(cube, 0.001 / 0.016, relative=True).samples.values
    assert relative[0] == samples[0] and np.isnan(relative[1])


def test_dependent_slots_need_more_draws():
    axes = {"topology": 4, "rain": ["median", "lognormal"]}
    cube = made_up_cube(axes, outages=20, outage_square_total=200)
    independent, dependent = analysis.draws_needed(cube, 0.001).samples
    assert dependent > 10 * independent
