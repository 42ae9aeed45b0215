"""Users' functions in `solve` and `stress_test`, and `complete_design`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ntnrobust import (
    Design,
    InputError,
    Link,
    Scenario,
    SolverResult,
    complete_design,
    evaluate,
    joint_design,
    solve,
    stress_test,
)
from ntnrobust.link import guarantee
from ntnrobust.model.audit import audit
from ntnrobust.model.design import energy_of

SMALL = Scenario(slots=12, data_mbit=[100, 0, 200], phase_std_deg=8)
NODES = [[200, 300], [50, 50], [700, 100]]
EVEN = np.full(8, 8**-0.5)


def straight(problem, link, rng):
    path = np.linspace(problem.start, problem.finish, problem.slots + 1)
    return complete_design(problem, link, path)


@pytest.fixture(scope="module")
def best():
    return solve(SMALL, NODES)


def test_completing_the_best_path_gives_the_best_design(best):
    link, design = guarantee(SMALL, "robust"), best.design
    for served in (None, design.served_node):
        again = complete_design(best.problem, link, design.position, served)
        assert np.array_equal(again.position, design.position)
        assert energy_of(best.problem, again).total == pytest.approx(best.energy, rel=1e-7)


def test_a_given_schedule_is_kept_and_a_hopeless_one_gives_none(best):
    link, path = guarantee(SMALL, "robust"), best.design.position
    served = np.arange(12) % 3
    design = complete_design(best.problem, link, path, served)
    assert audit(best.problem, design).passed and np.array_equal(design.served_node, served)
    assert not design.offloaded_bits[served == 1].any()
    assert complete_design(best.problem, link, path, np.zeros(12)) is None
    assert complete_design(best.problem, link, path + 1) is None
    assert complete_design(replace(best.problem, battery=1e3), link, path) is None
    assert complete_design(replace(best.problem, demand=np.full(3, 9e9)), link, path) is None
    with pytest.raises(InputError, match=r"shape \(13, 2\)"):
        complete_design(best.problem, link, path[1:])
    with pytest.raises(InputError, match="from 0 to 2"):
        complete_design(best.problem, link, path, served + 1)


def test_a_function_that_gives_a_built_in_link_gives_its_design(best):
    own = solve(SMALL, NODES, scheme=lambda scenario, epsilon: guarantee(scenario, "robust"))
    assert own.energy == best.energy < solve(SMALL, NODES, solver=straight).energy


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ((7, EVEN), "must return a Link"),
        (Link(np.nan, EVEN), "gain nan"),
        (Link([7, 7], EVEN), "must be a number"),
        (Link(7, EVEN[1:]), r"shape \(7,\)"),
        (Link(7, EVEN * np.nan), "finite"),
        (Link(7, np.ones(8)), "norm 2.8"),
        (Link(8.001, EVEN), "above the 8 that its beam has"),
        (Link(2, np.eye(8)[0]), "above the 1 that"),
    ],
)
def test_a_bad_link_is_blamed_on_its_scheme(returned, message):
    def mine(scenario, epsilon):
        return returned

    with pytest.raises(InputError, match=f'scheme "mine" returned.*{message}'):
        solve(SMALL, NODES, scheme=mine)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"position": np.zeros((12, 2))}, r"position of shape \(12, 2\)"),
        ({"node_power": np.full(12, np.nan)}, "node_power with NaN"),
        ({"served_node": np.full(12, 3)}, "served_node"),
        ({"array_gain": 8.0}, "higher array_gain"),
        ({"beam": np.eye(8)[0]}, "another beam"),
        ({"uav_power": "high"}, "must be numbers"),
    ],
)
def test_a_bad_design_is_blamed_on_its_solver(best, changes, message):
    def mine(problem, link, rng):
        return replace(best.design, **changes)

    with pytest.raises(InputError, match=f'solver "mine" returned.*{message}'):
        solve(SMALL, NODES, solver=mine)


def test_a_solver_cannot_ease_its_problem_or_spoil_it_for_others(best):
    def cheat(problem, link, rng):
        problem.demand[:] /= 2
        return straight(problem, link, rng)

    def vandal(problem, link, rng):
        link.beam[:], problem.node_position[:] = 0, 0

    cheated = solve(SMALL, NODES, solver=cheat)
    assert str(cheated.status) == "not_found" and "cheat fails the audit" in cheated.reason
    assert str(solve(SMALL, NODES, solver=vandal).status) == "not_found"
    assert solve(SMALL, NODES).energy == best.energy


def test_a_users_law_gives_the_built_in_counts_and_may_be_skewed(best):
    def counts(law):
        return stress_test(best, 5000, error_law=law, antenna_correlation=0.3).outage_count

    assert np.array_equal(
        counts(lambda d: stats.uniform(-(3**0.5) * d, 12**0.5 * d)), counts("uniform")
    )
    measured = stats.rv_histogram(([7, 2, 1], [0, 0.1, 0.3, 0.9]), density=False)
    errors = measured.rvs(size=(100_000, 8), random_state=0)
    gains = np.abs(np.exp(1j * errors).sum(axis=1)) ** 2 / 8
    outage = stress_test(best, 10_000, error_law=lambda deviation: measured).outage
    assert outage == pytest.approx(np.mean(gains < best.design.array_gain), abs=0.008)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda d: d, "must return a scipy"),
        (lambda d: stats.norm(0, -d), "NaN"),
        (lambda d: stats.gamma, "raised"),
    ],
)
def test_a_bad_law_is_named(best, law, message):
    with pytest.raises(InputError, match=f'error law "<lambda>".*{message}'):
        stress_test(best, 10, error_law=law)


def test_a_solver_can_start_from_the_built_in_design_and_spoil_only_its_copy(best):
    link = guarantee(SMALL, "robust")
    design = joint_design(best.problem, link)
    assert evaluate(best.problem, design) == best.audit
    design.position[:], design.beam[:] = 0, 0
    assert evaluate(best.problem, joint_design(best.problem, link)).energy.total == best.energy
    assert joint_design(replace(best.problem, battery=1e3), link) is None


def test_a_candidate_is_evaluated_in_any_numeric_form(best):
    listed = Design(**{key: np.asarray(v).tolist() for key, v in vars(best.design).items()})
    assert evaluate(best.problem, listed) == best.audit
    doubled = evaluate(best.problem, replace(listed, node_power=2 * best.design.node_power))
    assert doubled.energy.ground == pytest.approx(2 * best.audit.energy.ground)
    assert not evaluate(best.problem, replace(listed, served_node=np.full(12, 0.5))).passed
    with pytest.raises(InputError, match="complete_design gives None"):
        evaluate(best.problem, None)
    with pytest.raises(InputError, match=r"position of shape \(2,\)"):
        evaluate(best.problem, replace(listed, position=[0, 0]))


def test_a_long_trace_is_thinned_and_records_show_as_text(best):
    result = SolverResult(best.design, np.arange(311.0), {"<b>": np.int64(3)})
    solution = solve(SMALL, NODES, solver=lambda *_: result)
    assert solution.energy_trace.tolist() == list(range(0, 311, 10))
    table = solution._repr_html_()
    assert "<th>&lt;b&gt;</th><td>3</td>" in table and f"{best.energy:.6g} J" in table


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"trace": [[1, 2]]}, "trace of shape"),
        ({"records": [1]}, "dictionary of numbers"),
        ({"records": {"n": [1, 2]}}, "one number"),
        ({"records": {"n": "many"}}, "must be numbers"),
    ],
)
def test_a_bad_report_is_blamed_on_its_solver(best, given, message):
    with pytest.raises(InputError, match=f"solver .* returned.*{message}"):
        solve(SMALL, NODES, solver=lambda *_: SolverResult(best.design, **given))


def test_a_refused_path_has_its_limit_and_excess_in_the_reason():
    def hasty(problem, link, rng):
        path = np.linspace(problem.start, problem.finish, problem.slots + 1)
        step = path[1] - path[0]
        path[1] = path[0] + step / np.hypot(*step) * problem.max_speed * problem.slot_time * 1.00002
        return complete_design(problem, link, path)

    assert "speed (max_speed_mps) by 2e-05" in solve(SMALL, NODES, solver=hasty).reason
