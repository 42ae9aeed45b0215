import pickle
from itertools import groupby, islice

import numpy as np
import pytest

from ntnrobust.model.problem import build_problem
from ntnrobust.study.spec import load_study
from ntnrobust.study.tasks import Task, plan_tasks
from tests.study.builders import all_tasks, small

WIDE = {
    "phase_std_deg": [2, 8],
    "battery_j": [2e4, 3e4, 4e4],
    "route": ["optimized", "tour"],
    "uav_weight": [0.1, 0.2],
}


@pytest.mark.parametrize("samples", [100, 10**6])
@pytest.mark.parametrize("solvers", [["joint"], ["bcd", "joint"]])
def test_exactly_the_marked_cells_are_planned_once(samples, solvers):
    study = load_study(small(sweep=WIDE | {"solver": solvers}, stress={"samples": samples}))
    todo = np.random.default_rng(0).random(study.shape) < 0.4
    tasks = list(plan_tasks(study, todo))
    assert sorted(cell for task in tasks for cell in task.cells) == np.flatnonzero(todo).tolist()
    assert all(len({study.cell(cell).topology for cell in task.cells}) == 1 for task in tasks)


def test_cells_of_one_problem_follow_each_other_in_one_task():
    study = load_study(small(sweep=WIDE))

    def problem(index):
        cell = study.cell(index)
        return build_problem(cell.scenario, cell.positions), cell.route

    runs = [list(run) for task in all_tasks(study) for _, run in groupby(task.cells, problem)]
    assert [len(run) for run in runs] == [8] * 24


def test_a_topology_of_the_quick_study_is_one_task():
    assert [len(task.cells) for task in all_tasks(load_study(None))] == [8] * 16


def test_a_wide_sweep_of_one_topology_is_spread_over_tasks():
    sweep = {"battery_j": range(20_000, 20_300)}
    tasks = all_tasks(load_study({"topologies": {"count": 1}, "sweep": sweep}))
    assert 5 < len(tasks) < 50


def test_each_bcd_design_is_a_task_of_its_own():
    study = load_study(small(topologies={"count": 1}, sweep={"solver": ["bcd"]}))
    schemes = [[study.cell(cell).scheme for cell in task.cells] for task in all_tasks(study)]
    assert schemes == [["robust"], ["robust"], ["nonrobust", "nonrobust"]]


def test_planning_is_lazy_and_carries_stored_designs():
    study, asked = load_study(small(topologies={"count": 250_000})), []

    def stored(cell):
        asked.append(cell)
        return {"energy": cell} if cell % 2 else None

    _, second = islice(plan_tasks(study, np.ones(study.shape, dtype=bool), stored), 2)
    assert asked == list(range(8))
    parts = pickle.loads(pickle.dumps(second)).split()
    assert [part.cells for part in parts] == [(4,), (5,), (6,), (7,)]
    assert [part.designs for part in parts] == [{}, {5: {"energy": 5}}, {}, {7: {"energy": 7}}]


@pytest.mark.parametrize(
    "heavier",
    [
        {"stress": {"samples": 10**7}},
        {"scenario": {"slots": 5000}},
        {"sweep": {"solver": ["bcd"]}},
        {"sweep": {"effort": [200]}},
        {"sweep": {"scheme": ["calibrated"], "antennas": [128]}},
    ],
)
def test_deadlines_grow_with_the_work(heavier):
    plain, heavy = (all_tasks(load_study(small(**keys)))[0].split()[0] for keys in ({}, heavier))
    assert 60 < plain.deadline_seconds < heavy.deadline_seconds / 2


def test_the_study_file_can_set_the_deadline_of_a_cell():
    task = all_tasks(load_study(small(deadline_s=5)))[0]
    assert task.deadline_seconds == 20
    assert task.split()[0] == Task((0,), 0, 5)
