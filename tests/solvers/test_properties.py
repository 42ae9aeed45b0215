"""What must hold for any scenario, on scenarios that are known to have a feasible design."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.stats import binom

from ntnrobust import solve, stress_test
from ntnrobust.model.audit import audit
from ntnrobust.model.problem import build_problem
from ntnrobust.solvers import joint
from tests.solvers.scenarios import planted, planted_cases, wide_cases

# Designs that differ only in their array gain come from one search.
ROUNDING = 1e-9
# Other changes start another search, which may end at another schedule.
SEARCH_TOLERANCE = 0.003

KINDS = [
    pytest.param(planted_cases(), id="planted"),
    pytest.param(wide_cases(), id="wide", marks=pytest.mark.slow),
]
OUTDOORS = pytest.param(planted_cases(outdoors=True), id="outdoors", marks=pytest.mark.slow)
both_kinds = pytest.mark.parametrize("cases", KINDS)


def test_each_limit_binds_in_some_of_the_scenarios():
    binding = Counter()
    for seed in range(60):
        margins = solve(*planted(seed)[:2]).audit.margins
        binding.update(name for name, margin in margins.items() if margin < 1e-6)
    for limit in ("speed", "battery", "processor", "node_power", "uav_power"):
        assert binding[limit] >= 3, limit


@pytest.mark.parametrize("cases", [*KINDS, OUTDOORS])
@given(data=st.data())
def test_the_design_passes_the_audit_and_beats_the_known_one(cases, data):
    case = data.draw(cases)
    scenario, positions, known = case
    problem = build_problem(scenario, positions)
    known_report, solution = audit(problem, known), solve(scenario, positions)
    assert known_report.passed
    assert solution.solved, solution.reason
    assert min(audit(problem, solution.design).margins.values()) > -2e-7
    assert solution.energy <= known_report.energy.total * (1 + ROUNDING)


@pytest.mark.slow
@both_kinds
@given(data=st.data())
def test_the_order_of_the_nodes_has_no_effect(cases, data):
    scenario, positions, _ = data.draw(cases)
    order = np.array(data.draw(st.permutations(range(len(positions)))))
    per_node = {
        key: np.broadcast_to(getattr(scenario, key), len(order))[order]
        for key in ("data_mbit", "node_max_power_w")
    }
    listed = solve(scenario, positions).design
    joint.clear_cache()
    shuffled = solve(scenario.replace(**per_node), positions[order]).design
    assert np.array_equal(shuffled.position, listed.position)
    assert np.array_equal(order[shuffled.served_node], listed.served_node)


@pytest.mark.slow
@both_kinds
@given(data=st.data())
def test_more_effort_never_takes_more_energy(cases, data):
    scenario, positions, _ = data.draw(cases)
    highest = solve(scenario, positions, effort=3).energy
    joint.clear_cache()
    energies = [solve(scenario, positions, effort=effort).energy for effort in (1, 2, 3)]
    assert energies[0] >= energies[1] >= energies[2] == highest


@both_kinds
@given(data=st.data())
def test_a_weaker_guarantee_never_takes_more_energy(cases, data):
    case = data.draw(cases)
    scenario, positions, _ = case
    weaker = [scenario, scenario.replace(epsilon=0.3), scenario.replace(epsilon=0.6)]
    weaker += [weaker[-1].replace(phase_std_deg=scenario.phase_std_deg * x) for x in (0.5, 0.1)]
    energies = [solve(each, positions).energy for each in weaker]
    energies.append(solve(scenario, positions, scheme="nonrobust").energy)
    assert np.all(np.diff(energies) <= ROUNDING * energies[0])


EASINGS = {
    "data_mbit": 0.9,
    "battery_j": 1.1,
    "max_speed_mps": 1.1,
    "max_cpu_ghz": 1.1,
    "node_max_power_w": 1.1,
    "uav_max_power_w": 1.1,
}


@pytest.mark.slow
@pytest.mark.parametrize("key", EASINGS)
@both_kinds
@given(data=st.data())
def test_less_data_or_a_looser_limit_does_not_raise_the_energy(key, cases, data):
    case = data.draw(cases)
    scenario, positions, _ = case
    eased = np.multiply(getattr(scenario, key), EASINGS[key])
    eased = scenario.replace(**{key: np.minimum(eased, 1e3 if key == "max_speed_mps" else 1e6)})
    before, after = solve(scenario, positions), solve(eased, positions)
    assert after.energy <= before.energy * (1 + SEARCH_TOLERANCE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "world"),
    [
        ("ground_epsilon", {"shadowing_db": 2}),
        ("wind_epsilon", {"wind_std_mps": 1.5}),
    ],
)
@given(case=planted_cases(outdoors=True))
def test_a_tighter_target_never_lowers_the_energy(key, world, case):
    scenario, positions, _ = case
    if getattr(scenario, key) is None:
        scenario = scenario.replace(**world, **{key: 0.1})
    target = getattr(scenario, key)
    tight, loose = (
        solve(scenario.replace(**{key: each}), positions) for each in (target / 4, target)
    )
    assume(tight.solved)  # hypothesis fails a test that has too few such cases
    assert loose.energy <= tight.energy * (1 + SEARCH_TOLERANCE)


@given(planted_cases(), st.integers(0, 1000))
def test_robust_outage_stays_below_its_target_in_every_slot(case, seed):
    scenario, positions, _ = case
    result = stress_test(solve(scenario, positions), samples=2000, seed=seed)
    assert result.outage_count.max() <= binom.isf(1e-6, 2000, scenario.epsilon)


@both_kinds
@given(data=st.data())
def test_a_design_does_not_depend_on_what_was_solved_before(cases, data):
    case = data.draw(cases)
    scenario, positions, _ = case
    joint.clear_cache()
    alone = solve(scenario, positions)
    joint.clear_cache()
    solve(scenario, positions, route="tour")
    solve(scenario, positions, scheme="nonrobust")
    later = solve(scenario, positions)
    assert np.array_equal(later.design.position, alone.design.position)
    assert later.energy == alone.energy
