"""Every release must open and continue the cube that 0.3.0 wrote. It never changes."""

import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

from ntnrobust import analysis, open_results
from ntnrobust.results import package_versions
from tests.results.made_up import files_of, plain, run
from tests.results.test_format1 import described

pytestmark = pytest.mark.filterwarnings("error:.*is damaged")

FOLDER = Path(__file__).parent / "release_0_3"


@pytest.fixture(scope="module")
def cube():
    return open_results(FOLDER / "cube.zarr").load()


def test_every_variable_has_its_type_dimensions_units_and_values(cube):
    expected = json.loads((FOLDER / "variables.json").read_text())
    for opened in (cube, plain(FOLDER / "cube.zarr")):
        assert {name: described(each) for name, each in opened.variables.items()} == expected
    assert [entry["ntnrobust"] for entry in package_versions(cube)] == ["0.3.0"]


def test_its_missions_read_as_they_did(cube):
    table = analysis.mission(cube.sel(battery_j=20000)).squeeze()
    assert table.failure.values.tolist() == [0.08, 0.345]
    assert table.verdict.values.tolist() == ["undecided", "violated"]
    assert table.cause.values.tolist() == ["satellite", "ground", "wind"]


@pytest.mark.slow
def test_its_own_study_leaves_it_as_it_is(cube, out, tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    before = files_of(out)
    xr.testing.assert_identical(run(tmp_path / "study.toml", out), cube)
    assert files_of(out) == before
