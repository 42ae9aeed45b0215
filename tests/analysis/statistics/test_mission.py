import json

import numpy as np
import pytest
from scipy import stats

from ntnrobust import InputError, analysis, run_study
from ntnrobust.analysis.statistics.by_setting import Answers, main_causes
from ntnrobust.model.solution import Status
from tests.analysis.made_up import coverage, flown, least_coverage, repeats

REPEATS = 400


@pytest.mark.parametrize(
    ("topologies", "flights", "chance", "depth"),
    [(1, 20, 0.5, 1.0), (3, 300, 0.004, 1.0), (4, 500, 0.3, 0.5), (2, 100, 0.99, 0.02)],
)
def test_the_intervals_cover_when_a_flights_slots_fail_together(topologies, flights, chance, depth):
    random, slots = np.random.default_rng(flights), 50
    chances = chance * np.linspace(1, 0.5, topologies)[:, None]
    # A blocked flight loses many slots at once, so an interval over slots would be far too narrow.
    hit = random.random((flights, topologies, REPEATS)) < chances
    blocked = hit * random.binomial(slots, depth, hit.shape)
    cube = flown(repeats(topologies, REPEATS), blocked / slots, blocked, slots=slots)
    table, mean = analysis.mission(cube), chances.mean()
    failure = mean * (1 - (1 - depth) ** slots)
    truths = {
        "failure": failure,
        "delivered_share": 1 - mean * depth,
        "ground_outage": mean * depth,
    }
    for name, truth in truths.items():
        assert coverage(table, name, truth) >= least_coverage(REPEATS), name
        assert table[name].mean() == pytest.approx(truth, rel=0.1)
    assert coverage(table.sel(cause="ground"), "cause_failure", failure) >= least_coverage(REPEATS)
    width = (table.delivered_share_high - table.delivered_share_low).mean()
    assert width < 4 * np.sqrt(mean * depth / (topologies * flights)) * 2.5 + 15 / (
        topologies * flights
    )


def test_unsolved_cells_are_counted_and_take_no_part():
    lost = np.zeros((10, 3))
    lost[:2, 0], lost[:, 1] = 0.5, 1
    cube = flown({"topology": 3}, lost, status=[Status.SOLVED, Status.ERROR, Status.SOLVED])
    table = analysis.mission(cube)
    assert (table.failure, table.delivered_share, table.flights, table.error) == (0.1, 0.95, 20, 1)
    assert table.failure_high == pytest.approx(stats.binomtest(2, 20).proportion_ci().high)
    each = analysis.mission(cube, per_topology=True)
    np.testing.assert_array_equal(each.failure, [0.2, np.nan, 0])
    assert "verdict" not in table and table.cause.values.tolist() == ["satellite", "ground", "wind"]


@pytest.mark.parametrize(
    ("failures", "verdict"),
    [
        ([2] * 10, "holds"),
        ([10] * 10, "undecided"),
        ([20] * 10, "violated"),
        ([0] * 9 + [40], "violated"),  # the mean is well within the target, but one design is not
    ],
)
@pytest.mark.parametrize(("key", "prefix"), [("mission_epsilon", ""), ("wind_epsilon", "wind_")])
def test_a_target_gets_a_verdict(failures, verdict, key, prefix):
    windy = np.arange(1000)[:, None] < failures
    cube = flown({"topology": 10}, np.zeros(windy.shape), windy=windy, scenario={key: 0.01})
    table = analysis.mission(cube)
    assert (table[f"{prefix}target"], table[f"{prefix}verdict"]) == (0.01, verdict)


@pytest.mark.slow
def test_a_mission_just_over_its_target_rarely_holds():
    windy = np.random.default_rng(0).random((300, 2, 8, 50)) < 0.1001
    axes, keys = {"topology": 2, "battery_j": 8}, {"mission_epsilon": 0.1}
    cubes = (
        flown(axes, 0.0 * each, windy=each, scenario=keys) for each in np.moveaxis(windy, 3, 0)
    )
    assert sum(bool((analysis.mission(cube).verdict == "holds").any()) for cube in cubes) <= 5


