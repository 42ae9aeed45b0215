"""A gap, a top rate, a least SNR, gains by node and by elevation, and fixed power."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.missions import close_enough_tour, zeng_case
from benchmarks.mixed_cases import mixed_case
from ntnrobust import InputError, Link, Scenario, complete_design, evaluate, remedies, solve
from ntnrobust import stress_test as stress
from ntnrobust.model.distance_law import distance_law
from ntnrobust.model.ground import counted_loss_db, outage_chance
from ntnrobust.model.problem import build_problem
from ntnrobust.model.world import CHANNELS, GroundChannel
from ntnrobust.solvers.joint.kernels import records as column
from ntnrobust.solvers.joint.kernels.compiled import entry_point
from ntnrobust.solvers.joint.kernels.reception import slot_use
from ntnrobust.solvers.joint.landscape import Landscape
from ntnrobust.solvers.joint.routes import FREE

NODES = np.array([[100, 700], [650, 600], [700, 100]])
NULL = ((0.0, 2.0), (40.0, 0.0), (70.0, -6.0), (90.0, -22.0))
NOTCH = ((10.0, 0.0), (40.0, 0.0), (45.0, -15.0), (50.0, 0.0))
RADIOS = {
    "snr_gap_db": 4,
    "min_snr_db": 12,
    "max_rate_mbps": [5, 12, 20],
    "node_gain_db": [0, -4, 3],
    "elevation_gain_db": NULL,
}
BASE = Scenario(slots=24, data_mbit=20, node_max_power_w=0.1, battery_j=30_000)


def snr_of(solution):
    """Of each slot, from the scenario's keys alone."""
    scenario, design = solution.scenario, solution.design
    ranges = np.linalg.norm(design.position[1:] - NODES[design.served_node], axis=1)
    gain_db = np.broadcast_to(scenario.node_gain_db, 3)[design.served_node]
    if scenario.elevation_gain_db:
        elevation = np.degrees(np.arctan2(100, ranges))
        gain_db = gain_db + np.interp(elevation, *np.transpose(scenario.elevation_gain_db))
    return design.node_power * 10 ** ((gain_db - 60 + 135) / 10) / (100**2 + ranges**2)


@pytest.mark.parametrize("backhaul", ["satellite", "none"])
@pytest.mark.parametrize("power_control", [True, False])
def test_a_design_keeps_the_rate_law_and_flies_as_planned(backhaul, power_control):
    scenario = BASE.replace(**RADIOS, backhaul=backhaul, power_control=power_control)
    solution = solve(scenario, NODES, scheme="nonrobust")
    design, busy = solution.design, solution.design.offloaded_bits > 0
    snr, top = snr_of(solution)[busy], 1e6 * np.array([5, 12, 20])[design.served_node][busy]
    rate = np.minimum(top, 3e6 * np.log2(1 + snr / 10**0.4))
    airtime = design.offloaded_bits[busy] / rate
    assert snr.min() >= 10**1.2 * (1 - 1e-6)
    assert airtime == pytest.approx(design.offload_share[busy] * 110 / 24, rel=1e-3)
    assert solution.audit.energy.ground == pytest.approx(
        design.node_power[busy] @ airtime, rel=1e-3
    )
    assert power_control or (design.node_power[busy] == 0.1).all()
    for rate_control in ("fixed", "adaptive"):
        met = {"true_rate_control": rate_control, "true_phase_std_deg": 0}
        assert stress(solution, 2, **met).mission_failure == 0
    assert stress(solution, 2, true_node_gain_db=[-30, -4, 3]).failure_by_cause["ground"] == 1
    assert stress(solution, 2, true_policy="feedback", true_time_limit_s=200).mission_failure == 0
    link = Link(design.array_gain, design.beam)
    again = complete_design(solution.problem, link, design.position, design.served_node)
    assert evaluate(solution.problem, again).energy.total == pytest.approx(
        solution.energy, rel=1e-4
    )


