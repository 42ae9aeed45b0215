"""Quick tasks travel together, and that changes neither results nor blame."""

from dataclasses import replace

import pytest

from ntnrobust.model.solution import Status
from ntnrobust.results import CellRecord
from ntnrobust.results.store.array_plan import blueprint_of
from ntnrobust.results.store.batch import Packer
from ntnrobust.study.runner import bundles, driver
from ntnrobust.study.runner.bundles import Bundle, Bundler
from ntnrobust.study.spec import load_study
from ntnrobust.study.tasks import Task
from tests.results.made_up import files_of, run, study_with

STUDY = load_study(study_with())
PACKER = Packer(blueprint_of(STUDY.layout()))


def sizes(cell_seconds, cell_count=10**6, cell_bytes=1000):
    bundler = Bundler(cell_count, cell_bytes)
    if cell_seconds is not None:
        record = CellRecord(0, Status.INFEASIBLE, "", {"solve_seconds": cell_seconds})
        bundler.see(PACKER.pack([record]))
    work = list(bundler.bundled(Task((2 * n, 2 * n + 1)) for n in range(40)))
    assert [cell for each in work for cell in each.cells] == list(range(80))
    return max(len(each.cells) for each in work)


def test_a_bundle_is_two_seconds_of_measured_work_and_never_too_much():
    assert [sizes(seconds) for seconds in (None, 3.0, 0.0625, 1e-6)] == [2, 2, 32, 64]
    assert sizes(1e-6, cell_count=1600) == 6
    assert sizes(1e-6, cell_bytes=100_000) == 20


def test_a_hang_in_a_bundle_costs_little_more_than_one_deadline():
    assert Bundle((Task((0,), 100, 10),) * 30).deadline_seconds == 170
    assert Bundle((Task((0,), 0, 2),) * 3).deadline_seconds == 6


def test_a_bundled_run_gives_the_same_files_and_loses_only_the_guilty_cell(
    worker, tmp_path, monkeypatch
):
    def raise_in_one_cell(cell):
        if cell.topology == 7 and cell.scheme == "robust":
            raise ArithmeticError("no such number")

    worker.fails, made = staticmethod(raise_in_one_cell), []
    run(study_with(count=12), tmp_path / "single")
    monkeypatch.setattr(driver, "InProcessPool", type(None))
    monkeypatch.setattr(bundles, "FEWEST_BUNDLES", 2)
    monkeypatch.setattr(bundles, "BUNDLE_SECONDS", 100)
    as_one = bundles._as_one
    monkeypatch.setattr(bundles, "_as_one", lambda tasks: made.append(len(tasks)) or as_one(tasks))
    cube = run(study_with(count=12), tmp_path / "bundled")
    assert max(made) == 6 and (cube.status == Status.ERROR).sum() == 1
    assert files_of(tmp_path / "bundled") == files_of(tmp_path / "single")


@pytest.mark.parametrize(
    ("change", "message"),
    [({"outage_total": None}, "lacks outage_total"), ({"position": 1.0}, "position has shape")],
)
def test_a_solved_cell_with_a_value_missing_or_misshapen_is_refused(change, message, worker):
    record = worker(STUDY).record(0)
    values = {name: v for name, v in (record.values | change).items() if v is not None}
    with pytest.raises(ValueError, match=message):
        PACKER.pack([replace(record, values=values)])
