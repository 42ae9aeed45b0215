"""Sites and passes in whole studies."""

from pathlib import Path

import numpy as np
import pytest

from ntnrobust import run_study
from ntnrobust.model.errors import InputError
from ntnrobust.model.solution import Status
from ntnrobust.study.spec import load_study
from tests.inputs.builders import CLEAN, elements

SHORT = {"duration_s": 60, "slots": 12, "data_mbit": 20, "phase_std_deg": 8, "epsilon": 0.05}


def run(folder, **tables):
    study = {"scenario": SHORT, "sweep": {"scheme": ["robust"]}, "stress": {"samples": 500}}
    return run_study(study | tables, folder / "cube.zarr", workers=0).load()


def test_a_moved_and_re_saved_file_resumes_and_a_changed_one_is_refused(tmp_path):
    def tables(site, orbit):
        satellite = {"tle_file": tmp_path / orbit, "min_peak_elevation_deg": 50}
        return {"topologies": {"file": tmp_path / site}, "satellite": satellite}

    (tmp_path / "a.csv").write_text(CLEAN, encoding="utf-8")
    (tmp_path / "a.tle").write_text(elements())
    first = run(tmp_path, **tables("a.csv", "a.tle"))
    assert first.status.item() == Status.SOLVED
    assert first.node_name.values.ravel().tolist() == ["Mühle", "North gate", "Café 3"]

    (tmp_path / "b.txt").write_text(CLEAN.replace(",", "\t"), encoding="utf-16")
    (tmp_path / "b.tle").write_text("NAMED\n" + elements())
    assert run(tmp_path, **tables("b.txt", "b.tle")).identical(first)

    (tmp_path / "b.tle").write_text(elements(day=101.5))
    with pytest.raises(InputError, match="elements"):
        run(tmp_path, **tables("a.csv", "b.tle"))
    (tmp_path / "a.csv").write_text(CLEAN.replace("47.83,", "47.8301,"), encoding="utf-8")
    with pytest.raises(InputError, match="site file"):
        run(tmp_path, **tables("a.csv", "a.tle"))


def test_only_a_design_for_the_pass_keeps_its_guarantee(tmp_path):
    cube = run(
        tmp_path,
        topologies={"count": 1, "nodes": 3},
        satellite={"height_km": 600, "peak_elevation_deg": 60},
        sweep={
            "scheme": ["robust"],
            "design_for": ["pass", "constant_range"],
            "time_from_peak_s": [-30, 600],
        },
    ).squeeze()
    busy = cube.offloaded_bits > 0
    outage = (cube.outage_count / cube.sample_count).where(busy).mean("slot")
    assert outage.sel(design_for="pass", time_from_peak_s=-30) < 0.05
    assert np.all(outage.sel(design_for="constant_range") == 1)
    hidden = cube.sel(design_for="pass", time_from_peak_s=600)
    assert hidden.status == Status.INFEASIBLE
    assert "below the elevation mask in 12 of 12 slots" in hidden.reason.item()


@pytest.mark.parametrize("name", ["pass.toml", "pass-site.toml"])
def test_the_shipped_studies_load_without_a_warning(name):
    study = load_study(Path(__file__).parents[2] / "studies" / name)
    assert "design_for" in study.dims
    assert not study.warnings


@pytest.mark.parametrize(
    ("column", "names"), [("cameraID", ["700", "701"]), ("VIA_NOMBRE", ["Elm", "Oak"])]
)
def test_a_cube_begun_with_former_names_resumes_and_takes_the_new_ones(tmp_path, column, names):
    """Versions 0.1 and 0.2 chose these columns."""
    rows = "cameraID,VIA_NOMBRE,ESTACION,x,y\n700,Elm,A1,0,0\n701,Oak,A2,200,100"
    (tmp_path / "traps.csv").write_text(rows)
    site = {"file": tmp_path / "traps.csv", "start": names[1], "jitter_m": 5}
    first = run(tmp_path, topologies=site | {"count": 1, "columns": {"name": column}})
    assert first.node_name.values.tolist() == [names]
    grown = run(tmp_path, topologies=site | {"count": 2})
    assert grown.solve_seconds[0].equals(first.solve_seconds[0])
    assert grown.node_name.values.tolist() == [["A1", "A2"]] * 2
