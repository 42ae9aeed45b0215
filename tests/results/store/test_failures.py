"""A kill or a full disk at each step of the store leaves a cube that the same command finishes."""

import errno
import itertools
import shutil
from pathlib import Path

import pytest
import xarray as xr

from ntnrobust import InputError, open_results
from ntnrobust.results.store import array_plan
from ntnrobust.results.store.folder import LocalFolder
from tests.results.made_up import FLAT_BATTERY, files_of, plain, run, study_with

pytestmark = pytest.mark.slow

BATTERIES = {"count": 1, "scheme": ["robust"], "battery_j": [FLAT_BATTERY, 20000]}
STUDIES = {
    "creation": (None, study_with(**BATTERIES)),
    "growth": (study_with(**BATTERIES), study_with(**BATTERIES | {"count": 2}, slots=[5, 4])),
    "samples": (study_with(**BATTERIES), study_with(**BATTERIES, samples=200)),
    "conditions": (
        study_with(**BATTERIES),
        study_with(**BATTERIES, stress={"error_law": ["uniform", "normal"]}),
    ),
}
TELLING = ("zarr.json", "status/", "energy/", "sample_count/", "outage_count/")
# Every other array goes through the same steps as one of these.
TYPICAL = (*TELLING, "reason/", "position/", "node_position/", "slots/", "error_law/")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(array_plan, "CHUNK_CELLS", 16)


@pytest.fixture
def without_links(monkeypatch):
    """Growth then goes file by file, as on S3."""

    def refuse(*arguments, **keywords):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(Path, "symlink_to", refuse)


def before_each_step(monkeypatch, action):
    """Calls the action before each file is written or deleted."""
    write, delete = LocalFolder.write, LocalFolder.delete
    monkeypatch.setattr(LocalFolder, "threads", 1)

    def write_after_action(folder, key, content):
        action()
        write(folder, key, content)

    def delete_after_action(folder, keys):
        for key in keys:
            action()
            delete(folder, [key])

    monkeypatch.setattr(LocalFolder, "write", write_after_action)
    monkeypatch.setattr(LocalFolder, "delete", delete_after_action)


def states_during(study, out, monkeypatch, **options):
    """The files that a kill would leave, at each step of a run."""
    states = []
    with monkeypatch.context() as patch:
        before_each_step(patch, lambda: states.append(files_of(out)))
        run(study, out, **options)
    return states


def lay_out(files, folder):
    shutil.rmtree(folder, ignore_errors=True)
    for key, content in files.items():
        (folder / key).parent.mkdir(parents=True, exist_ok=True)
        (folder / key).write_bytes(content)


def assert_every_cell_is_whole_or_blank(cube, references):
    """Each done cell equals that of a finished cube with the same keys and sample count."""
    cube = cube.load()
    dims = cube.status.dims
    computed = [name for name in cube if cube[name].dims[: len(dims)] == dims and name != "status"]
    computed = [name for name in computed if name != "node_position"]
    alike = [r for r in references if dict(r.sizes) == dict(cube.sizes)]
    for index in itertools.product(*map(range, cube.status.shape)):
        found = {name: cube.variables[name][index] for name in computed}
        if cube.status.values[index] == 0:
            lacking = (
                v.isnull() | (v == "" if n == "reason" else v == -1) for n, v in found.items()
            )
            assert all(values.all() for values in lacking)
        else:
            assert any(
                all(r.variables[n][index].equals(v) for n, v in found.items()) for r in alike
            )


@pytest.mark.parametrize("change", STUDIES)
def test_a_kill_at_any_step_loses_nothing(change, worker, out, monkeypatch, request):
    if change == "growth":
        request.getfixturevalue("without_links")
    first, second = STUDIES[change]
    references = [run(first, out)] if first else []
    stored_before = len(worker.solved)
    states = states_during(second, out, monkeypatch)
    references.append(open_results(out).load())
    finished, new_cells = files_of(out), len(worker.solved) - stored_before
    assert len(states) > 15

    # Opening costs more than rerunning, so it is tried wherever the structure or a seal changes.
    monkeypatch.setattr("ntnrobust.study.runner.run.open_cube", lambda folder: xr.Dataset())
    for earlier, files in itertools.pairwise([{}, *states]):
        changed = [key for key in files | earlier if files.get(key) != earlier.get(key)]
        if not any(key.startswith(TYPICAL) for key in changed):
            continue
        lay_out(files, out)
        if "zarr.json" in files and any(key.endswith("zarr.json") for key in changed):
            assert {"status", "energy", "outage_count"} <= set(plain(out))
        if "zarr.json" in files and any(key.startswith(TELLING) for key in changed):
            assert_every_cell_is_whole_or_blank(open_results(out), references)
        worker.solved.clear()
        run(second, out)
        assert files_of(out) == finished
        assert len(worker.solved) <= new_cells


