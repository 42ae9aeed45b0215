"""Exports of designs for wind, high ground and a freed key."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from ntnrobust import analysis, run_study
from ntnrobust.results.export import export_design

HILL = "name,lat,lon,Elevation (m)\nFoot,47.1,8.2,800\nTop,47.101,8.201,{}"
CELL = ["altitude_m=120", "duration_s=40"]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def run(folder, top=870, **scenario):
    (folder / "hill.csv").write_text(HILL.format(top))
    study = {
        "scenario": {"slots": 10, "data_mbit": 20, "wind_mps": 6, "wind_from_deg": 90} | scenario,
        "topologies": {"file": folder / "hill.csv", "start": "Foot"},
        "sweep": {"scheme": ["nonrobust"], "altitude_m": [120, 60], "duration_s": [55, 40]},
        "stress": {"samples": 10, "true_rician_k_db": 5},
    }
    return run_study(study, folder / "cube.zarr", workers=0, progress=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("hill")


@pytest.fixture(scope="module")
def cube(folder):
    return run(folder)


def warnings_of(cube, cell, path):
    with pytest.warns(UserWarning) as caught:
        export_design(cube, cell, path)
    return "\n".join(str(each.message) for each in caught)


def test_in_wind_a_plan_has_ground_speeds_and_the_rotors_have_air_speeds(cube, tmp_path):
    cell = cube.sel(altitude_m=120, duration_s=40).squeeze()
    velocity = np.diff(cell.position, axis=0) / 4
    table = pd.read_csv(export_design(cube, CELL, tmp_path / "d.csv"))
    plan = json.loads(export_design(cube, CELL, tmp_path / "d.plan").read_text())
    speeds = [item["params"][1] for item in plan["mission"]["items"][1::2]]
    assert speeds == pytest.approx(np.hypot(*velocity.T), abs=1e-5)
    assert table.speed_mps.values == pytest.approx(speeds, abs=1e-5)
    assert table.air_speed_mps.values == pytest.approx(np.hypot(*(velocity - [-6, 0]).T))
    assert table.energy_propulsion_j.sum() == pytest.approx(cell.energy_propulsion.item())
    assert table.ground_outage_count.tolist() == cell.ground_outage_count.values.tolist()
    assert table.ground_outage_count.any()
    assert (plan["wind_mps"], plan["wind_from_deg"]) == (6, 90)
    stored = loadmat(export_design(cube, CELL, tmp_path / "d.mat"), simplify_cells=True)["scenario"]
    assert (stored["wind_mps"], stored["ground_channel"]) == (6, "free_space")


def test_a_best_design_is_exported_with_its_own_values(cube, tmp_path):
    best = analysis.best_over(analysis.best_over(cube, "altitude_m"), "duration_s")
    cell = [f"{key}={best[f'best_{key}'].item()}" for key in ("altitude_m", "duration_s")]
    assert cell == ["altitude_m=60.0", "duration_s=40.0"]
    for name in ("d.csv", "d.geojson", "d.plan", "d.waypoints"):
        expected = export_design(cube, cell, tmp_path / name).read_text()
        assert export_design(best, [], tmp_path / name).read_text() == expected


def test_the_sites_warnings_come_with_an_export(cube, folder, tmp_path):
    path, low = tmp_path / "d.plan", ["altitude_m=60", "duration_s=40"]
    assert "10 m below the ground at 'Top'" in warnings_of(cube, low, path)
    said = warnings_of(cube, CELL, path)
    assert 'add a line such as finish = "Top"' in said
    assert "ground" not in said and "no start" not in said

    # Neither change alters a result, so the cube resumes and only takes note of them.
    again = run(folder, top=900, finish_m=[500, 0])
    assert again.solve_seconds.equals(cube.solve_seconds)
    said = warnings_of(again, CELL, path)
    assert "only 20 m above" in said and "no finish" not in said
