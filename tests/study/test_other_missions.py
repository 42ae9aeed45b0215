"""Studies with no satellite, a free duration or another objective, from the file to the export."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

from ntnrobust import InputError, Status, analysis, run_study
from ntnrobust.analysis import plots
from ntnrobust.results.export import export_design
from ntnrobust.study.cli.description import describe
from ntnrobust.study.cli.replay import Replay
from ntnrobust.study.cli.template import write_template
from ntnrobust.study.spec import load_study

STUDIES = Path(__file__).parents[2] / "studies"
SCENARIO = {"slot_s": 10, "duration_s": 200, "data_mbit": 40, "battery_j": 1e5}


def run(out, scenario=(), **tables):
    study = {"scenario": SCENARIO | dict(scenario), "topologies": {"count": 2, "nodes": 3}}
    study |= {"stress": {"samples": 50}} | tables
    return run_study(study, out, workers=0, progress=False)


def replays(cube, *selection):
    replay = Replay(cube, ["topology=1", *selection])
    return replay.compare(replay.recompute())[0]


def test_with_no_satellite_nothing_is_stored_or_shown_of_it(out, tmp_path):
    keys = {"backhaul": "none", "free_duration": True, "power_curve_w": [[0, 300], [35, 350]]}
    first = run(out, keys).load()
    true = {"true_power_curve_w": [[[0, 300], [35, 350]], [[0, 9000], [35, 9000]]]}
    cube = run(out, keys, stress={"samples": 60, "true_node_gain_db": [[0, 1, 2]], **true})
    assert cube.solve_seconds.values.tolist() == first.solve_seconds.values.tolist()
    assert analysis.mission(cube).failure.values.ravel().tolist() == [0, 1]
    assert cube.sizes["scheme"] == 1
    assert (cube.outage_total == -1).all()
    assert cube.array_gain.isnull().all()
    with pytest.raises(InputError, match="no satellite link"):
        analysis.outage(cube)
    page = analysis.write_report(cube, tmp_path / "report.html").read_text()
    shown = (
        analysis.summary_text(cube)
        + analysis.summary_text(cube, full=True)
        + page.partition("Provenance")[0]
    )
    shown = re.sub(r"data:image\S+|ground.outage", "", shown + analysis.summary_latex(cube))
    assert (
        re.findall(r"(?i)\bscheme|\bepsilon =|ε|robust design|satellite|phase error", shown) == []
    )
    assert "outage" not in analysis.summary_table(cube)
    assert replays(cube)

    cell = cube.isel(topology=1).squeeze()
    rows = list(csv.DictReader(export_design(cube, ["topology=1"], tmp_path / "d.csv").open()))
    assert float(rows[-1]["time_s"]) == cell.chosen_duration < 200
    assert not [name for name in rows[0] if name.startswith(("outage", "uav", "array"))]
    assert plots.slot_energies(cell).dataLim.x1 == cell.chosen_duration


def test_objectives_can_be_swept_and_are_judged_by_their_own_measure(out, tmp_path):
    sweep = {"objective": ["energy", "time", "data"], "altitude_m": [60, 900]}
    sweep |= {"scheme": ["nonrobust"], "backhaul": ["satellite", "none"]}
    cube = run(out, {"data_mbit": [900, 600, 300], "node_max_power_w": 0.05}, sweep=sweep).load()
    solved = cube.sel(altitude_m=60)
    assert (solved.status == Status.SOLVED).all()
    assert (solved.chosen_duration.sel(objective="energy") == 200).all()
    assert (solved.chosen_duration.sel(objective="time") < 200).all()
    assert (cube.data_share.sel(objective="data", altitude_m=900) < 1).any()
    with pytest.warns(UserWarning, match="edge"):
        best = analysis.best_over(cube.sel(objective="data"), "altitude_m")
    assert (best.data_share == cube.data_share.sel(objective="data").max("altitude_m")).all()
    assert (analysis.outage(cube).verdict.sel(backhaul="none") == "untested").all()
    shorter = analysis.paired_difference(solved, "objective", "energy", variable="chosen_duration")
    means = analysis.duration_and_share(solved).chosen_duration.sel(objective="time")
    assert shorter.difference.sel(objective="time").values == pytest.approx(means.values - 200)
    assert "data collected" in analysis.summary_text(cube, full=True)
    assert replays(cube, "objective=data", "altitude_m=900", "backhaul=satellite")
    assert "duration that the designs choose" in (
        analysis.write_report(cube.sel(altitude_m=60), tmp_path / "r.html").read_text()
    )


def test_a_cube_of_fixed_durations_can_grow_free_ones_under_a_pass(out, tmp_path):
    tables = {"satellite": {"height_km": 600}}
    run(out, sweep={"scheme": ["nonrobust"]}, **tables)
    sweep = {"scheme": ["nonrobust"], "free_duration": [False, True]}
    cube = run(out, sweep=sweep, stress={"samples": 80, "true_policy": "feedback"}, **tables)
    fixed, free = analysis.duration_and_share(cube).chosen_duration.values.ravel()
    assert fixed == 200 > free
    cell = ["topology=0", "free_duration=true"]
    rows = list(csv.DictReader(export_design(cube, cell, tmp_path / "d.csv").open()))
    ranges = [1e3 * float(row["satellite_range_km"]) for row in rows]
    assert ranges == pytest.approx(cube.satellite_range.values[: len(rows)])
    assert replays(cube, "free_duration=true")
    assert replays(cube, "free_duration=false")


@pytest.mark.parametrize(
    ("tables", "named"),
    [
        ({"sweep": {"scheme": ["robust", "nonrobust"]}}, r"\[sweep\] scheme"),
        ({"stress": {"rain": "lognormal"}}, r"\[stress\] rain"),
        ({"stress": {"rare_events": True}}, "rare_events"),
        ({"satellite": {"height_km": 600}}, r"\[satellite\]"),
        ({"stress": {"true_node_gain_db": [[1, 2]]}}, "2 entries for 10 nodes"),
    ],
)
def test_what_cannot_apply_is_refused_by_name(tables, named):
    with pytest.raises(InputError, match=named):
        load_study({"scenario": {"backhaul": "none"}} | tables)


def test_a_site_file_gives_gains_and_top_rates(tmp_path):
    site = tmp_path / "site.csv"
    site.write_text("x,y,node_gain_db,Max rate (kbit/s)\n0,0,-3,250\n300,0,,\n0,200,2 dB,2 Mbps\n")
    study = load_study({"topologies": {"file": str(site)}, "scenario": {"node_gain_db": 1}})
    scenario = study.cell(0).scenario
    assert (scenario.node_gain_db, scenario.max_rate_mbps) == ((-3, 1, 2), (0.25, 1e9, 2))
    site.write_text("x,y,Gain (dB),Rate (kbps)\n0,0,-3,250\n300,0,1,5\n")
    hints = re.findall(
        'name it "(.*?)"', " ".join(load_study({"topologies": {"file": str(site)}}).warnings)
    )
    site.write_text(f"x,y,{','.join(hints)}\n0,0,-3,250\n300,0,1,5\n")
    scenario = load_study({"topologies": {"file": str(site)}}).cell(0).scenario
    assert (scenario.node_gain_db, scenario.max_rate_mbps) == ((-3, 1), (0.25, 0.005))


@pytest.fixture
def farm(tmp_path):
    study, site = write_template(str(tmp_path / "farm.toml"), "farm")
    assert [each.read_text() for each in (study, site)] == [
        (STUDIES / each.name).read_text() for each in (study, site)
    ]
    return study


def test_the_farm_on_lora_is_infeasible_by_hours(farm, out):
    assert len(farm.read_text().splitlines()) < 25
    assert "it is heard up to 199 m away" in describe(load_study(farm), "farm.zarr")
    text = farm.read_text().replace("data_mb = 20", "data_mb = 2")
    farm.write_text(text.replace("max_rate_mbps = 20", "max_rate_kbps = 5.47"))
    cube = run_study(farm, out, workers=0, progress=False)
    assert cube.status.item() == Status.INFEASIBLE
    assert "12.2 hours" in cube.reason.item()


def test_an_example_overwrites_nothing(farm):
    farm.with_suffix(".csv").write_text("mine")
    with pytest.raises(InputError, match=r"farm\.csv exists already"):
        write_template(str(farm.with_stem("other")), "farm")
    assert sorted(each.name for each in farm.parent.iterdir()) == ["farm.csv", "farm.toml"]


@pytest.mark.slow
def test_the_farm_gets_a_short_smooth_flight_and_a_mission(farm, out):
    cube = run_study(farm, out, workers=0, progress=False)
    steps = np.diff(cube.position.dropna("waypoint").values.squeeze() @ [1, 1j])
    assert abs(steps).sum() < 6000  # the tour over the loggers is 8.3 km
    assert np.degrees(abs(np.angle(steps[1:] / steps[:-1]))).max() < 60
    assert analysis.mission(cube).failure_high < 0.01
    plan = json.loads(export_design(cube, [], farm.with_suffix(".plan")).read_text())
    assert len(plan["mission"]["items"]) == 1 + 2 * len(steps)


@pytest.mark.parametrize(
    ("header", "rates"),
    [("MAX RATE (KBIT/S)", (0.25,)), ("Max rate (kb/s)", (0.25,)), ("Max rate (kB/s)", None)],
)
def test_a_rate_column_is_read_in_its_unit_or_warned_of(tmp_path, header, rates):
    (site := tmp_path / "site.csv").write_text(f"x,y,{header}\n0,0,250\n")
    study = load_study({"topologies": {"file": str(site)}})
    scenario = study.sites.scenario(study.stated_scenario(study.first_settings()), 0)
    assert scenario.max_rate_mbps == rates
    assert any("top rate" in each for each in study.warnings) == (rates is None)
