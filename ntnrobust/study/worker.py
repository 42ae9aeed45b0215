"""Computes the cells of a task. It knows nothing of Ray, processes or the store."""

import sys
from collections import defaultdict
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from time import perf_counter
from typing import Any

import numpy as np

from ntnrobust import solvers, stress
from ntnrobust.compilation.cache import in_any_order
from ntnrobust.methods.method import Method, MethodError, built_in
from ntnrobust.methods.table import Kind
from ntnrobust.model.solution import UNSWEPT, Solution, Status
from ntnrobust.model.topology import Stream, topology_seed
from ntnrobust.results import CellRecord
from ntnrobust.sources.conditions import SATELLITE_CONDITIONS
from ntnrobust.study.cell_values import design_values, restored_solution, stress_values
from ntnrobust.study.spec import Cell, Study
from ntnrobust.study.spec.sweep import LINK_KEYS
from ntnrobust.study.tasks import Task

MAX_REASON_LENGTH = 1000
CONDITIONS_AT_ONCE = 16  # they share one set of draws, but each takes its own memory


@dataclass(eq=False)
class _Job:
    """A cell on its way to a record."""

    index: int
    cell: Cell
    solution: Solution
    values: dict[str, Any] = field(default_factory=dict)


class Worker:
    """A cell that raises becomes an `error` record, unless `raise_errors` leaves it to a debugger.

    Only `Exception` is caught, so an interrupt or a deadline is never taken for a cell's failure.
    """

    def __init__(self, study: Study, *, raise_errors: bool = False) -> None:
        self.study = study
        self._caught = () if raise_errors else (Exception,)

    def warm_up(self) -> None:
        """Imports and compiles, so that no task's deadline or timing includes that."""
        chosen = (self.study.method(Kind.SOLVER, name) for name in self.study.values_of("solver"))
        steps: list[Callable[[], object]] = [partial(warm_up_solver, each) for each in chosen]
        steps.append(partial(stress.warm_up, self.study.tests_mission, self.study.flies_in_time))
        if any(each.kind is Kind.POLICY for each in self.study.methods.values()):
            steps.append(partial(stress.warm_up, own_policy=True))
        if set(self.study.sweep["scheme"]) != {"nonrobust"} and self.study.forwards:
            steps.append(partial(import_module, "cvxpy"))
        in_any_order(steps)  # while one worker compiles the solver, another does the stress test
        for method in self.study.methods.values():
            if method.kind is not Kind.TOPOLOGIES:
                with suppress(MethodError):  # its cells will say so
                    method.prepare()

    def run(self, task: Task) -> list[CellRecord]:
        """One record for each cell, in the task's order."""
        firsts: dict[Hashable, int] = {}
        computed_as = {
            index: firsts.setdefault((original, index in task.designs), index)
            for index, original in zip(task.cells, self.study.original(task.cells), strict=True)
        }
        records = self._computed(replace(task, cells=tuple(firsts.values())))
        return [replace(records[first], cell=index) for index, first in computed_as.items()]

    def _computed(self, task: Task) -> dict[int, CellRecord]:
        records: dict[int, CellRecord] = {}
        solved = defaultdict(list)
        solutions: dict[Hashable, tuple[Solution, float]] = {}
        for index in task.cells:
            try:
                job = self._design(index, task, solutions)
            except self._caught as error:
                records[index] = _failure(index, error)
                continue
            if job.solution.solved:
                solved[job.cell.topology].append(job)
            else:
                records[index] = _record(job)
        for jobs in solved.values():
            records |= {record.cell: record for record in self._stressed(jobs)}
        return records

    def _design(
        self, index: int, task: Task, solutions: dict[Hashable, tuple[Solution, float]]
    ) -> _Job:
        """`solutions` has the task's earlier ones, each with its time."""
        started, cell = perf_counter(), self.study.cell(index)
        if index in task.designs:
            return _Job(index, cell, restored_solution(cell, task.designs[index]))
        settings = self.study.settings(int(self.study.original(index, of_design=True)))
        # The non-robust scheme ignores phase errors, so one solve serves all values of link keys.
        # A mission's target does not ignore them.
        ignores_link = cell.scheme == "nonrobust" and not cell.scenario.mission_epsilon
        ignored = LINK_KEYS if ignores_link else ()
        key = tuple(pair for pair in settings.items() if pair[0] not in ignored)
        if key not in solutions:
            solutions[key] = solve_cell(self.study, cell), perf_counter() - started
        solution, seconds = solutions[key]
        solution = replace(solution, scenario=cell.scenario)
        values = design_values(solution, cell.mission_rain.get("weather")) | {
            "solve_seconds": seconds
        }
        if self.study.records and solution.solved:
            listed = self.study.method(Kind.SOLVER, cell.solver).records
            numbers = {name: solution.records.get(name, np.nan) for name in listed}
            values["solver_record"] = [numbers.get(name, np.nan) for name in self.study.records]
        return _Job(index, cell, solution, values)

    def _stressed(self, jobs: list[_Job]) -> list[CellRecord]:
        try:
            self._stress(jobs)
        except self._caught as error:
            if len(jobs) == 1:
                return [_failure(jobs[0].index, error)]
            # A result does not depend on the other jobs, so test each alone to find which fails.
            return [record for job in jobs for record in self._stressed([job])]
        return [_record(job) for job in jobs]

    def _stress(self, jobs: list[_Job]) -> None:
        """The jobs are of one topology, and face the same draws."""
        started, plan = perf_counter(), self.study.stress
        for job, results in self._measured(jobs).items():
            job.values |= stress_values(job.solution, results, plan.shape)
            if plan.breaking_point:
                job.values["breaking_point"] = np.reshape(self._breaking_points(job), plan.shape)
        for job in jobs:
            job.values["stress_seconds"] = (perf_counter() - started) / len(jobs)

    def _measured(self, jobs: list[_Job]) -> dict[_Job, list[stress.StressResult]]:
        """Each job's result under each true condition."""
        plan, measured = self.study.stress, defaultdict(list)
        seed = topology_seed(self.study.seed, jobs[0].cell.topology, Stream.STRESS)
        conditions_of = {job: self.study.stress_of(job.cell).conditions for job in jobs}
        for first in range(0, len(plan.conditions), CONDITIONS_AT_ONCE):
            some = slice(first, first + CONDITIONS_AT_ONCE)
            trials = [(j, each) for j in jobs for each in conditions_of[j][some]]
            results = stress.stress_together(
                [job.solution for job, _ in trials],
                plan.samples,
                seed,
                [conditions for _, conditions in trials],
                [job.cell.true_scenario for job, _ in trials],
                [job.cell.weather for job, _ in trials],
                plan.rare_events,
                mission=self.study.tests_mission,
                skies=[job.cell.sky for job, _ in trials],
            )
            for (job, _), result in zip(trials, results, strict=True):
                measured[job].append(result)
        return measured

    def _breaking_points(self, job: _Job) -> list[float]:
        # The point is itself a deviation, so the swept one plays no part in it.
        kept = SATELLITE_CONDITIONS - {"true_phase_std_deg"}
        laws = [each.only(kept) for each in self.study.stress_of(job.cell).conditions]
        truth = job.cell.true_scenario, job.cell.weather, self.study.stress.rare_events
        found = {law: stress.breaking_point(job.solution, law, *truth) for law in set(laws)}
        return [found[law] for law in laws]


