"""Damage to any chunk is never shown as a result, and the same run mends it."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numcodecs import Zstd

from ntnrobust import InputError, open_results
from ntnrobust.results.store import array_plan, chunk_grid, damage
from ntnrobust.results.store.folder import LocalFolder
from ntnrobust.results.store.opening import read_cube
from ntnrobust.results.store.update import forget_cells
from tests.inputs.builders import elements
from tests.results.made_up import FLAT_BATTERY, files_of, plain, run, study_with
from tests.results.store.test_failures import lay_out, states_during

pytestmark = pytest.mark.slow

KEYS = {"scheme": ["robust"], "battery_j": [FLAT_BATTERY, 20000]}
STRESS = {"breaking_point": True, "error_law": ["normal", "uniform"]}
STUDY = study_with(count=2, stress=STRESS, **KEYS)
FORMAT1 = Path(__file__).parents[1] / "format1"
HARMS = {
    "deleted": Path.unlink,
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-5]),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "altered": lambda path: path.write_bytes(
        (whole := path.read_bytes())[:-1] + bytes([whole[-1] ^ 1])
    ),
}


@pytest.fixture
def clean(worker, out, monkeypatch):
    """The files of a cube with one chunk for each topology: an infeasible cell and a solved one."""
    monkeypatch.setattr(array_plan, "CHUNK_CELLS", 2)
    run(STUDY, out)
    forget_work(worker)
    return files_of(out)


def forget_work(worker):
    worker.solved.clear()
    worker.stressed.clear()


def last_chunk(out, name):
    return max((out / name).glob("c*"))


def opened_with_a_warning(out):
    with pytest.warns(UserWarning, match="is damaged: .* shown as pending"):
        return open_results(out).load()


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize(
    ("name", "status", "solves", "stresses"),
    [
        ("status", [0, 0], 2, 1),
        ("reason", [0, 1], 1, 0),
        ("position", [2, 0], 1, 1),
        ("outage_total", [2, 0], 0, 1),
    ],
)
def test_only_the_cells_that_lost_a_value_are_hidden_and_redone(
    harm, name, status, solves, stresses, clean, worker, out, capsys
):
    HARMS[harm](chunk := last_chunk(out, name))
    shown = opened_with_a_warning(out)
    assert shown.status.values.ravel().tolist() == [2, 1, *status]
    assert (shown.energy.notnull() == (shown.status == 1)).all()

    run(STUDY, out)
    assert f"is damaged: {name}/{chunk.name} " in capsys.readouterr().err
    assert (len(worker.solved), len(worker.stressed)) == (solves, stresses)
    assert files_of(out) == clean


@pytest.mark.parametrize("harm", ["deleted", "cut"])
def test_every_array_is_mended(harm, clean, out, capsys):
    for name in sorted(path.name for path in out.iterdir() if path.is_dir()):
        HARMS[harm](last_chunk(out, name))
        run(STUDY, out)
        assert f"is damaged: {name}/" in capsys.readouterr().err
        assert files_of(out) == clean, name


def test_a_cube_that_has_lost_every_chunk_or_a_whole_array_is_mended(clean, out):
    for chunk in out.glob("*/c*"):
        chunk.write_bytes(b"")
    run(STUDY, out)
    assert files_of(out) == clean
    for name in ("outage_total", "node_position", "battery_j"):
        shutil.rmtree(out / name)
    run(STUDY, out)
    assert files_of(out) == clean


def test_inputs_are_restored_without_computing(clean, worker, out, capsys):
    last_chunk(out, "node_position").unlink()
    with pytest.raises(InputError, match=r"node_position/c[.\d]+ is missing; `run`"):
        open_results(out)
    with pytest.raises(InputError, match="only a part of it"):
        run(study_with(count=1, stress=STRESS, **KEYS), out)
    run(STUDY, out)
    assert "No result is lost" in capsys.readouterr().err
    assert (files_of(out), worker.stressed) == (clean, [])


def test_a_damaged_cube_is_mended_and_extended_in_one_run(clean, out, tmp_path):
    for name in ("battery_j", "error_law", "epsilon", "node_position", "slot_time", "beam"):
        HARMS["cut"](last_chunk(out, name))
    keys = KEYS | {"battery_j": [20000, 30000, FLAT_BATTERY], "slots": [5, 4], "nodes": [2, 3]}
    larger = study_with(count=2, stress=STRESS, **keys)
    xr.testing.assert_identical(run(larger, out), run(larger, tmp_path / "clean"))


def test_a_whole_chunk_that_is_older_than_its_status_is_found(clean, worker, out):
    grid = chunk_grid.ChunkGrid("position", json.loads(clean["position/zarr.json"]))
    grid.write(LocalFolder(str(out)), max(grid.places()), grid.blank())
    assert opened_with_a_warning(out).status.values.ravel().tolist() == [2, 1, 2, 0]
    run(STUDY, out)
    assert (files_of(out), len(worker.solved)) == (clean, 1)


def test_a_damaged_design_is_not_kept_for_its_stress_test(clean, worker, out, tmp_path):
    more = study_with(count=2, samples=200, stress=STRESS, **KEYS)
    worker.fails = staticmethod(lambda cell: "out of memory")
    run(more, out)
    del worker.fails
    last_chunk(out, "position").unlink()
    mended = run(more, out)
    assert [cell.topology for cell in worker.solved] == [1]
    xr.testing.assert_identical(mended, run(more, tmp_path / "clean"))


@pytest.mark.parametrize("harm", ["deleted", "emptied", "cut", "zeroed"])
def test_a_large_cube_is_judged_without_reading_its_slots(harm, clean, out, monkeypatch):
    monkeypatch.setattr(damage, "DECODED_BYTES", 0)
    keys, read = [], LocalFolder.read
    monkeypatch.setattr(LocalFolder, "read", lambda f, key: keys.append(key) or read(f, key))
    open_results(out)
    assert not [key for key in keys if key.startswith("position/c")]
    HARMS[harm](last_chunk(out, "position"))
    assert opened_with_a_warning(out).status.values.ravel().tolist() == [2, 1, 2, 0]


@pytest.mark.parametrize("size", [1, 300, 70_000, 600_000])
def test_a_frame_is_whole_only_at_its_full_length(size, tmp_path):
    content = np.random.default_rng(0).bytes(size) + bytes(size)
    frame, folder = bytes(Zstd(1, checksum=True).encode(content)), LocalFolder(str(tmp_path))
    for length in {*range(12), *range(0, len(frame), len(frame) // 9), len(frame) - 1, len(frame)}:
        (tmp_path / "chunk").write_bytes(frame[:length])
        assert folder.is_cut("chunk") == (length < len(frame))


def test_a_kill_at_any_step_of_the_repair_hides_no_damage(clean, out, monkeypatch):
    whole = open_results(out).load()
    min((out / "outage_count").glob("c*")).unlink()
    HARMS["cut"](last_chunk(out, "position"))
    for files in states_during(STUDY, out, monkeypatch):
        lay_out(files, out)
        with warnings.catch_warnings(action="ignore"):
            shown = open_results(out).load()
        for name in ("position", "outage_count"):
            assert shown[name].where(shown.status == 1).equals(whole[name].where(shown.status == 1))
        run(STUDY, out)
        assert files_of(out) == clean


def test_a_released_cube_is_mended_and_a_refusal_changes_nothing(worker, out, capsys):
    shutil.copytree(FORMAT1 / "cube.zarr", out)
    whole = open_results(out).load()
    for name in ("slot_time", "node_name", "satellite_range", "scheme"):
        last_chunk(out, name).unlink()
    # The pass is worked out anew, and this machine may round its last digit differently.
    xr.testing.assert_allclose(run(FORMAT1 / "study.toml", out), whole, rtol=1e-12, atol=0)

    path = last_chunk(out, "position")
    paths = path.read_bytes()
    path.unlink()
    before = files_of(out)
    with pytest.raises(InputError, match="--mix-versions"):
        run(FORMAT1 / "study.toml", out)
    assert files_of(out) == before
    path.write_bytes(paths)

    last_chunk(out, "outage_total").unlink()
    assert 1 not in opened_with_a_warning(out).status
    mended = run(FORMAT1 / "study.toml", out)
    names = ["status", "position", "energy", "peak_acceleration"]
    xr.testing.assert_equal(mended[names], whole[names])
    assert not worker.solved
    assert (
        (mended.outage_total == mended.outage_count.clip(0).sum("slot"))
        .where(mended.status == 1, True)
        .all()
    )


@pytest.mark.filterwarnings("error:.*is damaged")
def test_a_copy_that_xarray_has_saved_without_its_blank_chunks_is_whole(out, tmp_path):
    scenario = {"epsilon": [0.1, 0.2, 0.3, 0.4], "phase_std_deg": 10}
    run(study_with(scenario=scenario, stress={"true_phase_std_deg": 0}, scheme=["robust"]), out)
    copy = plain(out).load().drop_encoding()
    copy.to_zarr(tmp_path / "copy", consolidated=False)
    assert not list((tmp_path / "copy" / "outage_total").glob("c*"))
    assert (open_results(tmp_path / "copy").outage_total == 0).all()


def test_an_input_that_an_earlier_release_did_not_store_is_no_damage(worker, out, tmp_path, capsys):
    (site := tmp_path / "site.csv").write_text("lat,lon\n47.83,11.06\n47.831,11.061\n")
    (orbit := tmp_path / "orbit.tle").write_text(elements())
    study = study_with(topologies={"file": str(site)}) | {"satellite": {"tle_file": str(orbit)}}
    whole = run(study, out)
    shutil.rmtree(out / "start_utc")
    xr.testing.assert_identical(run(study, out), whole)
    assert "damaged" not in capsys.readouterr().err


def test_cells_marked_for_redoing_are_solved_afresh_by_any_later_run(clean, worker, out):
    (out / "status" / "ntnrobust.restressing").touch()  # under which a stored design is kept
    second = np.array([False, False, True, True]).reshape(2, 1, 1, 2)
    with (folder := LocalFolder(str(out))).locked(print):
        forget_cells(read_cube(folder), second)
    assert open_results(out).status.values.ravel().tolist() == [2, 1, 0, 0]
    run(STUDY, out)
    assert [cell.topology for cell in worker.solved] == [1, 1]
    assert files_of(out) == clean
