"""Every release must open the stored cube of format 1 whole. Neither it nor these values change."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from ntnrobust import open_results
from ntnrobust.analysis import summary_text
from ntnrobust.model.audit import audit
from ntnrobust.results import cell_scenario, package_versions, resolved_study, select_cell
from ntnrobust.study.cell_values import restored_solution
from ntnrobust.study.spec import study_of_cube
from tests.results.made_up import plain, run

FOLDER = Path(__file__).parent / "format1"
SOLVED = ["scheme=robust", "battery_j=20000", "slots=4"]


@pytest.fixture(scope="module")
def cube():
    return open_results(FOLDER / "cube.zarr").load()


def described(variable):
    digest = hashlib.sha256(ascii(variable.values.tolist()).encode()).hexdigest()[:16]
    kind = "text" if variable.dtype.kind in "OT" else variable.dtype.name
    return f"{kind} ({', '.join(variable.dims)}) [{variable.attrs['units']}] {digest}"


@pytest.mark.parametrize("opener", [open_results, plain])
def test_every_variable_has_its_type_dimensions_units_and_values(opener):
    expected = json.loads((FOLDER / "variables.json").read_text())
    variables = opener(FOLDER / "cube.zarr").variables
    assert {name: described(variables[name]) for name in expected} == expected


def test_a_solved_cell_reads_as_it_was_written(cube):
    cell = select_cell(cube, SOLVED)
    assert cell.energy == 3.843526360152703
    assert cell.served_node.values.tolist() == [0, 0, 1, 1]
    assert cell.node_name.values.tolist() == ["Mühle", "weir"]
    assert cell.beam.values.tolist() == [0.5 + 0j] * 4
    assert cell.position.values[-1].tolist() == [60, 40]
    assert cell.breaking_point.sel(error_law="uniform") == 0.584377777262094
    assert cell.completion_histogram.sum("completion_bin").values.tolist() == [800, 800]
    assert cell_scenario(cell).data_mbit == (30, 20)
    assert cell_scenario(cell).satellite_range_km[1] == pytest.approx(683.151377564287, rel=1e-15)


def test_padding_and_infeasible_cells_read_as_lacking(cube):
    cells = cube.sel(topology=0, scheme="nonrobust", epsilon=0.1, slots=4, error_law="normal")
    assert cells.status.values.tolist() == [2, 1]
    assert cells.reason.values[0] == "12 s aloft needs at least 1,512 J; battery_j is 1,000"
    assert cells.outage_count.values.tolist() == [[-1] * 6, [200] * 4 + [-1] * 2]
    assert np.isnan(cells.energy.values[0])


def test_the_attributes_and_the_summary_are_understood(cube):
    assert cube.attrs["format_version"] == 1
    assert resolved_study(cube)["scenario"]["phase_std_deg"] == 20
    assert [entry["ntnrobust"] for entry in package_versions(cube)] == ["0.1.0"]
    assert "3.8435" in summary_text(cube, full=True)


def test_a_stored_design_passes_todays_audit_with_its_stored_energy(cube):
    stored = select_cell(cube, SOLVED)
    solution = restored_solution(study_of_cube(cube).cell(2), stored)
    report = audit(solution.problem, solution.design)
    assert report.passed
    assert report.energy.total == pytest.approx(stored.energy.item(), rel=1e-12)


def test_the_cube_can_still_be_extended(cube, worker, out, tmp_path):
    shutil.copytree(FOLDER / "cube.zarr", out)
    shutil.copy(FOLDER / "site.csv", tmp_path)
    study = (FOLDER / "study.toml").read_text().replace("slots = [4, 6]", "slots = [8, 4, 6]")
    (tmp_path / "study.toml").write_text(study)
    grown = run(tmp_path / "study.toml", out, mix_versions=True)
    assert grown.energy.sel(slots=[4, 6]).equals(cube.energy)
    assert len(worker.solved) == 4


def peaks_by_hand(cube):
    bends = np.sqrt((cube.position.diff("waypoint", n=2) ** 2).sum("xy", skipna=False))
    return bends.max("waypoint") / cube.slot_time**2


def test_the_peak_acceleration_is_worked_out_from_the_stored_paths(cube):
    assert "peak_acceleration" not in plain(FOLDER / "cube.zarr")
    xr.testing.assert_allclose(cube.peak_acceleration, peaks_by_hand(cube))
    assert (cube.peak_acceleration.notnull() == (cube.status == 1)).all()


def test_a_sweep_of_effort_extends_the_cube_and_stores_the_peaks(cube, worker, out, tmp_path):
    shutil.copytree(FOLDER / "cube.zarr", out)
    shutil.copy(FOLDER / "site.csv", tmp_path)
    study = (FOLDER / "study.toml").read_text().replace("[sweep]", "[sweep]\neffort = [2, 1]")
    (tmp_path / "study.toml").write_text(study)
    run(tmp_path / "study.toml", out, mix_versions=True)
    assert {cell.effort for cell in worker.solved} == {2}
    stored = plain(out).sel(effort=1, drop=True)
    np.testing.assert_array_equal(stored.energy, cube.energy)
    np.testing.assert_allclose(stored.peak_acceleration, peaks_by_hand(cube))
