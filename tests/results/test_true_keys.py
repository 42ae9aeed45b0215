"""A true condition can be added to a stored cube, whose designs are then only tested again."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from ntnrobust import InputError, open_results
from ntnrobust.results.schema import MISSION, VARIABLES, Part
from ntnrobust.results.sharing import cell_table, write_netcdf
from ntnrobust.study import worker as real_worker
from tests.results.made_up import run, study_with, without_timings
from tests.results.sharing.test_sharing import read_back

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error:.*is damaged")]


@pytest.mark.parametrize("release", ["format1", "release_0_2"])
def test_keys_are_added_to_a_released_cube_without_solving(release, out, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / release, tmp_path, dirs_exist_ok=True)
    study, old = tmp_path / "study.toml", open_results(out).load()
    solved = old.status == 1
    monkeypatch.setattr(real_worker, "solve_cell", None)

    study.write_bytes(study.read_bytes() + b"true_rician_k_db = 5\n")
    fixed = run(study, out)
    assert ((fixed.ground_outage_total > 0) == solved).all()
    study.write_bytes(study.read_bytes() + b"true_wind_std_mps = [0, 30]\n")
    swept = run(study, out)

    # The satellite link's draws are those of the release, so all its counts are as they were.
    kept = [name for name in old if VARIABLES[name].part in (Part.OUTCOME, Part.DESIGN)]
    kept += ["outage_count", "clean_flight_count", "completion_histogram"]
    xr.testing.assert_equal(fixed[kept], old[kept])
    calm = swept.sel(true_wind_std_mps=0, drop=True)
    xr.testing.assert_equal(calm[[*kept, *MISSION]], fixed[[*kept, *MISSION]])
    assert ((swept.wind_failure_count.sel(true_wind_std_mps=30) > 0) == solved).all()
    assert (swept.stressed_by == xr.where(solved, 1, -1)).all()

    xr.testing.assert_equal(read_back(write_netcdf(swept, tmp_path / "cube.nc")), swept)
    table = cell_table(swept).query("status == 'solved'")
    np.testing.assert_allclose(table.mission_failure, table.mission_failure_count.astype(int) / 200)
    assert table.delivered_share.between(0, 1).all() and table.ground_outage.between(0.01, 1).all()


def test_a_cube_that_gains_keys_equals_a_clean_run_and_keeps_them(out, tmp_path):
    def study(**stress):
        scenario = {"data_mbit": 20, "duration_s": 60}
        stress |= {"breaking_point": False}
        return study_with(count=1, scenario=scenario, stress=stress, scheme=["nonrobust"])

    run(study(), out)
    run(study(true_shadowing_db=4), out)
    for other in (study(), study(true_shadowing_db=5)):
        with pytest.raises(InputError, match=r"true_shadowing_db is 4\.0 in the cube"):
            run(other, out)
    last = study(true_shadowing_db=[2, 4], true_ground_channel="urban")
    grown, clean = run(last, out), run(last, tmp_path / "clean")
    assert (grown.status == 1).all()
    xr.testing.assert_identical(without_timings(grown), without_timings(clean))