@pytest.mark.parametrize(
    ("change", "limit"),
    [
        ({"min_snr": 1e6}, "least_snr"),
        ({"node_max_rate": np.full(3, 1e5)}, "node_rate"),
        ({"power_control": False}, "fixed_power"),
        ({"snr_gap": 1.01}, "ground_link"),
        ({"node_gain": np.array([1, 0.99, 1])}, "ground_link"),
    ],
)
def test_the_audit_sees_each_limit(change, limit):
    solution = solve(BASE, NODES, scheme="nonrobust")
    report = evaluate(replace(solution.problem, **change), solution.design)
    assert list(report.violations) == [limit]


@pytest.mark.parametrize("pattern", [NULL, NOTCH])
@pytest.mark.parametrize(
    ("keys", "epsilon"),
    [
        ({}, None),
        ({"blockage": CHANNELS["urban"]}, 0.05),
        ({"position_std_m": 20, "shadowing_db": 2}, 0.05),
    ],
)
def test_the_table_of_a_pattern_is_safe_and_close(pattern, keys, epsilon):
    channel = GroundChannel(**keys, elevation_gain=pattern)
    ranges = np.array([0, 0.01, 0.3, 100, *np.geomspace(1, 3000, 300)])
    exact = counted_loss_db(channel, 100, epsilon, ranges)
    law, squared = distance_law(channel, 100, epsilon), 100**2 + ranges**2
    above = 10 * np.log10(law(squared)) - exact
    assert above.min() >= 0
    assert np.median(above) < 0.01
    least_beyond = [exact[ranges >= each].min() for each in ranges]
    assert (10 * np.log10(law.lower_bound(squared)) <= least_beyond).all()


@pytest.mark.parametrize("pattern", [NULL, NOTCH])
def test_the_outage_of_a_misplaced_node_agrees_with_draws(pattern):
    channel = GroundChannel(position_std_m=40, elevation_gain=pattern)
    errors = 40 * np.random.default_rng(0).standard_normal((300_000, 2))
    real = np.linalg.norm(errors + [90, 0], axis=1)  # noqa: RUF005
    gains = np.interp(np.degrees(np.arctan2(100, real)), *np.transpose(pattern))
    loss = 10 * np.log10(100**2 + real**2) - gains
    for level in np.quantile(loss, [0.5, 0.95]):
        assert outage_chance(channel, 100, 90, level) == pytest.approx(
            np.mean(loss > level), rel=0.03
        )


def test_a_ground_target_is_met_with_real_radios():
    scenario = BASE.replace(**RADIOS, rician_k_db=12, shadowing_db=1, ground_epsilon=0.05)
    result = stress(solve(scenario, NODES, scheme="nonrobust"), 4000)
    assert result.ground_outage == pytest.approx(0.05, rel=0.1)


def test_fast_fading_carries_the_mean_of_the_limited_rate():
    keys = {"start_m": (0, 0), "finish_m": (0, 0), "backhaul": "none", "node_max_power_w": 1e-5}
    keys |= {"min_snr_db": -16, "max_rate_mbps": 0.15, "snr_gap_db": 1, "rician_k_db": 3}
    solution = solve(Scenario(**keys, slots=4, data_mbit=3), [[0, 0]])
    x, y = np.random.default_rng(0).standard_normal((2, 500_000))
    factor = 10**0.3
    snr = 10**-1.5 * ((x + np.sqrt(2 * factor)) ** 2 + y**2) / (2 * factor + 2)
    rate = np.mean(np.minimum(3e6 * np.log2(1 + snr / 10**0.1), 1.5e5) * (snr >= 10**-1.6))
    flown = stress(solution, 1, true_policy="greedy", true_fading_coherence_s=0)
    assert flown.flight_time == pytest.approx(3e6 / rate, rel=0.01)


