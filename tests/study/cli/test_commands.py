import csv
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

from ntnrobust import open_results, run_study, solve, solvers
from ntnrobust.study import runner
from ntnrobust.study.pool import PoolError
from tests.study.builders import on_site, small, write_study

CELL = ("topology=1", "scheme=robust", "epsilon=0.2")
RUN = ("run", "study.toml", "--workers", 0)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "small.zarr"
    run_study(small(), path, workers=0, progress=False)
    return path


@pytest.fixture
def cube(stored, tmp_path):
    shutil.copytree(stored, tmp_path / "small.zarr")
    return "small.zarr"


def break_one_cell(monkeypatch, error):
    def broken(scenario, positions, **keys):
        if scenario.epsilon == 0.2 and keys["scheme"].name == "robust":
            raise error
        return solve(scenario, positions, **keys)

    monkeypatch.setattr(solvers, "solve", broken)


def test_run_shows_results_on_stdout_and_progress_on_stderr(command):
    write_study(small(sweep={"battery_j": [100, 20_000]}))
    ended = command(*RUN)
    assert ended.status == 0
    assert "16/16" in ended.err and "16/16" not in ended.out
    assert ended.out.endswith("Results: small.zarr\n")
    assert ended.out.startswith(command("summary", "small.zarr").out)

    def row(*start):
        rows = (line.split() for line in ended.out.splitlines())
        return next(words[3:] for words in rows if tuple(words[:3]) == start)

    cells = open_results("small.zarr").sel(scheme="robust", epsilon=0.2, battery_j=20_000)
    outage = cells["outage_total"].sum() / (100 * cells["busy_slot_count"].sum())
    measured, _, _, verdict, energy, *_ = row("robust", "0.2", "20000")
    assert (verdict, row("robust", "0.2", "100")[-2:]) == ("holds", ["2", "infeasible"])
    assert float(energy) == pytest.approx(float(cells["energy"].mean()), rel=1e-3)
    assert float(measured) == pytest.approx(float(outage), rel=0.05)


def test_failed_cells_end_a_run_with_1_until_a_rerun_mends_them(command, monkeypatch):
    write_study(small())
    with monkeypatch.context() as patch:
        break_one_cell(patch, RuntimeError("no luck"))
        ended = command(*RUN)
    assert ended.status == 1
    assert "6 solved, 2 error" in ended.out and "RuntimeError: no luck" in ended.out
    replayed = command("replay", "small.zarr", *CELL)
    assert replayed.status == 0
    assert (
        "error: RuntimeError: no luck" in replayed.out and "solved, weighted energy" in replayed.out
    )
    assert command(*RUN).status == 0


def test_an_interrupt_ends_a_run_with_130(command, monkeypatch):
    write_study(small())
    break_one_cell(monkeypatch, KeyboardInterrupt())
    ended = command(*RUN)
    assert (ended.status, ended.out) == (130, "")
    assert "the same command continues" in ended.err
    assert "8 pending" in command("summary", "small.zarr").out


@pytest.mark.parametrize("kind", [OSError, PoolError, runner.StudyFailed])
def test_a_run_that_cannot_go_on_ends_with_its_cause(command, monkeypatch, kind):
    def fail(*arguments, **keys):
        raise kind("the cause")

    monkeypatch.setattr(runner, "run_study", fail)
    ended = command("run")
    assert (ended.status, ended.out, ended.err) == (1, "", "Error: the cause\n")


def test_any_name_serves_as_a_title_if_the_cube_is_named_otherwise(command):
    write_study(small(name="<b>a/b</b> [red]"))
    assert command("check", "study.toml", "--out", "c.zarr").status == 0
    assert "Study <b>a/b</b> [red]:" in command(*RUN, "--out", "c.zarr").out


def test_a_study_without_a_name_takes_its_files(command):
    Path("field trial.toml").write_text("seed = 1")
    assert "Cube: field trial.zarr" in command("check", "field trial.toml").out


