import numpy as np
import pytest
from scipy import stats

from ntnrobust import InputError, analysis
from ntnrobust.analysis import cube_access
from ntnrobust.analysis.statistics import counts
from ntnrobust.model.solution import Status
from tests.analysis.made_up import made_up_cube, repeats


def test_the_interval_is_the_exact_binomial_one_on_slots_with_data():
    cube = made_up_cube({"topology": 2}, outages=[3, 14], slots=[10, 4], samples=[100, 50])
    table = analysis.outage(cube)
    exact = stats.binomtest(17, 1200).proportion_ci(method="exact")
    assert table.outage == 17 / 1200
    assert (table.outage_low, table.outage_high) == pytest.approx(exact, rel=1e-9)


def test_no_outage_gives_an_upper_bound():
    table = analysis.outage(made_up_cube({"topology": 3}))
    assert table.outage == table.outage_low == 0
    assert table.outage_high == pytest.approx(1 - 0.025 ** (1 / 3000))


def test_designs_of_one_topology_are_never_pooled():
    axes = {"topology": 2, "scheme": ["robust", "nonrobust"], "epsilon": [0.1, 0.2]}
    table = analysis.outage(made_up_cube(axes))
    assert table.trials.dims == ("scheme", "epsilon")
    assert (table.trials == 2000).all()


def test_unsolved_cells_are_counted_and_left_out():
    status = [*Status, Status.INFEASIBLE]
    cube = made_up_cube({"topology": 6}, status=status, outages=5)
    # A run that is killed can leave values in a cell whose status is still pending.
    cube.outage_total[0], cube.sample_count[0], cube.busy_slot_count[0] = 999, 100, 10
    for table in (analysis.outage(cube), analysis.clean_flights(cube), analysis.energy(cube)):
        assert [table[str(kind)].item() for kind in Status] == [1, 1, 2, 1, 1]
    assert (analysis.outage(cube).outages, analysis.outage(cube).trials) == (5, 1000)


def test_verdicts():
    cube = made_up_cube(repeats(1, 4), outages=[50, 100, 150, 0], status=[1, 1, 1, 2])
    table = analysis.outage(cube)
    assert table.verdict.values.tolist() == ["holds", "undecided", "violated", "untested"]
    assert table.outage_high[3].isnull() and table.attrs["verdicts"] == 3


def test_a_verdict_needs_more_evidence_among_many():
    cube = made_up_cube(repeats(1, 50), outages=78)
    assert analysis.outage(cube.isel(battery_j=0)).verdict == "holds"
    assert (analysis.outage(cube).verdict == "undecided").all()


def test_a_good_mean_does_not_hide_a_slot_over_its_target():
    cube = made_up_cube({"topology": 3}, outages=[0, 100, 0], worst_slot_outages=[0, 100, 0])
    table = analysis.outage(cube)
    assert table.outage_high < 0.1 and table.worst_slot_outage == 1
    assert table.verdict == "violated"
    each = analysis.outage(cube, per_topology=True)
    assert each.verdict.values.tolist() == ["holds", "violated", "holds"]


def test_a_target_per_slot_is_the_mean_over_slots_with_data():
    cube = made_up_cube(
        {"topology": 2, "epsilon": [np.nan]},
        outages=300,
        slots=[[10], [5]],
        samples=1000,
        outage_budget=[[2.0], [0.25]],
        worst_slot_outages=[[30], [30]],
        worst_slot_target=[[0.2], [0.05]],
    )
    table = analysis.outage(cube).squeeze()
    assert table.target == pytest.approx(0.15) and table.verdict == "holds"
    cube.worst_slot_target[1] = 0.005
    assert analysis.outage(cube).verdict == "violated"


def test_a_flight_target_is_judged_on_flights():
    axes = {"topology": 4, "epsilon_scope": ["slot", "flight"]}
    cube = made_up_cube(axes, outages=30, clean_flight_count=72)
    assert analysis.outage(cube).verdict.values.tolist() == ["holds", "violated"]
    assert analysis.outage(cube.sel(epsilon_scope="flight")).verdict == "violated"
    with pytest.raises(InputError, match=r"epsilon_scope.*drop=True"):
        analysis.outage(cube.sel(epsilon_scope="flight", drop=True))


def test_a_good_mean_does_not_hide_a_design_over_its_flight_target():
    cube = made_up_cube({"topology": 20}, scenario={"epsilon_scope": "flight"}, outages=1)
    assert analysis.outage(cube).verdict == "holds"
    cube.clean_flight_count[7] = 50
    assert analysis.outage(cube).verdict == "violated"


def test_only_the_dependent_conditions_get_the_wider_interval():
    cube = made_up_cube({"topology": 2, "slot_correlation": [0, 0.5]}, outages=20)
    table = analysis.outage(cube)
    assert table.independent_slots.values.tolist() == [True, False]
    assert table.outage_high[0] == pytest.approx(stats.beta.ppf(0.975, 41, 1960))
    assert table.outage_high[1] > 2 * table.outage_high[0]


def test_reading_in_blocks_changes_nothing(monkeypatch):
    random = np.random.default_rng(1)
    cube = made_up_cube(
        repeats(11, 3),
        status=random.choice([1, 1, 2], (11, 3)),
        outages=random.integers(0, 90, (11, 3)),
        slots=random.integers(1, 9, (11, 3)),
        stress={"rain": "lognormal"},
    )
    whole = [analysis.outage(cube, per_topology=each) for each in (False, True)]
    monkeypatch.setattr(counts, "blocks", lambda cube, name: cube_access.blocks(cube, name, 9))
    assert analysis.outage(cube).identical(whole[0])
    assert analysis.outage(cube, per_topology=True).identical(whole[1])


def test_breaking_points_are_in_degrees_and_may_be_zero_or_infinite():
    points = [[0, np.inf, 0.1], [0, np.inf, 0.2], [0, np.inf, np.inf]]
    table = analysis.breaking_points(made_up_cube(repeats(3, 3), breaking_point=points))
    assert table.breaking_point_deg.values == pytest.approx([0, np.inf, 11.459156])
    assert table.breaking_point_least_deg[2] == pytest.approx(5.729578)
    assert table.breaking_point_greatest_deg[2] == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cube: analysis.outage(cube, 95), "confidence is 95"),
        (lambda cube: analysis.outage("cube.zarr"), "open_results"),
        (lambda cube: analysis.outage(cube.isel(topology=[0, 0])), "repeats a topology"),
        (lambda cube: analysis.outage(cube.isel(topology=[])), "no cells"),
        (lambda cube: analysis.outage(cube.drop_attrs()), "lost its attributes"),
        (analysis.breaking_points, "breaking_point = true"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(made_up_cube({"topology": 2}))
