"""What a cube looks like, with this package and without it."""

import json
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

from ntnrobust import InputError, open_results
from ntnrobust.results import reader
from ntnrobust.results.schema import VARIABLES
from ntnrobust.results.store.folder import LocalFolder
from ntnrobust.study.spec import load_study
from tests.results.made_up import (
    FLAT_BATTERY,
    files_of,
    made_up_cube,
    made_up_design,
    plain,
    run,
    study_with,
)

MIXED = study_with(battery_j=[FLAT_BATTERY, 20000], slots=[3, 4], nodes=[1, 2], antennas=[2, 3])


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """The folder of a cube that no test changes, and the dataset that its run returned."""
    folder = tmp_path_factory.mktemp("mixed")
    return folder, made_up_cube(MIXED, folder)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    made_up_cube(study_with(), folder := tmp_path_factory.mktemp("small"))
    return folder


@pytest.fixture
def small(original, out):
    """The folder of a finished `study_with()`, for a test to change."""
    return shutil.copytree(original, out)


def test_plain_xarray_sees_the_same_cube(mixed):
    out, cube = mixed
    theirs = plain(out).load()
    assert cube.attrs == theirs.attrs
    assert set(cube.coords) == set(theirs.coords)
    for name, variable in theirs.variables.items():
        assert variable.attrs == cube[name].attrs
        assert {"units", "long_name"} <= set(variable.attrs)
        text = variable.dtype.kind in "TO"
        np.testing.assert_array_equal(variable.values.tolist(), cube[name].values.tolist())
        assert text or variable.dtype == cube[name].dtype
    assert theirs.status.dtype == np.int8
    assert theirs.status.attrs["flag_meanings"] == "pending solved infeasible not_found error"
    assert theirs.battery_j.attrs["units"] == "J"
    assert theirs.attrs["format_version"] == 1
    assert theirs.node_position.dims == ("topology", "nodes", "node", "xy")


def test_each_cell_holds_its_own_values_and_the_rest_is_marked_as_lacking(mixed):
    cube, study = plain(mixed[0]).load(), load_study(MIXED)
    for index in range(0, study.size, 3):
        cell, stored = study.cell(index), cube.sel(study.settings(index))
        if cell.scenario.battery_j == FLAT_BATTERY:
            assert (stored.status.item(), stored.reason.item()) == (2, "no énergy")
            assert stored[["energy", "position", "beam"]].to_dataarray().isnull().all()
            assert (
                stored[["served_node", "outage_count", "sample_count"]].to_dataarray() == -1
            ).all()
            continue
        for name, values in made_up_design(cell).items():
            expected = np.full(stored[name].shape, -1 if name == "served_node" else np.nan, complex)
            expected[tuple(slice(size) for size in np.shape(values))] = values
            np.testing.assert_array_equal(stored[name].values, expected)


def test_values_without_a_status_are_not_shown(small):
    zarr.open_array(small / "status")[1] = 0
    cube = open_results(small)
    assert cube.energy[0].notnull().all()
    assert cube.energy[1].isnull().all()
    assert (cube.outage_count[1] == -1).all()
    assert cube.position.isel(topology=[1, 0], waypoint=2).isnull().any(["scheme", "xy"]).values[
        :, 0
    ].tolist() == [True, False]
    assert cube.node_position.notnull().all()


def test_selections_and_pickling_work_on_a_lazy_cube(mixed):
    out, whole = mixed
    for selection in (
        {"topology": 1, "slot": slice(None, None, -1)},
        {"battery_j": [1, 0], "slot": [2, 0], "slots": 1},
        {"topology": slice(0, 0)},
        {"topology": xr.DataArray([1, 0], dims="p"), "slots": xr.DataArray([0, 1], dims="p")},
    ):
        xr.testing.assert_identical(open_results(out).isel(selection), whole.isel(selection))
    xr.testing.assert_identical(pickle.loads(pickle.dumps(open_results(out))), whole)


def test_counts_that_are_redone_while_a_cube_is_opened_are_never_mixed(worker, out, monkeypatch):
    run(study_with(count=1), out)
    worker.fails = staticmethod(lambda cell: stop() if cell.scheme == "robust" else None)

    def stop():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(study_with(count=1, samples=200), out)
    del worker.fails
    opened_before, unchanged = open_results(out), reader._Snapshot._unchanged
    totals = plain(out).outage_total.values

    def finish_the_run_first(snapshot):
        monkeypatch.setattr(reader._Snapshot, "_unchanged", unchanged)
        run(study_with(count=1, samples=200), out)
        return unchanged(snapshot)

    monkeypatch.setattr(reader._Snapshot, "_unchanged", finish_the_run_first)
    assert (open_results(out).status == 0).all()
    assert (opened_before.sample_count == 100).all()
    assert np.array_equal(opened_before.outage_total, totals)
    assert (opened_before.outage_count == -1).all()