def test_on_a_disk_plain_xarray_sees_the_old_cube_or_the_new_one(worker, out, monkeypatch):
    larger = study_with(count=3, epsilon=[0.1, 0.2])
    old, states, replace = run(study_with(), out), [], Path.replace

    def copy_and_replace(path, target):
        if "ntnrobust.switch" in path.parts:
            states.append(shutil.copytree(out, out.parent / f"{len(states)}", symlinks=True))
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_and_replace)
        new = run(larger, out)
    sizes = []
    # Every link is made in the same way, so the ends and the turn in the middle stand for all.
    middle = len(states) // 2
    for state in (*states[:2], *states[middle - 2 : middle + 3], *states[-2:]):
        cube = plain(state).drop_vars("reason").load()
        sizes.append(cube.sizes["topology"])
        assert cube.attrs == (old if sizes[-1] == 2 else new).attrs
        xr.testing.assert_equal(cube.sel(topology=[0, 1], epsilon=[0.2]), old.drop_vars("reason"))
        run(larger, state)
        assert files_of(state) == files_of(out)
        assert not any(path.is_symlink() for path in state.rglob("*"))
    assert sizes == [2] * 5 + [3] * 4


def test_plain_xarray_never_shows_a_done_cell_that_is_not_whole(worker, out, monkeypatch):
    first, second = STUDIES["samples"]
    references = [run(first, out).isel(battery_j=1)]
    states = states_during(second, out, monkeypatch)
    references.append(open_results(out).load().isel(battery_j=1))
    seen = set()
    for files in states[::2]:
        lay_out(files, out)
        cell = plain(out).isel(battery_j=1).drop_vars("reason").load()
        seen.add(cell.status.item())
        if cell.status == 1:
            assert any(cell.equals(whole.drop_vars("reason")) for whole in references)
    assert seen == {0, 1}


def test_the_earlier_study_still_runs_after_a_growth_that_was_cut_short(worker, out, monkeypatch):
    first, second = STUDIES["growth"]
    run(first, out)
    before = files_of(out)
    states = states_during(second, out, monkeypatch)
    committed = next(i for i, files in enumerate(states) if "status/ntnrobust.journal" in files)
    lay_out(states[committed - 1], out)
    run(first, out)
    assert files_of(out) == before


def test_a_growth_by_an_option_with_a_space_in_its_name_survives_a_kill(worker, out, monkeypatch):
    def study(**sweep):
        use = f"{Path(__file__).parents[1]}/release_0_2/methods.py:backoff"
        return study_with(count=1, scheme=["my own"], **sweep) | {
            "schemes": {"my own": {"use": use}}
        }

    monkeypatch.setattr("ntnrobust.study.runner.run.try_methods", lambda study, _: study)
    run(study(), out)
    larger = study(**{"my own.decibels": [1, 2]})
    states = states_during(larger, out, monkeypatch, redo="my own")
    finished = files_of(out)
    lay_out(next(files for files in states if "my own.decibels/c.0" in files), out)
    run(larger, out, redo="my own")
    assert files_of(out) == finished


def test_another_study_may_take_over_a_creation_that_was_cut_short(worker, tmp_path, monkeypatch):
    out = tmp_path / "cube"
    lay_out(states_during(STUDIES["creation"][1], out, monkeypatch)[8], out)
    with pytest.raises(InputError, match="not made yet"):
        open_results(out)
    run(study_with(), out)
    run(study_with(), tmp_path / "clean")
    assert files_of(out) == files_of(tmp_path / "clean")


@pytest.mark.parametrize("change", ["creation", "growth", "samples"])
def test_a_disk_that_fills_is_reported_and_a_rerun_finishes(change, worker, out, monkeypatch):
    """A full disk leaves the same files as a kill, so a few steps of each phase are enough."""
    first, second = STUDIES[change]
    if first:
        run(first, out)
    before = files_of(out)
    steps = len(states_during(second, out, monkeypatch))
    finished = open_results(out).load()

    for full_at in [*range(0, steps, steps // 4), steps - 1]:
        lay_out(before, out)
        room = iter(range(full_at))

        def use_room(room=room):
            if next(room, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch:
            before_each_step(patch, use_room)
            with pytest.raises(OSError, match="cannot be written: No space left") as caught:
                run(second, out)
        assert caught.value.errno == errno.ENOSPC
        xr.testing.assert_identical(run(second, out), finished)
