"""A larger study ends as a clean run of it would; a smaller or another one changes nothing."""

import numpy as np
import pytest
import xarray as xr

from ntnrobust import InputError, open_results
from ntnrobust.results.store import array_plan
from tests.results.made_up import FLAT_BATTERY, files_of, plain, run, study_with

pytestmark = pytest.mark.slow

POINTS = [[[1, 2], [3, 4]], [[5, 6], [7, 8], [9, 10]]]
PER_SLOT = {"epsilon": [0.1, 0.2, 0.3, 0.4]}

LARGER = {
    "topologies": ({}, {"count": 5}),
    "values anywhere": ({"epsilon": [0.1, 0.3]}, {"epsilon": [0.05, 0.1, 0.2, 0.3, 0.4]}),
    "new order": ({"epsilon": [0.1, 0.3]}, {"epsilon": [0.3, 0.1]}),
    "scheme": ({"scheme": ["nonrobust"]}, {"scheme": ["robust", "nonrobust"]}),
    "padding": (
        {"slots": [4, 3], "nodes": [2], "antennas": [2]},
        {"slots": [6, 4, 3], "nodes": [3, 2], "antennas": [2, 4]},
    ),
    "newly swept": ({}, {"battery_j": [FLAT_BATTERY, 20000], "route": ["tour", "optimized"]}),
    "newly swept sizes": ({}, {"slots": [5, 4], "nodes": [1, 2, 3], "epsilon": [0.1, 0.2]}),
    "samples": (
        {"battery_j": [FLAT_BATTERY, 20000], "slots": [3, 4]},
        {"battery_j": [FLAT_BATTERY, 20000], "slots": [3, 4], "samples": 300},
    ),
    "conditions": (
        {"stress": {"true_phase_std_deg": [10]}},
        {"stress": {"true_phase_std_deg": [5, 10]}, "count": 3},
    ),
    "conditions in a new order": (
        {"stress": {"true_phase_std_deg": [10, 5]}},
        {"stress": {"true_phase_std_deg": [5, 10]}},
    ),
    "first conditions": ({}, {"stress": {"error_law": ["uniform", "normal"]}}),
    "a true key that was unset": ({}, {"stress": {"true_phase_std_deg": [1, 2]}}),
    "given positions": (
        {"topologies": {"positions_m": POINTS[:1]}},
        {"topologies": {"positions_m": POINTS}},
    ),
    "per-slot epsilon": (
        {"scenario": PER_SLOT},
        {"scenario": PER_SLOT, "antennas": [3, 2], "samples": 200},
    ),
}


@pytest.mark.parametrize("change", LARGER)
def test_a_larger_study_equals_a_clean_run_and_solves_only_its_new_cells(change, worker, tmp_path):
    small, large = (study_with(**keys) for keys in LARGER[change])
    run(small, tmp_path / "grown")
    grown = run(large, tmp_path / "grown")
    assert len(worker.solved) == grown.status.size

    xr.testing.assert_identical(grown, run(large, tmp_path / "clean"))
    xr.testing.assert_identical(plain(tmp_path / "grown"), plain(tmp_path / "clean"))
    assert len(files_of(tmp_path / "grown")) <= len(files_of(tmp_path / "clean"))


def test_growing_again_and_again_across_many_chunks(worker, tmp_path, monkeypatch):
    monkeypatch.setattr(array_plan, "CHUNK_CELLS", 5)
    for keys in (
        {"count": 1, "epsilon": [0.2]},
        {"count": 3, "epsilon": [0.2]},
        {"count": 3, "epsilon": [0.3, 0.2, 0.1]},
        {"count": 3, "epsilon": [0.1, 0.2, 0.3], "slots": [4, 5], "samples": 200},
    ):
        grown = run(study_with(**keys), tmp_path / "grown")
    assert len(worker.solved) == 36
    monkeypatch.undo()
    monkeypatch.setattr("ntnrobust.study.runner.run.Worker", worker)
    xr.testing.assert_identical(grown, run(study_with(**keys), tmp_path / "clean"))


def test_more_topologies_move_no_stored_chunk(worker, out, monkeypatch):
    monkeypatch.setattr(array_plan, "CHUNK_CELLS", 4)
    run(study_with(count=2), out)
    chunk = out / "position" / "c.0.0.0.0.0"
    written = chunk.stat()
    run(study_with(count=3), out)
    assert (chunk.stat().st_ino, chunk.stat().st_mtime_ns) == (written.st_ino, written.st_mtime_ns)


