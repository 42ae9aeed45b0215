"""One design out of a real cube, in each format."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
from scipy.io import loadmat

from ntnrobust import run_study
from ntnrobust.model.errors import InputError
from ntnrobust.results.export import export_design
from ntnrobust.results.export.table import cut_at_antimeridian

NAMES = ["=SUM(A1)", "007", 'Łódź, "east"']
GRID = [[654000.0, 5298300.0], [654250.0, 5298000.0], [654100.0, 5298150.0]]
CELL = ["topology=0", "slots=12", "battery_j=20000"]


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    """Cells with 12 slots are padded, and so are those of the second site."""
    folder = tmp_path_factory.mktemp("export")
    nodes = pd.DataFrame(GRID, columns=["easting", "northing"]).assign(name=NAMES)
    nodes.assign(data_mbit=[20, 30, 40]).to_csv(folder / "grid.csv", index=False)
    (folder / "one.csv").write_text("lat,lon,name\n-16.8,179.9995,Reef")
    study = {
        "scenario": {"duration_s": 30, "data_mbit": 20, "phase_std_deg": 8}
        | {"start_m": [0, 0], "finish_m": [200, 0]},
        "topologies": {"file": [folder / "grid.csv", folder / "one.csv"], "crs": 32632},
        "satellite": {"height_km": 600},
        "sweep": {"scheme": ["robust"], "slots": [12, 15], "battery_j": [100, 20000]},
        "stress": {"samples": 200, "true_phase_std_deg": [8, 20], "breaking_point": False},
    }
    return run_study(study, folder / "cube.zarr", workers=0)


@pytest.fixture(scope="module")
def cell(cube):
    chosen = cube.sel(topology=0, slots=12, battery_j=20000).squeeze()
    return chosen.isel(slot=slice(12), waypoint=slice(13)).load()


def test_the_csv_has_the_cubes_values_and_its_energies_add_up(cube, cell, tmp_path):
    path = export_design(cube, CELL, tmp_path / "design.csv")
    table = pd.read_csv(path, dtype=str)
    table = table.astype({name: float for name in table if name != "node_name"})
    assert table["time_s"].tolist() == [2.5 * n for n in range(1, 13)]
    assert np.array_equal(table[["east_m", "north_m"]], cell.position[1:])
    assert np.array_equal(table[["from_east_m", "from_north_m"]], cell.position[:-1])
    for column in ("offloaded_bits", "offload_share", "node_power_w", "uav_power_w"):
        assert np.array_equal(table[column], cell[column.removesuffix("_w")])
    for part in ("ground", "compute", "forward", "propulsion"):
        assert table[f"energy_{part}_j"].sum() == pytest.approx(cell[f"energy_{part}"].item())
    assert table["satellite_elevation_deg"].max() == pytest.approx(90)
    counts = cell.outage_count.sel(true_phase_std_deg=20)
    assert np.array_equal(table["outage_count true_phase_std_deg=20.0"], counts)
    collected = table.groupby("node_name")["offloaded_bits"].sum() / 1e6
    assert collected.to_dict() == pytest.approx({"'=SUM(A1)": 20, "'007": 30, NAMES[2]: 40})
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_named_condition_gives_one_outage_column(cube, cell, tmp_path):
    path = export_design(cube, [*CELL, "true_phase_std_deg=8"], tmp_path / "design.csv")
    assert np.array_equal(pd.read_csv(path)["outage_count"], cell.outage_count[0])


def test_geojson_returns_to_the_files_own_coordinates(cube, tmp_path):
    features = json.loads(export_design(cube, CELL, tmp_path / "d.geojson").read_text())["features"]
    kinds = [feature["properties"]["kind"] for feature in features]
    assert kinds == ["node"] * 3 + ["path"] + ["slot"] * 12
    assert [feature["properties"]["name"] for feature in features[:3]] == NAMES
    to_grid = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform
    points = [feature["geometry"]["coordinates"] for feature in features]
    assert np.array([to_grid(*point) for point in points[:3]]) == pytest.approx(
        np.array(GRID), abs=1e-3
    )
    assert points[3][1:] == points[4:]
    last = features[-1]["properties"]
    assert (last["grid_easting"], last["grid_northing"]) == pytest.approx(
        to_grid(*points[-1]), abs=1e-3
    )


def test_a_path_over_the_antimeridian_is_cut(cube, tmp_path):
    path = export_design(cube, ["topology=1", *CELL[1:]], tmp_path / "d.json")
    node, line, *_ = (feature["geometry"] for feature in json.loads(path.read_text())["features"])
    assert node["coordinates"] == [179.9995, -16.8]
    assert line["type"] == "MultiLineString"
    assert cut_at_antimeridian([[179, 0], [-177, 4]]) == [
        [[179, 0], [180, 1]],
        [[-180, 1], [-177, 4]],
    ]


def test_the_mat_file_indexes_from_one_where_it_says_so(cube, cell, tmp_path):
    path = export_design(cube, CELL, tmp_path / "design.MAT")
    saved = loadmat(path, simplify_cells=True)
    for name in ("position", "node_position", "served_node", "uav_power", "beam", "energy"):
        assert np.array_equal(saved[name], cell[name])
    assert np.array_equal(saved["served_node_1based"], cell.served_node + 1)
    assert np.array_equal(saved["outage_count"], cell.outage_count.T)
    assert saved["node_name"].tolist() == NAMES
    assert saved["node_grid_easting"] == pytest.approx(np.array(GRID)[:, 0], abs=1e-3)
    assert saved["scenario"]["data_mbit"].tolist() == [20, 30, 40]
    raw = loadmat(path)["served_node_1based"]
    assert (raw.shape, raw.dtype) == ((12, 1), np.float64)


@pytest.mark.parametrize(
    ("selection", "out", "format", "cause"),
    [
        ([*CELL[:2], "battery_j=100"], "d.csv", None, "status is infeasible.*battery_j is 100"),
        (CELL[1:], "d.csv", None, "more than one cell matches; also give topology"),
        (CELL, "d.xlsx", None, "must end in .csv, .geojson or .mat"),
        (CELL, "d.csv", "mat", "format is mat, but"),
        (CELL, "absent/d.csv", None, "there is no folder"),
    ],
)
def test_a_refusal_writes_nothing(cube, tmp_path, selection, out, format, cause):
    with pytest.raises(InputError, match=cause):
        export_design(cube, selection, tmp_path / out, format=format)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("format", ["csv", "geojson", "mat"])
def test_only_an_earlier_export_is_replaced_unasked(cube, tmp_path, monkeypatch, format):
    monkeypatch.chdir(tmp_path)
    own = tmp_path / f"design.{format}"
    own.write_text("my notes")
    with pytest.raises(InputError, match="not an earlier export"):
        export_design(cube, CELL, format=format)
    assert own.read_text() == "my notes"
    first = export_design(cube, CELL, format=format, overwrite=True).read_bytes()
    assert export_design(cube, CELL, format=format).read_bytes() == first


def test_a_design_without_a_site_has_csv_and_mat_but_no_geojson(tmp_path):
    study = {
        "scenario": {"slots": 4, "data_mbit": 20, "epsilon": [0.1, 0.2, 0.1, 0.2]},
        "topologies": {"positions_m": [[[100, 200]]]},
        "stress": {"samples": 10},
    }
    cube = run_study(study, tmp_path / "cube.zarr", workers=0)
    table = pd.read_csv(export_design(cube, ["scheme=robust"], tmp_path / "d.csv"))
    assert set(table["node_name"]) == {"node 0"}
    assert table["array_gain"][0] < table["array_gain"][1]
    saved = loadmat(export_design(cube, ["scheme=robust"], tmp_path / "d.mat"))
    assert (saved["beam"].shape, saved["node_position"].shape) == ((4, 8), (1, 2))
    with pytest.raises(InputError, match="export it as csv or mat"):
        export_design(cube, ["scheme=robust"], tmp_path / "d.geojson")