@pytest.mark.parametrize(("path", "name"), [("ü $x.toml", "ü $x"), ('a"b.toml', "study")])
def test_init_writes_a_valid_study_named_after_its_file(command, path, name):
    assert command("init", path).status == 0
    assert f"Cube: {name}.zarr" in command("check", path).out


def test_init_never_overwrites_or_makes_folders(command):
    Path("study.toml").write_text("mine")
    Path("link.toml").symlink_to("gone.toml")
    for arguments in ([], ["link.toml"], ["."], ["nowhere/a.toml"], ["study.toml/a.toml"]):
        assert command("init", *arguments).status == 2
    assert Path("study.toml").read_text() == "mine"
    assert sorted(path.name for path in Path().iterdir()) == ["link.toml", "study.toml"]


def test_check_prints_what_it_understood_with_size_and_cost(command, tmp_path):
    stress = {"rain": ["median", "lognormal"]}
    write_study(on_site(tmp_path, satellite={"height_km": 700}, stress=stress))
    ended = command("check", "study.toml")
    assert ended.status == 0
    for words in ("3 nodes", "'latitude'", "380 m east by 334 m north", "range 700 to", "90.0°"):
        assert words in ended.out
    for words in ("8 cells", "0.05, 0.2", "2 true conditions", "on one core", "kB"):
        assert words in ended.out
    assert ended.err.startswith("Warning: ") and "fills the blank" in ended.err
    assert not Path("small.zarr").exists()


def test_the_cost_follows_the_solver(command):
    write_study({"sweep": {"solver": ["bcd"]}, "topologies": {"count": 10_000}})
    assert " h on one core" in command("check", "study.toml").out
    write_study({"topologies": {"count": 10_000}})
    assert " min on one core" in command("check", "study.toml").out


