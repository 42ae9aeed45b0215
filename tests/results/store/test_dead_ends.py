"""Left-over and half-copied files lead to a whole cube, or to a way out that works."""

import shutil

import pytest

from ntnrobust import InputError, SolverResult, analysis, joint_design, open_results, run_study
from ntnrobust.results.sharing.table import cell_table
from ntnrobust.results.store.journal import ADDING, JOURNAL

BASE = {"scenario": {"slots": 4, "data_mbit": 5}, "topologies": {"count": 2, "nodes": 1}}
BASE["stress"] = {"samples": 10}


def run(changes, out):
    return run_study(BASE | changes, out, workers=0, progress=False).load()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(damaged|fewer cells)")
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, {"sweep": {"altitude_m": [100, 120]}}),
        ({"sweep": {"altitude_m": [100]}}, {"sweep": {"altitude_m": [80, 100]}}),
        ({}, {"topologies": {"count": 3, "nodes": 1}}),
    ],
)
def test_a_half_updated_copy_of_a_grown_cube(tmp_path, before, after):
    old, server, copy = (tmp_path / name for name in ("old", "server", "copy"))
    run(before, old)
    wanted = run(after, shutil.copytree(old, server))
    files = sorted(each.relative_to(server) for each in server.rglob("*") if each.is_file())
    for part in (files[: len(files) // 2], files[len(files) // 2 :], files[:-2]):
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(old, copy)
        for file in part:
            (copy / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(server / file, copy / file)
        try:
            cube = run(after, copy)
        except InputError as refusal:
            assert "copy the whole cube again" in str(refusal)
            cube = run(after, shutil.copytree(server, copy, dirs_exist_ok=True))
        assert cube.energy.equals(wanted.energy) and cube.outage_count.equals(wanted.outage_count)


@pytest.mark.parametrize("content", ["", "{}", '{"root": {"zarr'])
@pytest.mark.parametrize("key", [JOURNAL, ADDING])
def test_an_unreadable_left_over_file_is_passed_over_and_removed(out, key, content):
    wanted = run({}, out)
    (out / key).write_text(content)
    assert open_results(out).energy.equals(wanted.energy)
    assert run({}, out).energy.equals(wanted.energy) and not (out / key).exists()


NAMES = ["epsilon", "topology", "record", "solver"]


def keeping(problem, link, rng):
    return SolverResult(joint_design(problem, link), records=dict.fromkeys(NAMES, 0.25))


def test_a_record_may_be_named_like_a_coordinate(out, tmp_path):
    solvers = {"mine": {"use": keeping, "records": NAMES}}
    cube = run({"solvers": solvers, "sweep": {"solver": ["mine", "joint"]}}, out)
    mine = cell_table(cube).query("solver == 'mine'")
    assert (mine[[f"record_{name}" for name in NAMES]] == 0.25).all(axis=None)
    assert "0.25" in analysis.summary_text(cube)
