"""The world's keys, from a study file to its cube."""

import numpy as np
import pytest

from ntnrobust import InputError, Scenario, analysis, run_study, solve, stress_test
from ntnrobust.analysis.sources import acting, as_assumed, scope_sentence, slots_are_dependent
from ntnrobust.model.topology import Stream, topology_seed
from ntnrobust.results.schema import MISSION
from ntnrobust.study.cli.advice import advice
from ntnrobust.study.spec import load_study
from ntnrobust.study.worker import solve_cell
from tests.study.builders import ROOT, small

ROBUST = {"scheme": ["sphere"], "epsilon": [0.05]}
WORLD = {"true_rician_k_db": 12, "true_wind_std_mps": 4, "true_rate_control": "adaptive"}


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    stress = WORLD | {"true_ground_channel": ["free_space", "urban"]}
    study = small(sweep=ROBUST, stress=stress)
    return run_study(study, tmp_path_factory.mktemp("world") / "cube.zarr", workers=0).load()


def test_a_cell_holds_what_the_stress_test_gives(cube):
    cell = cube.sel(topology=1, true_ground_channel="urban").squeeze()
    scenario = Scenario(**small()["scenario"], epsilon=0.05)
    solution = solve(scenario, cell.node_position, scheme="sphere")
    seed = topology_seed(3, 1, Stream.STRESS)
    counts = stress_test(solution, 100, seed, **WORLD, true_ground_channel="urban").mission
    assert counts.ground_failure_count > 0
    for name in MISSION:
        assert np.array_equal(cell[name], getattr(counts, name)), name
    assert "breaking_point" not in cube


@pytest.mark.parametrize(
    ("changes", "stored"),
    [
        ({}, False),
        ({"scenario": {"ground_channel": "free_space", "wind_mps": 0}}, False),
        ({"stress": {"true_phase_std_deg": 9, "rain": "lognormal"}}, False),
        ({"stress": {"true_rate_control": "fixed"}}, True),
        ({"stress": {"true_wind_mps": [0]}}, True),
        ({"scenario": {"shadowing_db": 2}}, True),
        ({"scenario": {"mission_epsilon": 0.1}}, True),
        ({"sweep": {"wind_std_mps": [0]}}, True),
    ],
)
def test_only_a_study_of_the_world_stores_the_mission(changes, stored):
    study = load_study(small(**changes))
    assert study.tests_mission == study.layout().asks_for("mission_failure_count") == stored


def test_the_cube_says_what_its_flights_met(cube):
    where = acting(cube)
    assert where["blockage"].values.tolist() == [False, True]
    assert where["fading"] and not where["shadowing"]
    assert not slots_are_dependent(cube) and as_assumed(cube, "satellite")
    assert not as_assumed(cube).any()
    tested, perfect = scope_sentence(cube).split("; ")
    sources = "phase error, blockage (in some rows), fading (drawn once a slot) and wind"
    assert tested == f"Tested against {sources}"
    assert "rain" in perfect and "shadowing" in perfect and "fading" not in perfect
    assert "blockage" in scope_sentence(cube.isel(true_ground_channel=0)).split("; ")[1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"stress": {"true_los_a": 9, "true_ground_channel": ["urban", "free_space"]}},
            r"\[stress\] true_los_a cannot be set with true_ground_channel",
        ),
        (
            {
                "stress": {"true_los_loss_db": 22},
                "sweep": {"ground_channel": ["dense_urban", "suburban", "high_rise"]},
            },
            r"\[stress\] true_blocked_loss_db is 21, below true_los_loss_db, 22",
        ),
        (
            {
                "scenario": {"los_b": 1},
                "sweep": {"ground_channel": ["dense_urban", "free_space", "urban"]},
            },
            r"\[scenario\] los_b cannot be set",
        ),
        ({"stress": {"shadowing_db": 3}}, r"true_shadowing_db"),
        ({"scenario": {"true_wind_mps": 3}}, r"put it in \[stress\]"),
    ],
)
def test_a_contradiction_is_refused_before_anything_is_solved(changes, words):
    with pytest.raises(InputError, match=words):
        load_study(small(**changes))


def test_the_shipped_study_flies_one_design_through_three_places():
    study = load_study(ROOT / "studies/mission.toml")
    assert study.stress.swept["true_ground_channel"] == ("free_space", "suburban", "urban")
    (warning,) = study.warnings
    assert study.tests_mission and "waypoints can lie 30 m apart" in warning


def for_mission(**changes):
    scenario = {"rician_k_db": 10, "mission_epsilon": 0.2, "data_mbit": 50}
    sweep = {"scheme": ["sphere"], "epsilon": [1e-3]} | changes.pop("sweep", {})
    return small(scenario=scenario, topologies={"count": 1}, sweep=sweep, **changes)


def test_the_cube_stores_what_the_mission_chose_whatever_else_the_study_holds(tmp_path):
    alone = run_study(for_mission(), tmp_path / "alone.zarr", workers=0).squeeze()
    sweep = {"scheme": ["nonrobust", "sphere"], "phase_std_deg": [0, 8], "epsilon": [0.01, 1e-3]}
    cube = run_study(for_mission(sweep=sweep), tmp_path / "all.zarr", workers=0).squeeze()
    among = cube.sel(scheme="sphere", phase_std_deg=8, epsilon=1e-3)
    assert alone.energy == among.energy and np.isnan(alone.chosen_wind_epsilon)
    assert 0.01 < alone.chosen_ground_epsilon == among.chosen_ground_epsilon < 0.02
    # A design that ignores phase errors meets the target only where there are none.
    assert cube.status.sel(scheme="nonrobust", epsilon=0.01).values.tolist() == [1, 3]
    assert analysis.mission(alone).verdict.item() in ("holds", "undecided")


def test_a_cube_for_a_mission_refuses_other_rain(tmp_path):
    run_study(for_mission(), tmp_path / "cube.zarr", workers=0)
    rainy = for_mission(stress={"rain": ["median", "lognormal"]})
    with pytest.raises(InputError, match='mission_epsilon allowed for rain = "median" in the cube'):
        run_study(rainy, tmp_path / "cube.zarr", workers=0)


@pytest.mark.slow
def test_advise_offers_a_margin_for_the_weather():
    site = {"height_km": 600, "latitude_deg": 51.5, "longitude_deg": -0.14, "atmosphere": "total"}
    study = load_study(for_mission(satellite=site, stress={"rain": "itu"}))
    assert "the rain stands in the way" in solve_cell(study, study.cell(0)).reason
    first = next(each for each in advice(study, "none.zarr") if each.startswith("# A larger rain"))
    assert first.splitlines()[1:] == ["# in [satellite]:", "rain_exceedance = 0.05"]