@pytest.mark.parametrize(("worst", "verdict"), [(20, "holds"), (200, "violated")])
def test_one_slot_over_the_ground_target_is_found(worst, verdict):
    blocked = (np.arange(2000) < worst).astype(int)[:, None]
    cube = flown({"topology": 1}, blocked / 10, blocked, scenario={"ground_epsilon": 0.05})
    cube["ground_outage_count"] = ("topology", "slot"), [[worst] + [0] * 9]
    table = analysis.mission(cube)
    assert table.ground_outage_high < 0.05 and table.ground_verdict == verdict


@pytest.mark.parametrize(
    ("ground", "wind", "either", "named"),
    [
        (300, 100, 350, ["ground"]),
        (100, 110, 200, ["wind", "ground"]),
        (2, 0, 120, ["both links"]),
        (0, 0, 0, []),
    ],
)
def test_the_main_cause(ground, wind, either, named):
    cube = flown({"topology": 1}, np.zeros((1000, 1)))
    for cause, count in {"ground": ground, "wind": wind, "mission": either}.items():
        cube[f"{cause}_failure_count"] += count
    answers = Answers(cube)
    assert main_causes(answers.mission.iloc[0], answers.causes) == named


def test_the_chosen_targets_are_shown():
    chosen = {"chosen_ground_epsilon": [1e-3, 4e-3, np.nan], "chosen_wind_epsilon": np.nan}
    cube = flown({"topology": 3}, np.zeros((900, 3)), scenario={"mission_epsilon": 0.01}, **chosen)
    lines = [line.split() for line in analysis.summary_text(cube, full=True).splitlines()]
    assert ["chosen", "ground_epsilon"] in lines and [
        "0.0025"
    ] in lines  # and no column for the wind
    assert ["1", "%", "holds"] in [line[4:7] for line in lines]
    assert analysis.summary_table(cube).mission_verdict.item() == "holds"


def test_a_plain_cube_gives_what_a_test_of_the_mission_measures(tmp_path):
    (tmp_path / "site.csv").write_text("x_m,y_m,data_mbit\n100,300,20\n300,200,0\n500,400,70\n")
    study = {
        "scenario": {"slots": 9, "phase_std_deg": 20},
        "topologies": {"file": str(tmp_path / "site.csv")},
        "sweep": {"scheme": ["calibrated", "nonrobust"], "epsilon": [0.1]},
    }
    plain, whole = (
        analysis.mission(
            run_study(study | {"stress": stress}, tmp_path / name, workers=0, progress=False)
        )
        for name, stress in [
            ("plain", {"samples": 500}),
            ("whole", {"samples": 500, "true_rate_control": "fixed"}),
        ]
    )
    assert 0.3 < plain.failure.sel(scheme="calibrated") < 0.9
    for name in ("failure", "failure_low", "delivered_share", "ground_outage", "cause_failure"):
        np.testing.assert_allclose(plain[name], whole[name], atol=1e-6)
    assert (plain.delivered_share_low <= whole.delivered_share_low + 1e-6).all()


@pytest.mark.parametrize("name", ["padded", "wrong", "per slot", "infeasible"])
def test_a_plain_cube_of_any_shape(cubes, name):
    cube = cubes(name)
    table, clean = analysis.mission(cube), analysis.clean_flights(cube)
    np.testing.assert_allclose(
        table.failure.transpose(*clean.clean_flight.dims), 1 - clean.clean_flight, atol=1e-12
    )


def test_a_plain_cube_is_refused_where_a_design_has_data_to_spare(cubes):
    cube = cubes("paper").sel(scheme="robust")
    study = json.loads(cube.attrs["study"])
    study["scenario"]["data_mbit"] = 30
    with pytest.raises(InputError, match=r"topology 0 can lose a slot.*true_rate_control"):
        analysis.mission(cube.assign_attrs(study=json.dumps(study)))
    with pytest.raises(InputError, match="all slots"):
        analysis.mission(cube.isel(slot=[0, 1]))
