"""A run touches only its own cube, only one run at a time, and never mixes versions unasked."""

import errno
import os
import shutil
import subprocess
import sys

import pytest
import xarray as xr
import zarr

import ntnrobust
from ntnrobust import InputError
from ntnrobust.results import package_versions, versions
from ntnrobust.results.store.folder import LocalFolder
from tests.results.made_up import files_of, run, study_with

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "make",
    [
        lambda out: (out / "thesis.tex").write_text("mine"),
        lambda out: (out / ".hidden").write_text("mine"),
        lambda out: (out / "figures").mkdir(),
        lambda out: [(out / "status").mkdir(), (out / "status" / "today").write_text("mine")],
        lambda out: zarr.open_group(out, mode="w").create_array("status", shape=(2,), dtype="i1"),
        lambda out: zarr.open_group(out, mode="w", zarr_format=2),
    ],
)
def test_a_folder_that_is_no_cube_is_left_alone(make, worker, out):
    out.mkdir()
    make(out)
    before = files_of(out), sorted(out.rglob("*"))
    with pytest.raises(InputError, match="not a result cube"):
        run(study_with(), out)
    assert (files_of(out), sorted(out.rglob("*"))) == before


def test_a_cube_that_has_lost_its_root_is_not_begun_afresh(worker, out):
    run(study_with(), out)
    (out / "zarr.json").unlink()
    before = files_of(out)
    with pytest.raises(InputError, match="not a result cube"):
        run(study_with(), out)
    assert files_of(out) == before


def test_a_file_in_the_way_is_left_alone(worker, out):
    out.write_text("mine")
    with pytest.raises(InputError, match="is a file"):
        run(study_with(), out)
    with pytest.raises(InputError, match="cannot be written"):
        run(study_with(), out / "inside.zarr")
    assert out.read_text() == "mine"


def test_an_empty_folder_a_link_and_missing_parents_all_serve(worker, tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "empty")
    for out in (tmp_path / "link", tmp_path / "new" / "deep" / "cube é #1.zarr"):
        assert (run(study_with(), out).status == 1).all()
    assert (tmp_path / "link").is_symlink()


def test_users_files_inside_a_cube_outlast_its_growth(worker, out):
    run(study_with(), out)
    mine = {"report.html": b"page", "energy/notes.txt": b"note", "slots/0": b"data"}
    (out / "slots").mkdir()
    for key, content in mine.items():
        (out / key).write_bytes(content)
    with pytest.raises(InputError, match="slots"):
        run(study_with(slots=[4, 5]), out)
    run(study_with(epsilon=[0.1, 0.2]), out)
    assert mine.items() <= files_of(out).items()


HOLDER = """
import os, sys
from ntnrobust.results.store.folder import LocalFolder
with LocalFolder(sys.argv[1]).locked(print):
    if os.fork():
        print("locked", flush=True)
    sys.stdin.read()
    os._exit(0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_live_run_blocks_and_a_dead_one_does_not_though_its_child_lives(worker, out):
    run(study_with(), out)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLDER, out], **pipes) as holder:
        assert holder.stdout.readline() == "locked\n"
        with pytest.raises(InputError, match="in use by another run"):
            run(study_with(count=3), out)
        holder.kill()
        holder.wait()
        assert run(study_with(count=3), out).sizes["topology"] == 3


def test_a_cube_that_cannot_be_written_is_returned_if_it_is_complete(worker, out, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    cube = run(study_with(), out)
    for name in ("locked", "write", "delete"):  # the modes of files would not stop root
        monkeypatch.setattr(LocalFolder, name, refuse)
    xr.testing.assert_identical(run(study_with(), out), cube)
    with pytest.raises(InputError, match="cannot be written: Read-only"):
        run(study_with(count=3), out)


def test_a_run_in_the_same_process_blocks_too(worker, out):
    with LocalFolder(str(out)).locked(print), pytest.raises(InputError, match="in use"):
        run(study_with(), out)


def test_a_run_whose_cube_was_replaced_writes_nothing_into_the_new_one(worker, out, tmp_path):
    run(study_with() | {"seed": 9}, tmp_path / "other")

    def replace_the_cube(cell):
        shutil.rmtree(out)
        shutil.copytree(tmp_path / "other", out)

    worker.fails = staticmethod(replace_the_cube)
    with pytest.raises(OSError, match="moved or deleted"):
        run(study_with(), out)
    assert files_of(out) == files_of(tmp_path / "other")


@pytest.mark.parametrize("change", ["number", "source"])
def test_another_version_is_mixed_in_only_on_request(change, worker, out, monkeypatch, capsys):
    first = run(study_with(), out)
    if change == "number":
        monkeypatch.setattr(ntnrobust, "__version__", "9.9")
    else:
        monkeypatch.setattr(versions, "_own_digest", lambda: "0123456789ab")
    before = files_of(out)
    xr.testing.assert_identical(run(study_with(), out), first)
    assert "nothing is computed" in capsys.readouterr().err
    for larger in (study_with(count=3), study_with(epsilon=[0.1, 0.2], samples=200)):
        with pytest.raises(InputError, match=r"computed by ntnrobust version.*--mix-versions"):
            run(larger, out)
    assert files_of(out) == before

    mixed = run(study_with(count=3), out, mix_versions=True)
    assert mixed.computed_by.values[:, 0, 0].tolist() == [0, 0, 1]
    assert mixed.stressed_by.equals(mixed.computed_by)
    assert package_versions(mixed) == [*package_versions(first), versions.current_versions()]


def test_designs_keep_their_version_when_another_repeats_all_their_tests(worker, out, monkeypatch):
    def versions_in(cube):
        return [cube[name].values[:, 0, 0].tolist() for name in ("computed_by", "stressed_by")]

    assert "stressed_by" not in run(study_with(), out)
    monkeypatch.setattr(ntnrobust, "__version__", "9.9")
    worker.fails = staticmethod(lambda cell: "broken" if cell.topology else None)
    assert versions_in(run(study_with(samples=200), out)) == [[0, 0], [1, -1]]
    del worker.fails
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"version 9\.9"):
        patch.setattr(ntnrobust, "__version__", "10.0")  # whose tests would stand beside those
        run(study_with(samples=200), out)
    assert versions_in(run(study_with(samples=200), out)) == [[0, 0], [1, 1]]
    assert len(worker.solved) == 4

    with pytest.raises(InputError, match="--mix-versions"):
        run(larger := study_with(count=3, samples=200), out)
    assert versions_in(run(larger, out, mix_versions=True)) == [[0, 0, 1], [1, 1, 1]]


def test_a_cube_of_nothing_but_errors_takes_the_version_that_mends_them(worker, out, monkeypatch):
    worker.fails = staticmethod(lambda cell: "a bug")
    run(study_with(), out)
    del worker.fails
    monkeypatch.setattr(ntnrobust, "__version__", "9.9")
    cube = run(study_with(), out)
    assert (cube.status == 1).all()
    assert [entry["ntnrobust"] for entry in package_versions(cube)] == ["9.9"]


def test_another_numerical_library_is_announced_and_recorded(worker, out, monkeypatch, capsys):
    run(study_with(), out)
    installed = versions._installed
    monkeypatch.setattr(versions, "_installed", lambda n: "99" if n == "numpy" else installed(n))
    cube = run(study_with(count=3), out)
    assert " to 99" in capsys.readouterr().err
    assert package_versions(cube)[int(cube.computed_by.max())]["numpy"] == "99"
