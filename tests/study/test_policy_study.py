"""Policies, from a study file to its cube, its tables and its report."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from ntnrobust import InputError, Scenario, analysis, fly, open_results, solve, stress_test
from ntnrobust.analysis import plots
from ntnrobust.model.topology import Stream, topology_seed
from ntnrobust.results.schema import FLOWN, VARIABLES, Part
from ntnrobust.results.sharing import cell_table, write_netcdf
from ntnrobust.study import worker
from ntnrobust.study.cli.replay import Replay
from ntnrobust.study.spec import load_study
from tests.results.made_up import run, without_timings
from tests.results.sharing.test_sharing import read_back
from tests.study.builders import ROOT, small, write_study

pytestmark = pytest.mark.filterwarnings("error:.*is damaged")

ONE = {"scheme": ["sphere"], "epsilon": [0.05]}
WORLD = {"true_rician_k_db": 8, "true_shadowing_db": 3, "true_time_limit_s": 125}
POLICIES = ["plan", "feedback", "greedy"]


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    study = small(
        sweep=ONE | {"battery_j": [100, 20_000]}, stress=WORLD | {"true_policy": POLICIES}
    )
    return run(study, tmp_path_factory.mktemp("policies") / "cube.zarr").load()


@pytest.fixture(scope="module")
def solution(cube):
    positions = cube.node_position.sel(topology=1)
    return solve(Scenario(**small()["scenario"], epsilon=0.05), positions, scheme="sphere")


def test_a_cell_holds_what_the_stress_test_gives(cube, solution):
    cell = cube.sel(topology=1, battery_j=20_000, true_policy="feedback").squeeze()
    seed = topology_seed(3, 1, Stream.STRESS)
    values = stress_test(solution, 100, seed, **WORLD, true_policy="feedback").cube_values()
    assert FLOWN.keys() <= values.keys()
    for name, value in values.items():
        assert np.array_equal(cell[name], value, equal_nan=True), name
    flown = fly(solution, 3, seed, **WORLD, true_policy="feedback").isel(flight=2)
    times = cell.example_time[2].dropna("moment")
    at = flown.position.sel(time=times.values, method="nearest")
    np.testing.assert_allclose(cell.example_position[2, : len(times)], at)
    assert times[-1] == flown.flight_time and len(times) > 30
    assert cube.spent_energy.sel(battery_j=100).isnull().all()


def test_the_statistics(cube):
    solved = cube.sel(battery_j=20_000).squeeze()
    table = analysis.mission(solved)
    assert table.cause.values.tolist() == ["ground", "satellite", "battery", "late"]
    assert table.failure.values.tolist()[:2] == [1, 0]
    for name in ("spent_energy", "spent_joules", "flight_time"):
        np.testing.assert_allclose(table[name], solved[name].mean("topology"))
        np.testing.assert_allclose(
            table[f"{name}_std"] ** 2, (solved[f"{name}_std"] ** 2).mean("topology")
        )
    alone = analysis.mission(solved, per_topology=True)
    error = solved.spent_energy_std / np.sqrt(100)
    np.testing.assert_allclose(alone.spent_energy_high - alone.spent_energy, 2 * error, rtol=0.5)
    paired = analysis.compare_policies(solved, "plan")
    expected = table.flight_time.drop_sel(true_policy="plan") - 125
    np.testing.assert_allclose(paired.flight_time_difference, expected)
    np.testing.assert_allclose(paired.flight_time_difference_percent, expected / 1.25)
    with pytest.raises(InputError, match="baseline is"):
        analysis.compare_policies(solved, "mine")
    with pytest.raises(InputError, match="needs several policies"):
        analysis.compare_policies(solved.sel(true_policy="plan"))


def test_the_summary_and_its_files(cube, tmp_path):
    for text in (analysis.summary_text(cube, full=True), analysis.summary_latex(cube)):
        for words in ("What a flight spends", "Policies compared with feedback", "late", " sd "):
            assert words in text
    rows = pd.read_csv(analysis.write_summary_csv(cube, tmp_path / "summary.csv"))
    rows = rows.query("battery_j == 20000").set_index("true_policy")
    spent = cube.spent_energy.sel(battery_j=20_000).mean("topology").squeeze().to_series()
    np.testing.assert_allclose(rows.spent_energy, spent)
    np.testing.assert_allclose(rows.spent_energy_difference.fillna(0), spent - spent["feedback"])
    assert (rows.mission_failure_over_topologies_high >= rows.mission_failure_high).all()
    assert {"battery_failure", "late_failure", "flight_time_std"} <= {*rows}
    assert "wind_failure" not in rows
    assert cell_table(cube).spent_joules.count() == 6
    xr.testing.assert_equal(read_back(write_netcdf(cube, tmp_path / "cube.nc")), cube)


def test_the_plots(cube, solution):
    flown = fly(solution, 2, **WORLD, true_policy="plan")
    map_axes, beside = plots.flights(flown, Figure().subplots()).figure.axes
    np.testing.assert_array_equal(map_axes.lines[0].get_xydata(), solution.design.position)
    np.testing.assert_array_equal(map_axes.lines[2].get_xydata(), flown.position[1])
    np.testing.assert_allclose(beside.lines[2].get_ydata(), flown.data_left[1].sum("node") / 1e6)
    assert beside.lines[2].get_label().startswith("flight 1, fails: ground")
    assert len(plots.flights(flown.sel(flight=1), Figure().subplots()).figure.axes[1].lines) == 2
    assert len(plots.flights(cube, Figure().subplots()).figure.axes[1].lines) == 4
    bars = [bar.get_width() for bar in plots.policies(cube, Figure().subplots()).patches]
    np.testing.assert_allclose(
        bars, cube.spent_energy.sel(battery_j=20_000).mean("topology").squeeze()
    )
    for plot in (plots.flights, plots.policies):
        unsolved = plot(cube.sel(battery_j=100), Figure().subplots())
        assert "left out: 2 infeasible" in unsolved.texts[-1].get_text()
        one = cube.isel(topology=0, scheme=0, epsilon=0).sel(battery_j=20_000, true_policy="plan")
        assert plot(one, Figure().subplots()).has_data()
        with pytest.raises(InputError, match="has a policy"):
            plot(cube.drop_vars(FLOWN))


@pytest.mark.slow
@pytest.mark.parametrize("selection", [{}, {"topology": 0}, {"true_policy": "greedy"}])
def test_the_report(cube, selection, tmp_path):
    page = analysis.write_report(cube.sel(selection), tmp_path / "r.html").read_text(
        encoding="utf-8"
    )
    assert "What each policy spends" in page and "A few flights" in page
    assert ("Policies compared with feedback" in page) == ("true_policy" not in selection)


def test_a_policy_can_be_swept_with_the_scenario(cube, out):
    swept = run(small(sweep=ONE | {"policy": POLICIES}, stress=WORLD), out)
    ours, theirs = (analysis.compare_policies(each) for each in (swept, cube.sel(battery_j=20_000)))
    for name in theirs:
        np.testing.assert_allclose(ours[name].squeeze(), theirs[name].squeeze(), err_msg=name)


def passing(slots, **stress):
    """The flight outlasts its plan, and the satellite sets soon after."""
    orbit = {"height_km": 600, "peak_elevation_deg": 60, "time_from_peak_s": 170}
    orbit |= {"latitude_deg": 1.35, "longitude_deg": 103.8, "atmosphere": "total"}
    scenario = {"slots": slots, "duration_s": 60, "data_mbit": 2, "uav_max_power_w": 100}
    return {
        "scenario": scenario | {"battery_j": 50_000},
        "topologies": {"positions_m": [[[900, 900]]]},
        "satellite": orbit | {"rain_exceedance": 0.05},
        "sweep": {"scheme": ["sphere"]},
        "stress": {"samples": 60, "true_policy": "greedy", "breaking_point": False} | stress,
    }


@pytest.mark.parametrize("rain", ["median", "itu"])
def test_a_pass_and_its_weather_go_on_after_the_plans_end(rain, tmp_path):
    stress = {"rain": rain, "true_path_loss_exponent": [3.75, 4.8], "true_time_limit_s": 140}
    coarse, fine = (run(passing(n, **stress), tmp_path / f"{n}") for n in (3, 24))
    for name in ("spent_energy", "flight_time", "undelivered_total"):
        np.testing.assert_allclose(coarse[name], fine[name], rtol=1e-9)
    cell = coarse.squeeze()
    sets = int(cell.satellite_visible_by_second.argmin("second"))
    assert 70 < sets < 100 and cell.satellite_range_by_second[20] == cell.satellite_range[0]
    # The slower link is still collecting when the satellite sets, and then nothing moves.
    left, time = (cell[f"example_{name}"][:, 0].values for name in ("data_left", "time"))
    assert left[0][time[0] < sets].min() == 0 and cell.satellite_failure_count[0] == 0
    assert np.ptp(left[1][time[1] > sets]) == 0 < np.ptp(left[1][(time[1] > 60) & (time[1] < sets)])
    assert cell.ground_failure_count[1] == 60
    assert (cell.spent_energy_std[0] > 1e-3) == (rain == "itu")
    replay = Replay(coarse, [])
    assert replay.compare(replay.recompute())[0]


@pytest.mark.slow
@pytest.mark.parametrize("release", ["format1", "release_0_2", "release_0_3"])
def test_a_policy_is_added_to_a_released_cube_without_solving(release, out, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/results" / release, tmp_path, dirs_exist_ok=True)
    study, old = tmp_path / "study.toml", open_results(out).load()
    monkeypatch.setattr(worker, "solve_cell", None)
    text = study.read_bytes()
    study.write_bytes(text + b'true_policy = "feedback"\n')
    one = run(study, out).load()
    kept = [name for name in old if VARIABLES[name].part in (Part.OUTCOME, Part.DESIGN)]
    kept += ["outage_count", "completion_histogram"]
    xr.testing.assert_equal(one[kept], old[kept])
    assert (one.spent_energy.notnull() == (old.status == 1)).all()

    study.write_bytes(text + b'true_policy = ["plan", "feedback"]\ntrue_time_step_s = [0.2, 0.1]\n')
    swept = run(study, out)
    again = swept.sel(true_policy="feedback", true_time_step_s=0.2, drop=True)
    xr.testing.assert_equal(again[list(FLOWN)], one[list(FLOWN)])
    assert "Policies compared with feedback" in analysis.summary_text(swept, full=True)


@pytest.mark.slow
def test_a_cube_that_gains_a_policy_and_a_limit_equals_a_clean_run(out, tmp_path):
    def study(**stress):
        return passing(6, rain="itu", true_rician_k_db=5, **stress)

    run(study(true_policy=None), out)
    run(study(), out)
    for limits in ([40], [40, 90]):
        grown = run(study(true_time_limit_s=limits), out)
    clean = run(study(true_time_limit_s=limits), tmp_path / "clean")
    xr.testing.assert_identical(without_timings(grown), without_timings(clean))
    stated = study(true_time_limit_s=limits)
    stated["scenario"] |= {"time_step_s": 0.1}
    with pytest.raises(
        InputError, match=r"true_time_step_s in \[stress\] tests the stored designs"
    ):
        run(stated, out)


def test_check_refuses_too_many_steps_and_warns_of_idle_keys(command):
    fine = {"true_policy": "plan", "true_time_step_s": [0.1, 1e-3]}
    with pytest.raises(InputError, match=r"duration_s = 5000 .* at true_time_step_s = 0\.001"):
        load_study(small(sweep={"duration_s": [100, 5000]}, stress=fine))
    with pytest.raises(InputError, match=r"time_limit_s = 1e\+06 at time_step_s = 0\.2"):
        load_study(small(scenario={"policy": "plan"}, sweep={"time_limit_s": [100, 1e6]}))
    [warning] = load_study(small(scenario={"time_limit_s": 9})).warnings
    assert warning.startswith("time_limit_s has no effect without policy")
    write_study(small(stress=fine))
    shown = command("check", "study.toml").out
    assert (
        "Flown in time:\n  policy = plan\n  time_limit_s = 110\n  time_step_s = 0.1, 0.001" in shown
    )


@pytest.mark.slow
def test_a_study_without_a_policy_does_not_load_the_simulator(tmp_path):
    script = (
        f"import sys, ntnrobust; ntnrobust.run_study({small(stress={'true_rician_k_db': 3})}, "
        "'c.zarr', workers=0, progress=False); print(*sys.modules)"
    )
    loaded = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, text=True
    ).split()
    assert "ntnrobust.stress.mission" in loaded
    assert not [
        m for m in loaded if m.startswith(("ntnrobust.flight", "ntnrobust.sources.hashing"))
    ]
