"""The joint solver against best known energies, exhaustive search and a general solver."""

from itertools import product

import numpy as np
import pytest

from benchmarks.cases import CASES, FLYABLE, OUTDOORS, PAPER_NODES, WIDE
from benchmarks.fresh_cases import fresh_cases
from benchmarks.nonlinear_program import solve_schedule
from ntnrobust import Scenario, solve
from ntnrobust.link import guarantee
from ntnrobust.model.design import energy_of
from ntnrobust.model.problem import build_problem
from ntnrobust.model.topology import uniform_positions
from ntnrobust.solvers.joint.finish import finish
from ntnrobust.solvers.joint.landscape import Landscape
from ntnrobust.solvers.joint.loitering import with_loitering
from ntnrobust.solvers.joint.routes import FREE


def test_the_best_known_energies_are_reached():
    excess = [solve(c.scenario, c.positions).energy / c.best_known - 1 for c in CASES.values()]
    assert len(excess) == 21
    assert np.mean(np.maximum(excess, 0)) <= 0.0005
    assert np.max(excess) <= 0.003


@pytest.mark.slow
def test_the_best_known_energies_are_reached_far_from_the_papers_values():
    found = [solve(c.scenario, c.positions, scheme="nonrobust").energy for c in WIDE.values()]
    excess = np.divide(found, [case.best_known for case in WIDE.values()]) - 1
    assert len(excess) == 40
    assert np.mean(np.maximum(excess, 0)) <= 0.001
    assert np.max(excess) <= 0.01


def test_the_references_are_beaten_under_real_ground_channels_and_in_wind():
    found = [solve(c.scenario, c.positions, scheme="nonrobust").energy for c in OUTDOORS.values()]
    excess = np.divide(found, [case.best_known for case in OUTDOORS.values()]) - 1
    assert len(excess) == 8
    assert np.median(excess) < 0
    assert np.max(excess) <= 0.005


@pytest.mark.parametrize("name", FLYABLE)
def test_the_best_known_energies_are_reached_under_an_acceleration_limit(name):
    case = FLYABLE[name]
    assert solve(case.scenario, case.positions).energy <= 1.003 * case.best_known


@pytest.mark.parametrize("data", [150, 155.9, 157.5])
def test_loads_just_inside_what_weak_nodes_can_send_are_solved(data):
    nodes = [[560, 922], [243, 1045], [818, 143], [198, 1973], [1388, 897], [1280, 541]]
    scenario = Scenario(node_max_power_w=0.1, battery_j=15000, data_mbit=data)
    assert solve(scenario, nodes, scheme="nonrobust").solved


@pytest.mark.parametrize(
    "case", [WIDE["light-1"], WIDE["light-joules-2"], FLYABLE["loiter-1"], WIDE["few-slots-1"]]
)
def test_the_tiny_price_of_robustness_is_free_of_noise_far_from_the_papers_values(case):
    plain = solve(case.scenario, case.positions, scheme="nonrobust").energy
    price, price_at_double = (
        solve(case.scenario.replace(phase_std_deg=degrees), case.positions).energy - plain
        for degrees in (50 / 360, 100 / 360)
    )
    assert price > 0
    assert price_at_double / price == pytest.approx(4, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "scheme", "known"),
    [
        ({}, "nonrobust", 102.57994),
        ({}, "robust", 102.58048),
        ({"phase_std_deg": 20}, "robust", 118.85138),
    ],
)
def test_the_search_does_a_little_better_than_one_good_schedule(keys, scheme, known):
    assert 0.99 * known < solve(Scenario(**keys), PAPER_NODES, scheme=scheme).energy <= known