def test_summary_writes_a_tidy_table(command, cube):
    assert command("summary", cube, "--csv", "table.csv", "--confidence", 0.9).status == 0
    rows = list(csv.DictReader(Path("table.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["scheme"], row["epsilon"], row["confidence"]) for row in rows] == [
        (scheme, epsilon, "0.9")
        for scheme in ("robust", "nonrobust")
        for epsilon in ("0.05", "0.2")
    ]


@pytest.mark.parametrize("level", ["95", "nan", "high"])
def test_a_bad_confidence_is_refused(command, cube, level):
    ended = command("summary", cube, "--confidence", level)
    assert ended.status == 2 and "confidence" in ended.err


@pytest.mark.slow
def test_report_is_named_after_the_cube(command, cube):
    assert command("report", f"{cube}/").out == "Wrote small.html\n"
    assert "</html>" in Path("small.html").read_text("utf-8")


@pytest.mark.parametrize(
    "arguments", [("summary", "--csv"), ("report", "--out"), ("export", *CELL, "--out")]
)
def test_no_command_replaces_an_unrelated_file(command, cube, arguments):
    Path("mine.csv").write_text("mine")
    assert command(arguments[0], cube, *arguments[1:], "mine.csv").status == 2
    assert Path("mine.csv").read_text() == "mine"


def test_a_site_goes_from_file_to_export_and_replays_without_its_file(command, tmp_path):
    write_study(on_site(tmp_path, satellite={"height_km": 600}))
    assert command(*RUN).err.count("fills the blank") == 1
    Path("site.csv").unlink()
    assert "identical" in command("replay", "small.zarr", *CELL).out
    assert command("export", "small.zarr", *CELL).out == "Wrote design.csv\n"
    assert "'=A1" in Path("design.csv").read_text("utf-8-sig")
    command("export", "small.zarr", *CELL, "--format", "geojson")
    assert json.loads(Path("design.geojson").read_text())["type"] == "FeatureCollection"
    Path("mine.mat").write_text("mine")
    command("export", "small.zarr", *CELL, "--out", "mine.mat", "--force")
    assert Path("mine.mat").read_bytes().startswith(b"MATLAB")


def test_replay_finds_a_stored_cell_identical(command, cube):
    ended = command("replay", cube, *CELL)
    energy = open_results(cube)["energy"].sel(topology=1, scheme="robust", epsilon=0.2).item()
    assert ended.status == 0
    assert ended.out.count(f"{energy:.12g} J") == 2 and "identical" in ended.out


@pytest.mark.parametrize(
    ("name", "change", "status", "words"),
    [
        ("energy", lambda value: value * (1 + 1e-12), 0, "within rounding"),
        ("energy", lambda value: value * (1 + 1e-6), 1, "energy, by 1e-06 relative"),
        ("uav_power", lambda value: value * np.nan, 1, "uav_power\n"),
        ("outage_count", lambda value: value + 1, 1, "outage_count, by"),
        ("status", lambda value: value + 2, 1, "differ:\n  status"),
    ],
)
def test_replay_notices_a_changed_value(command, cube, name, change, status, words):
    array = zarr.open_array(f"{cube}/{name}", mode="r+")
    array[1, 0, 1] = change(array[1, 0, 1])
    ended = command("replay", cube, *CELL)
    assert ended.status == status
    assert words in ended.out


def test_replay_leaves_an_exception_to_the_debugger(command, cube, monkeypatch):
    break_one_cell(monkeypatch, OSError("no luck"))
    with pytest.raises(OSError, match="no luck"):
        command("replay", cube, *CELL)
    opened = []
    monkeypatch.setattr("pdb.post_mortem", opened.append)
    ended = command("replay", cube, *CELL, "--pdb")
    assert (ended.status, len(opened)) == (1, 1)
    assert "in broken" in ended.err


@pytest.mark.parametrize("name", ["replay", "export"])
@pytest.mark.parametrize(
    ("selection", "words"),
    [
        (CELL[:2], "epsilon"),
        ((*CELL[:2], "epsilon=0.3"), "0.05, 0.2"),
        ((*CELL[1:], "topolgy=0"), "did you mean topology?"),
        ((*CELL, "robust"), "KEY=VALUE"),
    ],
)
def test_a_bad_selection_is_refused(command, cube, name, selection, words):
    ended = command(name, cube, *selection)
    assert (ended.status, ended.out) == (2, "")
    assert words in ended.err


def test_convert_writes_netcdf_or_a_table(command, cube):
    assert command("convert", cube).out == "Wrote small.nc\n"
    assert xr.load_dataset("small.nc").energy.equals(open_results(cube).energy)
    assert command("convert", cube, "--out", "cells.csv").status == 0
    assert len(Path("cells.csv").read_text().splitlines()) == 1 + 8
    refused = command("convert", cube, "--out", "cells.xlsx")
    assert refused.status == 2 and "must end in .nc" in refused.err


def test_a_summary_of_a_damaged_cube_warns_and_counts_no_lost_cell(command, cube):
    Path(cube, "outage_total", "c.0.0.0").unlink()
    ended = command("summary", cube)
    assert ended.err.startswith("Warning: small.zarr is damaged: outage_total/c.0.0.0 is missing.")
    assert "8 pending" in ended.out


def test_an_internal_end_of_file_does_not_pass_for_an_interrupt(command, cube, monkeypatch):
    monkeypatch.setattr("ntnrobust.results.open_results", lambda path: pickle.loads(b""))
    with pytest.raises(RuntimeError) as raised:
        command("summary", cube)
    assert isinstance(raised.value.__cause__, EOFError)


def test_the_best_value_of_a_key(command, cube):
    ended = command("summary", cube, "--best-over", "epsilon", "--csv", "best.csv")
    assert ended.status == 0 and "The best epsilon\n" in ended.out
    assert ended.err.count("Warning: The best epsilon lies at the edge of the sweep, at 0.2") == 1
    with Path("best.csv").open(newline="", encoding="utf-8") as file:
        robust = next(row for row in csv.DictReader(file) if row["scheme"] == "robust")
    assert robust["best_epsilon"] == "0.2" and robust["covers"].startswith("Tested against")
    assert command("export", cube, *CELL[:2], "--best-over", "epsilon").status == 0
    ended = command("report", cube, "--best-over", "height")
    assert ended.status == 2 and "not 'height'; the cube has scheme, epsilon" in ended.err