@entry_point
def use_of(terms, plan):
    return slot_use(terms, plan, 0, np.uint64(0), (0.0, 0.0, 0.0), 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("backhaul", ["satellite", "none"])
@pytest.mark.parametrize("keys", [{}, {"power_control": False}, {"max_rate_mbps": 4}])
def test_a_slots_derivatives_hold_in_range_and_beyond(backhaul, keys):
    problem = build_problem(BASE.replace(min_snr_db=15, backhaul=backhaul, **keys), NODES)
    landscape, carried = Landscape(problem, FREE, 8.0), 0
    plan = landscape.iterate_of(np.zeros((25, 2)), np.zeros(24, int), 1.0)
    plan.score[column.RANGE_PENALTY] = 1e-3

    def use(squared, price):
        plan.path[1], plan.price[0] = NODES[0] + [np.sqrt(squared), 0], price
        return np.array(use_of(landscape.terms, plan))

    for squared in np.square([150, 280, 305, 330]):  # the range ends at 300 m
        for price in np.geomspace(0.1, 10, 9):
            here, nudge = use(squared, price), 1e-6 * price
            by_price = (use(squared, price + nudge) - use(squared, price - nudge)) / (2 * nudge)
            by_distance = (use(squared + 0.05, price) - use(squared - 0.05, price)) / 0.1
            expected = [by_price[column.PROFIT], by_price[column.LOAD], by_distance[column.LOAD]]
            expected += [-by_distance[column.PROFIT], by_distance[column.COST_BY_DISTANCE]]
            found = here[[column.LOAD, *range(column.LOAD_BY_PRICE, column.DATA_COLUMNS)]]
            assert found == pytest.approx(expected, rel=1e-3, abs=1e-12)
            carried += here[column.LOAD] > 0
    assert carried > 12


def test_impossible_radios_are_proved_so_and_remedied():
    deaf = BASE.replace(min_snr_db=30, backhaul="none")
    assert "its SNR is at most 25 dB; min_snr_db is 30" in solve(deaf, NODES).reason
    slow = BASE.replace(max_rate_kbps=5.47, data_mb=10, backhaul="none")
    assert "12.2 hours" in solve(slow, NODES).reason
    few = {"slots": 6, "finish_m": (0, 500)}
    changes = remedies(deaf.replace(**few), [[0, 500]])
    assert [each["min_snr_db"] for each in changes if "min_snr_db" in each] == [
        pytest.approx(24.9, abs=0.11)
    ]


@pytest.mark.parametrize(
    "keys",
    [
        *({key: value} for key, value in RADIOS.items()),
        *({"power_control": False}, {"backhaul": "none"}, {"free_duration": True}),
        *({"objective": "data"}, {"takeoff_landing_j": 1}, {"power_curve_w": [[0, 1], [40, 1]]}),
    ],
)
def test_bcd_refuses_by_name(keys):
    with pytest.raises(InputError, match=f"bcd cannot design for .*{next(iter(keys))}"):
        solve(BASE.replace(**keys), NODES, solver="bcd")


def test_the_tour_takes_a_curve_and_real_radios():
    keys = RADIOS | {"power_curve_w": [[0, 200], [8, 170], [25, 330]], "takeoff_landing_j": 900}
    tour, free = (
        solve(BASE.replace(**keys), NODES, scheme="nonrobust", route=route)
        for route in ("tour", "optimized")
    )
    assert free.energy <= tour.energy


def test_a_ring_of_discs_is_toured_at_their_inner_edge():
    angles = 2 * np.pi * np.arange(8) / 8
    nodes = 100 * np.column_stack([np.cos(angles), np.sin(angles)])
    shortest = 16 * 80 * np.sin(np.pi / 8)  # the octagon through the discs' nearest points
    scenario = close_enough_tour(radius=20, depot=(80, 0), length=shortest, slots=64)
    path = solve(scenario, nodes).design.position
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() == pytest.approx(shortest, rel=1e-3)


@pytest.mark.parametrize(("mbit", "reference"), [(10, 10_379), (50, 15_582)])
def test_zengs_cases(mbit, reference):
    assert solve(*zeng_case(mbit)).energy == pytest.approx(reference, rel=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(500, 520))
def test_a_design_planted_in_a_random_mix_is_matched(seed):
    case = mixed_case(seed, most_nodes=10, most_slots=60)
    solution, design = solve(case.scenario, case.positions), case.design
    problem = build_problem(case.scenario, case.positions)
    share = design.offloaded_bits.sum() / problem.demand.sum()
    planted = evaluate(problem.as_chosen(len(design.served_node), share), design)
    assert planted.passed
    assert solution.data_share >= 0.995 * share
    if case.scenario.objective == "time":
        assert solution.problem.slots <= len(design.served_node)
    elif case.scenario.objective == "energy":
        assert solution.energy <= planted.energy.total * 1.001