@pytest.mark.parametrize("topology", range(12))
def test_every_topology_shows_the_tiny_price_of_robustness(topology):
    positions = uniform_positions(1, topology, 10, (1000, 1000))
    plain = solve(Scenario(), positions, scheme="nonrobust").energy
    price, price_at_double = (
        solve(Scenario(phase_std_deg=degrees), positions).energy - plain
        for degrees in (50 / 360, 100 / 360)
    )
    assert 0.0005 < price < 0.0006  # what the gain is worth differs a little by topology
    # The gain lost grows with the variance, so solver noise would show as another factor.
    assert price_at_double / price == pytest.approx(4, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "binding"),
    [
        ({}, "uav_power"),
        ({"battery_j": 14_000}, "battery"),
        ({"max_speed_mps": 12}, "speed"),
        ({"max_cpu_ghz": 1.9}, "processor"),
        ({"node_max_power_w": 0.08}, "node_power"),
        ({"satellite_range_km": np.linspace(500, 800, 110)}, "uav_power"),
    ],
)
def test_ipopt_agrees_on_the_final_schedule_when_a_limit_binds(keys, binding):
    solution = solve(Scenario(**keys), PAPER_NODES)
    problem, design = solution.problem, solution.design
    assert solution.audit.margins[binding] < 1e-6
    link = guarantee(solution.scenario, "robust")
    general = solve_schedule(problem, link, design.served_node, design.position)
    assert energy_of(problem, general).total == pytest.approx(solution.energy, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_no_schedule_of_a_tiny_problem_is_better(seed):
    nodes, slots = [(2, 7), (3, 5), (4, 5)][seed % 3]
    positions = uniform_positions(seed, 0, nodes, (1000, 1000))
    data = np.random.default_rng(seed).uniform(0.5, 1, nodes) * 800 / nodes
    scenario = Scenario(slots=slots, duration_s=70, data_mbit=data, battery_j=12_000)
    problem = build_problem(scenario, positions)
    landscape = Landscape(problem, FREE, problem.peak_array_gain)
    first = landscape.fresh_iterate(0, np.random.default_rng(0), 100.0)
    first.path[:] = np.linspace(problem.start, problem.finish, slots + 1)
    least = np.inf
    for served in product(range(nodes), repeat=slots):
        if len(set(served)) == nodes:
            plan = first._replace(served=np.array(served))
            scored = landscape.score(plan, landscape.penalties(100.0, 1e6), 1e-8)
            finished = scored.cost < least and finish(
                landscape, with_loitering(landscape, scored), least
            )
            least = finished.cost if finished else least
    assert solve(scenario, positions, scheme="nonrobust").energy == pytest.approx(least, rel=1e-4)


def test_a_search_that_ends_badly_near_full_load_is_repeated():
    scenario = Scenario(node_max_power_w=0.1, battery_j=15_000, data_mbit=195.8)
    nodes = [[72, 791], [1305, 1395], [658, 1014], [683, 849], [522, 453], [913, 467]]
    assert solve(scenario, nodes, scheme="nonrobust").energy <= 60.79 * 1.001


@pytest.mark.slow
@pytest.mark.parametrize("name", ["near 143", "near 232", "near 247", "full 47", "tight 98"])
def test_cases_that_one_short_search_misses(name):
    scenario, positions, lowest = fresh_cases()[name]
    assert solve(scenario, positions).energy <= lowest * 1.003


@pytest.mark.slow
@pytest.mark.parametrize("slots", [60, 150, 200])
def test_nodes_beyond_a_cliff_in_the_channel_are_reached_by_a_short_way(slots):
    """Each node is heard only within 30 m, and only the way's length takes energy."""
    angles = np.arange(16) * np.pi / 8
    nodes = 100 * np.column_stack([np.cos(angles), np.sin(angles)])
    free = {"induced_power_w": 0, "drag_ratio": 0, "capacitance": 0, "uav_weight": 0}
    cliff = {"los_a": 45, "los_b": 10, "los_loss_db": 0, "blocked_loss_db": 100}
    scenario = Scenario(
        **free | cliff | {"start_m": [0, 0], "finish_m": [0, 0], "propulsion_weight": 1},
        duration_s=20,
        slots=slots,
        data_mbit=20 / slots,
        node_max_power_w=0.01,
        max_speed_mps=1000,
        battery_j=1e12,
        cycles_per_bit=1e-3,
        result_ratio=1e-6,
        altitude_m=30 * np.tan(np.radians(45 + np.log(45) / 10)),
        ground_channel="urban",
        ground_epsilon=0.5,
    )
    path = solve(scenario, nodes).design.position
    # Out to a circle of 70 m, past each node, and back.
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() < 140 + 15 * 140 * np.sin(np.pi / 16)
