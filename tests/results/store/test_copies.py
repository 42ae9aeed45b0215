"""A copy whose files are from different moments shows no wrong number, and a run mends it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

from ntnrobust import InputError, open_results
from ntnrobust.results.schema import VARIABLES, fill_of
from ntnrobust.results.store import checksums, damage, identities
from ntnrobust.results.store.folder import LocalFolder
from ntnrobust.results.store.journal import ADDING, JOURNAL
from ntnrobust.results.store.opening import read_cube
from tests.results.made_up import files_of, run, study_with
from tests.results.store.test_damage import forget_work, opened_with_a_warning
from tests.results.store.test_failures import lay_out

RELEASED = {name: Path(__file__).parents[1] / name for name in ("format1", "release_0_2")}
slow = pytest.mark.slow


def test_every_value_of_every_variable_counts_in_a_checksum():
    for name, variable in VARIABLES.items():
        if checksums.word_of(name) is not None:
            dtype = object if variable.dtype == "str" else variable.dtype
            cells = np.full((4, 3) if variable.dims else 4, fill_of(name), dtype)
            values = ("a", "b", "ab") if dtype is object else (1, 2, 4)
            for row, value in enumerate(values):
                cells[(row, -row)[: cells.ndim]] = value
            *others, blank = checksums.hashed(name, cells, 1).tolist()
            assert (blank, len({0, *others})) == (0, 4), name


def test_checksums_are_those_that_stored_cubes_have():
    study = json.dumps({"stress": {"rain": "itu"}, "methods": {"scheme.a": {"digest": "0f"}}})
    salts = checksums.salts(study, {"topology": [0, 1], "scheme": ["a"]}, {"true_wind_mps": [2]})
    assert salts[1, 0].tolist() == [4113515987, 0, 2007937654, 0]
    assert checksums.hashed("beam", np.array([[0.5, 0.5j]]), 1).tolist() == [290508803]


@slow
@pytest.mark.parametrize(
    ("stale", "large"),
    [
        (("outage_", "clean_", "worst_", "completion_"), True),
        (("outage_count/",), False),
        (("status/_checksums/",), True),
        (("sample_count/",), True),
    ],
)
def test_old_counts_among_new_ones_are_hidden_and_tested_again(
    stale, large, worker, out, monkeypatch
):
    run(study_with(), out)
    old = {key: content for key, content in files_of(out).items() if key.startswith(stale)}
    run(more := study_with(samples=200), out)
    lay_out((clean := files_of(out)) | old, out)
    forget_work(worker)
    monkeypatch.setattr(damage, "DECODED_BYTES", 0 if large else 2**30)
    assert (opened_with_a_warning(out).status == 0).all()
    run(more, out)
    assert (files_of(out), worker.solved) == (clean, [])


@slow
@pytest.mark.parametrize("stale", ["the energies", "all arrays"])
def test_old_designs_never_pass_for_those_of_a_redone_method(stale, out):
    def study(decibels):
        use = f"{RELEASED['release_0_2']}/methods.py:backoff"
        schemes = {"mine": {"use": use, "options": {"decibels": decibels}}}
        return study_with(count=1, scheme=["nonrobust", "mine"]) | {"schemes": schemes}

    run(study(0.4), out)
    old, redone = files_of(out), run(study(3), out, redo="mine")
    if stale == "all arrays":
        lay_out(old | {"zarr.json": files_of(out)["zarr.json"]}, out)
    else:
        lay_out(files_of(out) | {k: v for k, v in old.items() if k.startswith("energy/")}, out)
    assert opened_with_a_warning(out).status.values.ravel().tolist() == [1, 0]
    assert run(study(3), out).energy.identical(redone.energy)


@slow
def test_arrays_from_before_a_growth_are_not_taken_for_the_whole_study(worker, out):
    run(study_with(count=1), out)
    old, whole = files_of(out), run(study_with(), out)
    lay_out(old | {"zarr.json": files_of(out)["zarr.json"]}, out)
    with pytest.warns(UserWarning, match="fewer cells than its study"):
        open_results(out)
    xr.testing.assert_identical(run(study_with(), out), whole)


@slow
@pytest.mark.parametrize("release", RELEASED)
def test_a_released_cube_is_checked_by_its_totals(release, out):
    shutil.copytree(RELEASED[release] / "cube.zarr", out)
    cube = read_cube(LocalFolder(str(out)))
    solved = cube.values("status") == 1
    cell = tuple(np.argwhere(solved)[-1])
    designs = ("energy", "energy_ground", "offloaded_bits", "offload_share", "uav_power")
    tests = ("sample_count", "outage_total", "outage_count", "completion_histogram")
    for name in (*designs, *tests, "clean_flight_count", "completion_mean"):
        array = zarr.open_array(out / name)
        array[cell] = 2 * (whole := array[cell]) + 1
        faults = identities.contradictions(cube, per_slot=True)[name not in designs]
        assert np.argwhere(faults & solved).tolist() == [list(cell)], name
        array[cell] = whole


@slow
def test_old_counts_under_a_new_sample_count_in_a_released_cube(out, monkeypatch):
    shutil.copytree(RELEASED["format1"] / "cube.zarr", out)
    whole = open_results(out).load()
    zarr.open_array(out / "sample_count")[...] = whole.sample_count.where(whole.status != 1, 900)
    monkeypatch.setattr(damage, "DECODED_BYTES", 0)
    assert 1 not in opened_with_a_warning(out).status
    names = ["energy", "sample_count", "outage_count", "computed_by"]
    assert run(RELEASED["format1"] / "study.toml", out)[names].equals(whole[names])


@slow
@pytest.mark.parametrize("released", [False, True])
def test_run_files_that_the_cube_has_outlived_are_ignored(released, worker, out, monkeypatch):
    left, write = [], LocalFolder.write

    def keep_and_write(folder, key, content):
        if key in (ADDING, JOURNAL):
            document = {k: v for k, v in json.loads(content).items() if k != "replaces"}
            left.append({key: json.dumps(document).encode() if released else content})
        write(folder, key, content)

    with monkeypatch.context() as patch:
        patch.setattr(LocalFolder, "write", keep_and_write)
        run(study_with(count=1), out)
        run(study_with(count=2), out)
    cube, clean = run(study := study_with(count=4), out), files_of(out)
    forget_work(worker)
    for files in (left[0], left[0] | left[1], left[3]):
        lay_out(clean | files, out)
        assert open_results(out).sizes["topology"] == 4
        xr.testing.assert_identical(run(study, out), cube)
        assert (files_of(out), worker.stressed) == (clean, [])

    del clean["zarr.json"]
    lay_out(clean := clean | left[0] | left[1], out)
    with pytest.raises(InputError, match="not a result cube"):
        run(study, out)
    assert files_of(out) == clean
