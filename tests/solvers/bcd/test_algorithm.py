"""The paper's algorithm as a whole."""

import numpy as np
import pytest

from benchmarks.cases import CASES
from ntnrobust import InputError, Scenario, solve
from tests.solvers.scenarios import planted

SMALL = Scenario(slots=20, duration_s=50, data_mbit=250, phase_std_deg=8)
NODES = [[200, 600], [500, 400], [300, 100]]


def assert_descends(solution):
    assert solution.solved, solution.reason
    assert np.all(np.diff(solution.energy_trace) <= 0)
    assert solution.energy_trace[-1] == solution.energy


@pytest.mark.parametrize("name", ["paper-3", "small-battery-1", "costly-flight-3", "uneven-2"])
def test_it_ends_within_five_percent_above_joint(name):
    scenario, positions = CASES[name].scenario, CASES[name].positions
    solution = solve(scenario, positions, solver="bcd")
    assert_descends(solution)
    assert solution.energy < 0.99 * solution.energy_trace[0]
    assert 1 <= solution.energy / solve(scenario, positions).energy <= 1.05


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_it_keeps_limits_that_bind_and_never_beats_joint(seed):
    scenario, positions, _ = planted(seed, least_slack=1.1)
    solution = solve(scenario, positions, solver="bcd")
    assert_descends(solution)
    assert solve(scenario, positions).energy <= solution.energy * (1 + 1e-6)


@pytest.mark.slow
def test_a_design_does_not_depend_on_what_was_solved_before():
    first = solve(SMALL, NODES, solver="bcd")
    solve(SMALL, np.flip(NODES), solver="bcd")
    assert np.array_equal(solve(SMALL, NODES, solver="bcd").design.position, first.design.position)


def test_idle_nodes_and_hidden_slots_get_no_data():
    visible = np.arange(20) % 7 != 0
    scenario = SMALL.replace(data_mbit=[200, 0, 200], satellite_visible=visible)
    design = solve(scenario, NODES, solver="bcd").design
    assert design.offloaded_bits[~visible].max() == 0
    assert np.bincount(design.served_node, design.offloaded_bits) == pytest.approx([2e8, 0, 2e8])


def test_a_loss_that_is_the_same_everywhere_is_a_lower_gain():
    faded = SMALL.replace(rician_k_db=10, ground_epsilon=0.01, data_mbit=150)
    weaker = SMALL.replace(reference_gain_db=-66.184, data_mbit=150)
    solution = solve(faded, NODES, solver="bcd")
    assert_descends(solution)
    assert solution.energy == pytest.approx(solve(weaker, NODES, solver="bcd").energy, rel=0.01)
    assert abs(solution.audit.margins["ground_link"]) < 0.01


@pytest.mark.parametrize(
    "keys",
    [
        {"ground_channel": "urban"},
        {"path_loss_exponent": 2.5},
        {"position_std_m": 5, "ground_epsilon": 0.1},
        {"wind_mps": 3},
        {"wind_epsilon": 0.1, "wind_std_mps": 1},
        {"mission_epsilon": 0.1},
        {"rest_at_ends": True, "max_acceleration_mps2": 3},
    ],
)
def test_the_rest_is_refused_by_name(keys):
    with pytest.raises(InputError, match=f"bcd cannot design for {next(iter(keys))}:"):
        solve(SMALL.replace(**keys), NODES, solver="bcd")
