"""Every release must open and continue the cube that 0.2.0 wrote. It never changes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

from ntnrobust import InputError, open_results
from ntnrobust.analysis import summary_text
from ntnrobust.analysis.report import write_page
from ntnrobust.results import package_versions
from tests.results.made_up import files_of, plain, run
from tests.results.test_format1 import described

pytestmark = pytest.mark.filterwarnings("error:.*is damaged")

FOLDER = Path(__file__).parent / "release_0_2"


@pytest.fixture(scope="module")
def cube():
    return open_results(FOLDER / "cube.zarr").load()


@pytest.fixture
def study(tmp_path):
    """The study file, in a copy of its folder."""
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    return tmp_path / "study.toml"


def test_every_variable_has_its_type_dimensions_units_and_values(cube):
    expected = json.loads((FOLDER / "variables.json").read_text())
    for opened in (cube, plain(FOLDER / "cube.zarr")):
        assert {name: described(each) for name, each in opened.variables.items()} == expected
    cell = cube.sel(topology=1, scheme="backoff", epsilon=0.1, battery_j=20000)
    assert cell.energy == 3.52964928860639
    assert cell.outage_total.values.tolist() == [307, 21]
    assert cell.rare_outage.sel(rain="median") == 0.39069479596589307
    assert [entry["ntnrobust"] for entry in package_versions(cube)] == ["0.2.0"]


@pytest.mark.slow
def test_it_gives_a_summary_and_a_report(cube, tmp_path):
    assert "4.4732" in summary_text(cube, full=True)
    assert "4.4732" in write_page(cube, tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_its_own_study_leaves_it_as_it_is(cube, study, out):
    before = files_of(out)
    xr.testing.assert_identical(run(study, out), cube)
    assert files_of(out) == before


@pytest.mark.slow
def test_a_lost_description_is_restored(cube, study, out):
    (out / "outage_count" / "zarr.json").unlink()
    xr.testing.assert_equal(run(study, out).outage_count, cube.outage_count)


@pytest.mark.slow
def test_it_resumes_and_grows_on_request(cube, study, out):
    zarr.open_array(out / "status")[1] = 0
    with pytest.raises(InputError, match="--mix-versions"):
        run(study, out)
    resumed = run(study, out, mix_versions=True)
    assert resumed.status.equals(cube.status)
    assert resumed.computed_by.values.reshape(2, 4).tolist() == [[0] * 4, [1] * 4]
    np.testing.assert_allclose(resumed.energy, cube.energy, rtol=0.01)

    larger = study.read_text().replace("count = 2", "count = 3").replace("[0.1]", "[0.2, 0.1]")
    study.write_text(larger)
    grown = run(study, out)
    assert (grown.status.sel(battery_j=20000) == 1).all()
    xr.testing.assert_equal(grown.sel(topology=[0, 1], epsilon=[0.1]), resumed)