def warm_up_solver(method: Method) -> None:
    """A user's solver is likely to call the default one, through `complete_design`."""
    solver = (method if method.built_in else built_in(Kind.SOLVER, UNSWEPT["solver"])).load()
    getattr(sys.modules[solver.__module__], "warm_up", lambda: None)()


def solve_cell(study: Study, cell: Cell) -> Solution:
    return solvers.solve(
        cell.scenario,
        cell.positions,
        scheme=study.method(Kind.SCHEME, cell.scheme, cell.options),
        route=cell.route,
        solver=study.method(Kind.SOLVER, cell.solver, cell.options),
        effort=cell.effort,
        # The cells of a topology share it, which keeps their differences free of its noise.
        seed=topology_seed(study.seed, cell.topology, Stream.SOLVER),
        # A design for a constant range must not know the pass.
        sky=cell.sky if cell.true_scenario == cell.scenario else None,
        **cell.mission_rain,
    )


def _record(job: _Job) -> CellRecord:
    return CellRecord(job.index, job.solution.status, job.solution.reason, job.values)


def _failure(index: int, error: BaseException) -> CellRecord:
    kind = "" if isinstance(error, MethodError) else f"{type(error).__name__}: "
    reason = f"{kind}{error}".removesuffix(": ")[:MAX_REASON_LENGTH]
    return CellRecord(index, Status.ERROR, reason.encode(errors="backslashreplace").decode())
