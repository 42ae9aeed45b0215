"""The driver, with a worker that makes up its values."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import xarray as xr
import zarr

from ntnrobust import InputError, open_results
from ntnrobust.results.store.writer import CubeWriter
from ntnrobust.study.pool import Lost
from ntnrobust.study.pool.in_process import InProcessPool
from ntnrobust.study.runner import StudyFailed, recorder
from tests.results.made_up import files_of, run, study_with
from tests.study.pool.processes import wait_until


def statuses(out):
    return open_results(out).status.values.ravel().tolist()


def test_the_default_cube_is_named_after_the_study(worker, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    xr.testing.assert_identical(run(study_with(), None), open_results(tmp_path / "tiny.zarr"))


def test_a_cube_in_the_scratch_folder_of_a_ray_job_gets_a_warning(worker, tmp_path, capsys):
    run(study_with(), tmp_path / "runtime_resources" / "working_dir_files" / "job" / "cube.zarr")
    assert "which Ray deletes" in capsys.readouterr().err


def test_a_finished_study_computes_and_changes_nothing(worker, out, monkeypatch):
    run(study_with(), out)
    before = files_of(out)
    monkeypatch.setattr(InProcessPool, "run", None)
    run(study_with(), out)
    with pytest.raises(InputError, match="workers is -1"):
        run(study_with(), out, workers=-1)
    assert files_of(out) == before


@pytest.mark.parametrize("begun", [False, True])
def test_a_bad_option_is_refused_before_anything_is_written(begun, worker, out):
    if begun:
        run(study_with(count=1), out)
    before = files_of(out)
    bad = {"workers": -1, "address": "127.0.0.1:1", "mix_versions": "no", "progress": 2, "redo": 1}
    for name, value in bad.items():
        with pytest.raises(InputError, match=name):
            run(study_with(), out, **{name: value})
        assert files_of(out) == before
        assert out.exists() == begun


def test_a_smaller_study_keeps_its_deadline(worker, out):
    worker.fails = staticmethod(lambda cell: "bad" if cell.topology == 0 else None)
    run(study_with(count=2), out)
    worker.fails = staticmethod(lambda cell: time.sleep(3) if cell.scheme == "robust" else None)
    cube = run(study_with(count=1) | {"deadline_s": 0.3}, out)
    assert cube.reason.values[0, 0, 0] == "stopped at its deadline of 0.3 s"


def test_failed_cells_are_stored_and_only_they_are_tried_again(worker, out, tmp_path, capsys):
    worker.fails = staticmethod(lambda cell: "bad \udcff byte" if cell.topology == 1 else None)
    cube = run(study_with(count=3), out)
    assert statuses(out) == [1, 1, 4, 4, 1, 1]
    assert cube.reason.values[1, 0, 0] == r"bad \udcff byte"
    assert "2 cells failed with: bad" in capsys.readouterr().err

    del worker.fails
    worker.solved.clear()
    run(study_with(count=3), out)
    assert [cell.topology for cell in worker.solved] == [1, 1]
    run(study_with(count=3), tmp_path / "clean")
    assert files_of(out) == files_of(tmp_path / "clean")


def test_a_design_outlasts_a_stress_test_that_fails(worker, out, tmp_path):
    run(study_with(), out)
    worker.fails = staticmethod(lambda cell: "out of memory")
    assert run(study_with(samples=200), out).energy.isnull().all()
    del worker.fails
    cube = run(study_with(samples=200), out)
    assert len(worker.solved) == 4
    xr.testing.assert_identical(cube, run(study_with(samples=200), tmp_path / "clean"))


@pytest.mark.parametrize("status", [0, 4])
def test_a_cell_that_a_user_marks_as_not_done_is_solved_afresh(status, worker, out):
    clean = run(study_with(), out)
    zarr.open_array(out / "status")[0, 0, 0] = status
    zarr.open_array(out / "energy")[0, 0, 0] = 12345
    xr.testing.assert_identical(run(study_with(), out), clean)


def test_a_copy_whose_status_is_newer_than_its_values_is_mended(worker, out):
    clean = run(study_with(), out)
    (out / "energy" / "c.0.0.0").unlink()
    xr.testing.assert_identical(run(study_with(), out), clean)


def test_a_lost_task_becomes_error_cells(worker, out, monkeypatch):
    lose_all = lambda pool, tasks: (Lost(task, "its actor died") for task in tasks)  # noqa: E731
    monkeypatch.setattr(InProcessPool, "run", lose_all)
    assert set(run(study_with(), out).reason.values.ravel()) == {"its actor died"}
    assert statuses(out) == [4] * 4


def test_a_run_in_which_everything_fails_stops_early_with_the_cause(worker, out):
    worker.fails = staticmethod(lambda cell: "ImportError: no solver")
    for failed in (8, 16):
        with pytest.raises(StudyFailed, match="8 cells failed with: ImportError: no solver"):
            run(study_with(count=100), out)
        assert statuses(out) == [4] * failed + [0] * (200 - failed)


def test_one_bad_topology_or_one_bad_value_does_not_stop_a_run(worker, tmp_path):
    epsilons = [0.01 * n for n in range(1, 11)]
    worker.fails = staticmethod(lambda cell: "bad" if cell.topology == 0 else None)
    assert run(study_with(count=3, epsilon=epsilons), tmp_path / "a").status[1:].max() == 1
    worker.fails = staticmethod(lambda cell: "bad" if cell.scenario.altitude_m < 150 else None)
    heights = [*range(50, 150, 2), 200]
    cube = run(study_with(count=1, epsilon=epsilons, altitude_m=heights), tmp_path / "b")
    assert (cube.status.sel(altitude_m=200) == 1).all()


def test_every_failed_cell_is_retried_though_many_fail_again(worker, out):
    worker.fails = staticmethod(lambda cell: "bad" if cell.topology else None)
    run(study_with(count=12), out)
    worker.fails = staticmethod(lambda cell: "bad" if cell.topology < 11 else None)
    run(study_with(count=12), out)
    assert statuses(out)[-2:] == [1, 1]


def test_finished_work_is_stored_while_the_next_cell_takes_long(worker, out, monkeypatch):
    monkeypatch.setattr(recorder, "FLUSH_SECONDS", 0.05)

    def wait_for_the_first_topology(cell):
        if cell.topology == 1:
            wait_until(lambda: statuses(out)[:2] == [1, 1])

    worker.fails = staticmethod(wait_for_the_first_topology)
    assert (run(study_with(), out).status == 1).all()


def test_batches_stay_small_however_slow_the_store(worker, out, monkeypatch):
    batches, write = [], CubeWriter.write
    monkeypatch.setattr(recorder, "BATCH_BYTES", 40_000)
    monkeypatch.setattr(
        CubeWriter, "write", lambda w, new: [batches.append(sum(map(len, new))), write(w, new)]
    )
    assert (run(study_with(count=30), out).status == 1).all()
    assert max(batches) <= 12


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stores_what_is_finished_even_if_a_library_swallows_it(number, worker, out):
    def signal_twice_and_fail(cell):
        if cell.topology == 1:
            with suppress(KeyboardInterrupt):
                signal.raise_signal(number)
            signal.raise_signal(number)
            return "SystemError: a kernel was interrupted"
        return None

    handler, worker.fails = signal.getsignal(number), staticmethod(signal_twice_and_fail)
    with pytest.raises(KeyboardInterrupt):
        run(study_with(count=3), out)
    assert statuses(out) == [1, 1, 0, 0, 0, 0]
    assert signal.getsignal(number) == handler


def test_a_signal_during_the_last_write_lets_it_end(worker, out, monkeypatch):
    write = CubeWriter.write

    def write_after_a_signal(writer, records):
        if len(worker.solved) == 4 and records:
            os.kill(os.getpid(), signal.SIGINT)
        write(writer, records)

    monkeypatch.setattr(CubeWriter, "write", write_after_a_signal)
    with pytest.raises(KeyboardInterrupt):
        run(study_with(), out)
    assert statuses(out) == [1] * 4


def test_a_study_runs_in_a_thread_and_leaves_none_behind(worker, out):
    with ThreadPoolExecutor(1) as thread:
        assert (thread.submit(run, study_with(), out).result().status == 1).all()
    wait_until(lambda: "ntnrobust-writer" not in [each.name for each in threading.enumerate()])