@pytest.mark.parametrize(
    "change", ["topologies", "padding", "newly swept", "samples", "conditions"]
)
def test_a_smaller_study_changes_nothing_and_returns_the_whole_cube(change, worker, out, capsys):
    small, large = (study_with(**keys) for keys in LARGER[change])
    whole, before = run(large, out), files_of(out)
    xr.testing.assert_identical(run(small, out), whole)
    assert files_of(out) == before
    assert "holds a larger study" in capsys.readouterr().err


def test_a_smaller_study_finishes_its_own_cells_as_the_larger_one_would(worker, tmp_path):
    large = study_with(count=3, epsilon=[0.1, 0.2], samples=300)
    clean = run(large, tmp_path / "clean")
    worker.fails = staticmethod(lambda cell: "broken" if cell.topology else None)
    run(large, tmp_path / "cube")
    del worker.fails

    cube = run(study_with(count=2, epsilon=[0.2]), tmp_path / "cube")
    asked = {"topology": [0, 1], "epsilon": [0.2]}
    xr.testing.assert_identical(cube.sel(asked), clean.sel(asked))
    assert int((cube.status == 4).sum()) == 6


OTHER = {
    "seed is 3 in the cube and 4": study_with() | {"seed": 4},
    "name is 'tiny'": study_with() | {"name": "other"},
    "scenario.altitude_m is 100.0 .* 120.0.*scenario.battery_j": study_with(
        scenario={"altitude_m": 120, "battery_j": 3e4}
    ),
    "topologies.nodes": study_with(topologies={"count": 2, "nodes": 3}),
    "topologies.area_m": study_with(topologies={"count": 2, "nodes": 2, "area_m": [5, 5]}),
    "stress.rain is 'median'": study_with(stress={"rain": "lognormal"}),
    r"antenna_correlation is .* and \[0.1, 0.2\]": study_with(
        stress={"antenna_correlation": [0.1, 0.2]}
    ),
    r"epsilon is 0.2 in the cube and \[0.1, 0.3\]": study_with(epsilon=[0.1, 0.3]),
    "epsilon is 0.2 in the cube": study_with(scenario=PER_SLOT),
    "sweep.route|route is 'optimized'": study_with(route=["tour"]),
    "more .*stress.samples.* less .*topologies.count": study_with(count=1, samples=200),
    "satellite.height_km": study_with() | {"satellite": {"height_km": 600}},
}


def test_any_other_change_is_refused_with_the_keys_that_differ(worker, out):
    run(study_with(), out)
    before = files_of(out)
    for message, study in OTHER.items():
        with pytest.raises(InputError, match=message):
            run(study, out)
    assert files_of(out) == before


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({"scenario": PER_SLOT}, {"scenario": {"epsilon": [0.1] * 4}}, "scenario.epsilon"),
        ({"epsilon": [0.1, 0.2]}, {"epsilon": [0.1, 0.3]}, r"adds \[0.3\].*leaves out \[0.2\]"),
        (
            {"topologies": {"positions_m": POINTS}},
            {"topologies": {"positions_m": POINTS[::-1]}},
            "positions_m",
        ),
    ],
)
def test_a_changed_list_is_refused(first, second, message, worker, out):
    run(study_with(**first), out)
    with pytest.raises(InputError, match=message):
        run(study_with(**second), out)


@pytest.mark.parametrize("row", ["b,30,41,5", "b,30,40,6", "c,30,40,5"])
def test_a_changed_site_file_is_noticed(row, worker, out, tmp_path):
    site = tmp_path / "site.csv"
    study = study_with(topologies={"file": str(site)})
    site.write_text("name,x_m,y_m,data_mbit\na,0,0,5\nb,30,40,5\n")
    run(study, out)
    site.write_text(f"name,x_m,y_m,data_mbit\na,0,0,5\n{row}\n")
    with pytest.raises(InputError, match="site file's content has changed"):
        run(study, out)


def test_a_dataset_opened_before_a_growth_keeps_its_values(worker, out):
    expected = run(study_with(epsilon=[0.1, 0.2]), out)
    earlier = open_results(out)
    run(study_with(count=3, epsilon=[0.2, 0.05, 0.1], slots=[5, 4]), out)
    xr.testing.assert_identical(earlier, expected)


def test_a_dataset_opened_before_more_samples_never_shows_the_new_counts(worker, out):
    expected = run(study_with(), out)
    earlier = open_results(out)
    run(study_with(samples=200), out)
    assert np.array_equal(earlier.position, expected.position)
    assert (earlier.sample_count == 100).all()
    with pytest.raises(InputError, match="outage_total has been replaced"):
        earlier.outage_total.load()
