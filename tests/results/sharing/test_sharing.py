"""A cube as one netCDF file and as a table holds the cube's own values."""

import csv
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ntnrobust import InputError, open_results
from ntnrobust.analysis import best_over
from ntnrobust.results.sharing import cell_table, netcdf, write_cell_table, write_netcdf
from tests.results.made_up import FLAT_BATTERY, run, study_with
from tests.results.test_format1 import FOLDER


@pytest.fixture(scope="module")
def released():
    """It has padding, infeasible cells, true conditions, a pass and a name that is not ASCII."""
    return open_results(FOLDER / "cube.zarr").load()


def read_back(path):
    cube = xr.load_dataset(path)
    return cube.assign(beam=cube.beam_real + 1j * cube.beam_imag).drop_vars(
        ["beam_real", "beam_imag"]
    )


@pytest.mark.parametrize("block_bytes", [netcdf.BLOCK_BYTES, 400])
def test_a_netcdf_file_has_every_value(block_bytes, released, tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "BLOCK_BYTES", block_bytes)
    copy = read_back(write_netcdf(open_results(FOLDER / "cube.zarr"), tmp_path / "cube.nc"))
    xr.testing.assert_equal(copy, released)
    assert copy.attrs["study"] == released.attrs["study"]
    assert (copy.outage_count.dtype, copy.energy.attrs["units"]) == (np.int64, "J")


def test_a_selection_and_a_swept_flag_are_written_too(released, tmp_path):
    part = released.sel(scheme="robust", slots=4).assign_coords(battery_j=[False, True])
    xr.testing.assert_identical(
        read_back(write_netcdf(part, tmp_path / "part.nc")).battery_j, part.battery_j
    )
    table = cell_table(part)
    assert set(table.scheme) == {"robust"} and len(table) == 4


@pytest.mark.filterwarnings("ignore:The best")
@pytest.mark.parametrize("key", ["slots", "scheme"])
def test_the_best_over_a_key_is_written_with_its_chosen_values(key, released, tmp_path):
    best = best_over(released, key)
    xr.testing.assert_equal(read_back(write_netcdf(best, tmp_path / "best.nc")), best)
    table = pd.read_csv(write_cell_table(best, tmp_path / "best.csv")).dropna(subset="energy")
    chosen = released.energy.sel(topology=0, epsilon=0.1, battery_j=20000).idxmin(key)
    assert table[f"best_{key}"].tolist() == chosen.values.repeat(2).tolist()


def test_each_record_of_a_solver_gets_a_column(released):
    steps = xr.concat([released.energy * 2, released.energy * 3], "record")
    table = cell_table(released.assign(solver_record=steps.assign_coords(record=["a", "b"])))
    np.testing.assert_array_equal(table.record_b, table.energy * 3)


def test_the_table_has_a_row_for_each_cell_and_marks_what_is_lacking(worker, out):
    worker.fails = staticmethod(lambda cell: "broken" if cell.topology == 2 else None)
    cube = run(study_with(count=3, battery_j=[FLAT_BATTERY, 20000]), out)
    table = cell_table(cube)
    assert list(table)[:5] == ["topology", "scheme", "epsilon", "battery_j", "status"]
    assert table.status.tolist() == ["infeasible", "solved"] * 4 + ["error"] * 4
    np.testing.assert_array_equal(table.energy, cube.energy.values.ravel())
    lacking = table[["energy", "outage_total", "sample_count", "outage"]].isna()
    assert lacking.eq(table.status != "solved", axis=0).all(axis=None)
    assert table.outage[1] == cube.outage_count[0, 0, 0, 1].mean() / 100


def test_true_conditions_get_a_row_each(released):
    table = cell_table(released).set_index(["scheme", "battery_j", "slots", "error_law"])
    assert len(table) == released.outage_total.size
    assert table.breaking_point["robust", 20000, 4, "uniform"] == 0.584377777262094


def test_the_csv_has_full_precision_and_keeps_text_as_text(worker, out, tmp_path):
    worker.fails = staticmethod(lambda cell: "=1+1, é\rb" if cell.topology else None)
    cube = run(study_with(), out)
    path = write_cell_table(cube, tmp_path / "cells.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (rows[2]["reason"], rows[2]["sample_count"]) == ("'=1+1, é\rb", "")
    assert (float(rows[0]["energy"]), rows[0]["sample_count"]) == (cube.energy[0, 0, 0], "100")
    assert len(pd.read_csv(path)) == 4


@pytest.mark.parametrize("write", [write_netcdf, write_cell_table])
def test_only_an_earlier_file_of_the_same_kind_is_replaced(write, released, tmp_path):
    write(released, write(released, tmp_path / "ours"))
    xr.Dataset({"mine": 1}).to_netcdf(theirs := tmp_path / "theirs")
    before = theirs.read_bytes()
    with pytest.raises(InputError, match="is not an earlier"):
        write(released, theirs)
    assert theirs.read_bytes() == before
    assert {path.name for path in tmp_path.iterdir()} == {"ours", "theirs"}


def test_a_missing_library_is_named(released, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(InputError, match=r"pip install .netCDF4"):
        write_netcdf(released, tmp_path / "cube.nc")