def test_a_newer_format_is_refused_by_reader_and_runner(small):
    zarr.open_group(small).attrs["format_version"] = 2
    for action in (open_results, lambda path: run(study_with(), path)):
        with pytest.raises(InputError, match=r"format_version 2.*upgrade"):
            action(small)


def test_a_damaged_root_is_named(small):
    (small / "zarr.json").write_bytes(b"{")
    for action in (lambda: open_results(small).load(), lambda: run(study_with(), small)):
        with pytest.raises(InputError, match=r"zarr\.json is not the JSON"):
            action()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("status/zarr.json", None, "lacks status"),
        ("scheme/zarr.json", None, "lacks scheme"),
        ("outage_total/zarr.json", None, "lacks outage_total"),
        ("energy/zarr.json", b'{"shape": 3}', "energy is not a zarr array"),
        ("position/zarr.json", b"", "position is not a zarr array"),
        ("energy/zarr.json", {"shape": [2, 2]}, "energy is not a zarr array"),
        ("status/zarr.json", {"shape": [1, 2, 2]}, "status/zarr.json has the wrong shape"),
        ("beam/zarr.json", {"shape": [2, 2, 2, 1]}, "beam/zarr.json has the wrong shape"),
        ("node_position/zarr.json", {"shape": [2, 3, 2]}, "node_position/zarr.json has the wrong"),
    ],
)
def test_a_lost_description_is_named_and_only_the_same_study_mends_it(
    file, content, message, worker, out
):
    run(study_with(count=1, epsilon=[0.2]), out)
    run(study := study_with(epsilon=[0.1, 0.2]), out)  # growth changes the chunks' names
    clean = files_of(out)
    if isinstance(content, dict):
        content = json.dumps(json.loads(clean[file]) | content).encode()
    (out / file).unlink() if content is None else (out / file).write_bytes(content)
    for action in (lambda: open_results(out), lambda: run(study_with(epsilon=[0.2, 0.1]), out)):
        with pytest.raises(InputError, match=f"{message}.*own study mends it"):
            action()
    worker.solved.clear()
    run(study, out)
    assert files_of(out) == clean
    assert not worker.solved


def test_a_chunk_that_is_damaged_after_opening_is_named(small):
    cube = open_results(small)
    (small / "energy/c.0.0.0").write_bytes(b"cut short")
    with pytest.raises(InputError, match="energy cannot be decoded"):
        cube.load()


def test_what_is_no_cube_is_named(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    zarr.open_group(tmp_path / "other.zarr", mode="w").attrs["format_version"] = 1
    for path, message in (
        (tmp_path / "missing", "does not exist"),
        (tmp_path / "notes.txt", "is a file"),
        (tmp_path, "not a result cube"),
        (tmp_path / "other.zarr", "not a result cube"),
        ("gs://bucket/cube.zarr", "a folder or an s3:// address"),
        ("s3://", "names no bucket"),
        ("\ud800.zarr", "the file system cannot spell"),
        ("s3://bucket/\udcff.zarr", "S3 cannot spell"),
        (7, "the cube is 7"),
    ):
        with pytest.raises(InputError, match=message):
            open_results(path)
    assert not (tmp_path / "missing").exists()


def test_the_attributes_hold_the_resolved_study(mixed):
    assert json.loads(mixed[1].attrs["study"]) == load_study(MIXED).resolved()


def test_lost_arrays_that_only_some_studies_have_are_named(worker, out):
    scenario = {"mission_epsilon": 0.1, "battery_j": FLAT_BATTERY}
    run(study_with(count=1, scheme=["robust"], scenario=scenario), out)
    for name in ("chosen_wind_epsilon", "mission_failure_count"):
        shutil.rmtree(out / name)
    with pytest.raises(InputError, match="lacks chosen_wind_epsilon, it lacks mission_failure"):
        open_results(out)


def test_variables_come_in_the_schemas_order_whichever_is_read_first(original, monkeypatch):
    monkeypatch.setattr(LocalFolder, "each", lambda _, do, items: [*map(do, reversed([*items]))])
    cube = open_results(original)
    assert list(cube) == [name for name in VARIABLES if name in cube]


def test_the_manual_names_every_variable():
    manual = (Path(__file__).parents[2] / "docs" / "cube.md").read_text(encoding="utf-8")
    assert set(VARIABLES) <= set(re.findall(r"`(\w+)`", manual))
