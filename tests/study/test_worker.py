import numpy as np
import pytest

from ntnrobust import Scenario, solve, solvers, stress, stress_test
from ntnrobust.model.solution import Status
from ntnrobust.model.topology import Stream, topology_seed, uniform_positions
from ntnrobust.solvers import joint
from ntnrobust.study.spec import load_study
from ntnrobust.study.tasks import Task
from ntnrobust.study.worker import Worker
from tests.study.builders import all_tasks, computed, small, untimed

MIXED = small(
    sweep={"phase_std_deg": [8, 20], "slots": [10, 12], "battery_j": [100, 2e4]},
    stress={"true_phase_std_deg": [5, 15, 25], "rain": ["median", "lognormal"]}
    | {"breaking_point": False},
)


@pytest.fixture(scope="module")
def mixed():
    return computed(MIXED)


def test_a_record_holds_what_the_public_functions_give(mixed):
    study, records = mixed
    record = records[np.ravel_multi_index((1, 0, 1, 1, 0, 1), study.shape)]
    scenario = Scenario(slots=10, data_mbit=100, phase_std_deg=20, epsilon=0.2)
    solution = solve(scenario, uniform_positions(3, 1, 3, (1000, 1000)))
    seed = topology_seed(3, 1, Stream.STRESS)
    result = stress_test(solution, 100, seed, true_phase_std_deg=25, rain="lognormal")
    values = record.values
    assert values["energy"] == solution.energy
    assert values["energy_propulsion"] == solution.audit.energy.propulsion
    np.testing.assert_array_equal(values["position"], solution.design.position)
    np.testing.assert_array_equal(values["outage_count"][2, 1], result.outage_count)
    assert values["completion_mean"][2, 1] == result.completion_mean
    assert values["outage_total"][2, 1] == result.outage_count.sum() > values["outage_total"][0, 1]


def test_an_infeasible_cell_has_a_reason_and_no_values(mixed):
    record = mixed[1][0]
    assert record.status is Status.INFEASIBLE
    assert "battery_j is 100" in record.reason
    assert list(record.values) == ["solve_seconds"]


def test_a_cell_does_not_depend_on_order_or_batching(mixed):
    study, records = mixed
    cells = np.random.default_rng(1).permutation(study.size).tolist()
    joint.clear_cache()
    shuffled = Worker(study).run(Task(tuple(cells)))
    alone = [Worker(study).run(Task((cell,)))[0] for cell in cells]
    assert [record.cell for record in shuffled] == cells
    for record in shuffled + alone:
        np.testing.assert_equal(untimed(record), untimed(records[record.cell]))


def test_a_cell_does_not_depend_on_what_else_the_study_holds():
    sweep = {"nodes": [5, 3], "antennas": [4, 8], "epsilon": [0.01, 0.2], "slots": [20, 12]}
    wide, records = computed(small(topologies={"count": 3}, sweep=sweep))
    joint.clear_cache()
    _, few = computed(small(sweep={"epsilon": [0.2]}))
    for record, (topology, scheme) in zip(few, np.ndindex(2, 2), strict=True):
        twin = records[np.ravel_multi_index((topology, scheme, 1, 1, 1, 1), wide.shape)]
        assert record.status is Status.SOLVED
        np.testing.assert_equal(untimed(record), untimed(twin))


def test_the_nonrobust_design_is_solved_once_and_all_are_tested_together(monkeypatch):
    schemes, batches, together = [], [], stress.stress_together

    def counted_solve(*arguments, **keys):
        schemes.append(keys["scheme"].name)
        return solve(*arguments, **keys)

    def counted_test(solutions, *rest, **keys):
        batches.append(len(solutions))
        return together(solutions, *rest, **keys)

    monkeypatch.setattr(solvers, "solve", counted_solve)
    monkeypatch.setattr(stress, "stress_together", counted_test)
    _, records = computed(small(topologies={"count": 1}, sweep={"phase_std_deg": [0, 8]}))
    assert (schemes.count("robust"), schemes.count("nonrobust"), batches) == (4, 1, [8])
    # The one design still meets each cell's own errors and target.
    assert [r.values["clean_flight_count"] for r in records[4:]] == [100, 0, 100, 0]
    assert [r.values["worst_slot_target"] for r in records[4:]] == [0.05, 0.05, 0.2, 0.2]


def test_more_conditions_than_are_flown_at_once_keep_their_places():
    def means(deviations):
        stress = {"true_phase_std_deg": deviations, "breaking_point": False}
        _, records = computed(small(topologies={"count": 1}, stress=stress))
        return np.array([record.values["completion_mean"] for record in records])

    many = means(list(range(1, 21)))
    assert (np.diff(many) < 0).all()
    np.testing.assert_array_equal(many[:, [18, 2]], means([19, 3]))


def test_a_stored_design_is_only_tested_again(monkeypatch):
    _, fewer = computed(small())
    study, expected = computed(small(stress={"samples": 300}))
    monkeypatch.setattr(solvers, "solve", None)
    designs = {record.cell: record.values for record in fewer}
    for record in Worker(study).run(Task(tuple(designs), designs=designs)):
        assert record.values["sample_count"] == 300
        for name, value in untimed(record).items():
            np.testing.assert_equal(value, untimed(expected[record.cell])[name])


def test_breaking_points_follow_the_law_and_not_the_swept_deviation():
    conditions = {"true_phase_std_deg": [1, 30], "error_law": ["normal", "uniform"]}
    sweep = {"epsilon": [0.2]}
    _, records = computed(small(topologies={"count": 1}, sweep=sweep, stress=conditions))
    robust, nonrobust = (np.degrees(record.values["breaking_point"]) for record in records)
    np.testing.assert_array_equal(robust[0], robust[1])
    assert 10 < robust[0, 0] < robust[0, 1] < 12
    assert not nonrobust.any()


def break_step(monkeypatch, step, error):
    """Makes a step raise for the robust cell with ε = 0.05."""
    module = solvers if step == "solve" else stress
    sound = getattr(module, step)

    def broken(first, *rest, **keys):
        if step == "solve":
            hit = first.epsilon == 0.05 and keys["scheme"].name == "robust"
        else:
            hit = any(s.scenario.epsilon == 0.05 and s.design.array_gain < 8 for s in first)
        if hit:
            raise error
        return sound(first, *rest, **keys)

    monkeypatch.setattr(module, step, broken)


@pytest.mark.parametrize("step", ["solve", "stress_together"])
def test_a_cell_that_raises_is_an_error_and_the_others_go_on(monkeypatch, step):
    study, sound = computed(small())
    break_step(monkeypatch, step, ZeroDivisionError("no luck" + "!" * 5000))
    failed, *others = Worker(study).run(all_tasks(study)[0])
    assert (failed.status, failed.values) == (Status.ERROR, {})
    assert failed.reason.startswith("ZeroDivisionError: no luck") and len(failed.reason) == 1000
    np.testing.assert_equal(list(map(untimed, others)), list(map(untimed, sound[1:4])))


@pytest.mark.parametrize("step", ["solve", "stress_together"])
def test_an_interrupt_is_never_a_failure(monkeypatch, step):
    study = load_study(small())
    break_step(monkeypatch, step, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        Worker(study).run(all_tasks(study)[0])
