"""Each kernel alone against an independent answer. They run as plain Python, uncompiled."""

import sys
from itertools import permutations, product

import numpy as np
import pytest
from scipy.optimize import minimize

from ntnrobust import Scenario
from ntnrobust.model.problem import build_problem
from ntnrobust.solvers.joint.kernels import (
    allocation,
    assignment,
    bordered,
    draws,
    flight,
    newton,
    restarts,
    slot,
)
from ntnrobust.solvers.joint.kernels import records as column
from ntnrobust.solvers.joint.kernels.bordered import BANDS, OF_BATTERY, OF_NODE, RIGHT_SIDE
from ntnrobust.solvers.joint.landscape import Landscape, copied
from ntnrobust.solvers.joint.reserve import reserve_for
from ntnrobust.solvers.joint.routes import FREE, tour_route
from ntnrobust.solvers.joint.terms import law_of

NODES = [[100, 300], [500, 400], [800, 900]]


@pytest.fixture(autouse=True)
def interpreted(monkeypatch):
    for name, module in list(sys.modules.items()):
        if name.startswith("ntnrobust.solvers.joint"):
            for key, value in list(vars(module).items()):
                if hasattr(value, "py_func"):
                    monkeypatch.setattr(module, key, value.py_func)
    with np.errstate(over="ignore"):  # the random numbers wrap around on purpose
        yield


def dense(system, owner, nodes):
    """T + UUᵀ and b, without the rows of zeros."""
    rows = len(system)
    lower = sum(np.diag(system[band:, band], -band) for band in range(1, BANDS + 1))
    border = np.zeros((rows, nodes + 1))
    border[np.arange(rows), owner], border[:, -1] = system[:, OF_NODE], system[:, OF_BATTERY]
    matrix = np.diag(system[:, 0]) + lower + lower.T + border @ border.T
    return matrix[BANDS:-BANDS, BANDS:-BANDS], system[BANDS:-BANDS, RIGHT_SIDE]


@pytest.mark.parametrize(("interleaved", "battery", "bands"), [*product([0, 1], [0, 1], [3, 5])])
def test_the_bordered_solve_agrees_with_a_dense_one_and_knows_an_indefinite_matrix(
    interleaved, battery, bands
):
    random, rows, nodes, verdicts = np.random.default_rng(0), 12, 4, []
    for diagonal in np.linspace(0.5, 6, 40):
        system, owner = np.zeros((rows + 2 * BANDS, 9)), np.zeros(rows + 2 * BANDS, int)
        inner, owners = system[BANDS:-BANDS], random.integers(nodes, size=rows)
        inner[:] = random.normal(size=inner.shape)
        inner[:, 0], owner[BANDS:-BANDS] = diagonal, owners if interleaved else np.sort(owners)
        inner[:, OF_NODE] *= 3 * (random.random(rows) < 0.8)
        inner[:, OF_BATTERY] *= battery
        for band in range(1, BANDS + 1):
            inner[: band if band <= bands else rows, band] = 0
        matrix, right = dense(system, owner, nodes)
        room, answer = random.normal(size=(nodes + 2, len(system))), np.zeros(len(system))
        verdicts.append(bordered.solve_bordered(system, owner, room, answer))
        assert verdicts[-1] == (np.linalg.eigvalsh(matrix)[0] > 0)
        if verdicts[-1]:
            assert answer[BANDS:-BANDS] == pytest.approx(np.linalg.solve(matrix, right), rel=1e-7)
    assert 5 < sum(verdicts) < 35


# Each makes another pair of limits bind: the ground rate's, and the satellite rate's.
SLOTS = {
    "neither": ({"uav_max_power_w": 1000}, False, False),
    "satellite": ({}, False, True),
    "node power": ({"node_max_power_w": 0.01, "uav_max_power_w": 1000}, True, False),
    "processor and satellite": ({"max_cpu_ghz": 1}, True, True),
}


def slot_of(keys):
    terms = Landscape(build_problem(Scenario(**keys), NODES), FREE, 8.0).terms
    uplink, peak_snr = tuple(terms.uplink[0]), terms.nodes[0, column.PEAK_SNR]
    ground, highest = terms.nodes[0, [column.GROUND_COST, column.HIGHEST_RATE]]
    radio = column.Radio(ground, terms.radios.compute, highest, terms.radios.spread)

    def use(squared=4e4, price=2.0, guess=(0.0, 0.0, 0.0), accuracy=1e-12):
        return slot.best_use(radio, uplink, peak_snr, squared, price, guess, accuracy)

    return radio, uplink, peak_snr, use


@pytest.mark.parametrize(("keys", "capped", "at_top"), SLOTS.values(), ids=SLOTS)
def test_a_slots_best_use_agrees_with_scipy_from_any_guess(keys, capped, at_top):
    radio, uplink, peak_snr, use = slot_of(keys)

    def loss(rates):
        x, u = rates
        listening = radio.ground * 4e4 * np.expm1(x) + radio.compute * x**3
        forwarding = uplink[column.FORWARD] * np.expm1(radio.spread * u)
        return (u * listening + x * forwarding - 2.0 * x * u) / (x + u)

    highest = [min(radio.cpu_rate, np.log1p(peak_snr / 4e4)), uplink[column.TOP_RATE]]
    bounds = [(1e-3, each) for each in highest]
    best = minimize(loss, np.divide(highest, 2), bounds=bounds, tol=1e-15)
    assert np.isclose(best.x, highest).tolist() == [capped, at_top]
    for guess in product([0.0, 1e-3, best.x[0], 0.999 * highest[0], 500.0], [0.0, 1.0], [0.0, 1.0]):
        found = use(guess=guess)
        assert found[column.PROFIT] == pytest.approx(-best.fun, rel=1e-9)
        assert found[:2] == pytest.approx(best.x, rel=1e-4)
        assert found[column.CAPPED] == capped
        assert use(guess=guess, accuracy=0.01)[column.PROFIT] == pytest.approx(-best.fun, rel=1e-5)


@pytest.mark.parametrize("keys", [each[0] for each in SLOTS.values()], ids=SLOTS)
def test_a_slots_derivatives_agree_with_finite_differences(keys):
    use = slot_of(keys)[3]
    here = use()
    by_price = np.subtract(use(price=2.0001), use(price=1.9999)) / 2e-4
    by_distance = np.subtract(use(4e4 + 1), use(4e4 - 1)) / 2
    for name, expected in {
        "LOAD": by_price[column.PROFIT],
        "LOAD_BY_PRICE": by_price[column.LOAD],
        "LOAD_BY_DISTANCE": by_distance[column.LOAD],
        "COST_BY_DISTANCE": -by_distance[column.PROFIT],
        "COST_BY_DISTANCE_TWICE": by_distance[column.COST_BY_DISTANCE],
    }.items():
        assert here[getattr(column, name)] == pytest.approx(expected, rel=1e-5, abs=1e-16), name


@pytest.mark.parametrize("keys", [{}, {"path_loss_exponent": 2.7}, {"ground_channel": "urban"}])
def test_the_effective_distance_is_the_models_with_its_derivatives(keys):
    law = build_problem(Scenario(**keys), NODES).distance_law
    for east in (0.0, 30.0, 180.0, 2500.0):
        squared, step = 100**2 + east**2, 1e-4 * east**2
        value, slope, bend = slot.effective_distance(law_of(law), east, 0.0)
        assert value == pytest.approx(law(squared), rel=1e-10)
        if east:
            below, above = law(squared - step), law(squared + step)
            assert slope == pytest.approx((above - below) / (2 * step), rel=1e-6)
            assert bend == pytest.approx((above + below - 2 * value) / step**2, rel=0.01, abs=1e-10)


WIND = {"wind_mps": 7, "wind_from_deg": 20}
TIGHT = {"battery_j": 15_000, "max_speed_mps": 15, "max_acceleration_mps2": 0.3}
PATHS = {
    "paper": ({}, []),
    "urban, in wind": ({"ground_channel": "urban", **WIND}, []),
    "weak nodes": ({"node_max_power_w": 0.002, "path_loss_exponent": 2.2}, ["CAPPED"]),
    "every limit": (
        {**TIGHT, **WIND, "rest_at_ends": True},
        ["SPEED_PRICE", "BEND_PRICE", "REST_PRICE"],
    ),
    "uncertain wind": ({"battery_j": 15_000, **WIND, "wind_std_mps": 2, "wind_epsilon": 0.05}, []),
}


@pytest.mark.parametrize("on_tour", [False, True])
@pytest.mark.parametrize(("keys", "active"), PATHS.values(), ids=PATHS)
def test_the_newton_system_agrees_with_finite_differences(keys, active, on_tour):
    problem = build_problem(
        Scenario(slots=9, data_mbit=150, max_speed_mps=40).replace(**keys), NODES
    )
    route, random = tour_route(problem) if on_tour else FREE, np.random.default_rng(1)
    if on_tour:
        route = route._replace(fewest_slots=np.ones_like(route.fewest_slots))
    landscape = Landscape(problem, route, 8.0)
    terms, limits = landscape.terms, landscape.penalties(10.0, 300.0)._replace(relaxed=False)
    corners, legs = np.vstack([problem.start, NODES, problem.finish]), [0, 0, 1, 1, 1, 2, 2, 2, 3]
    path = np.column_stack([np.interp(range(10), [0, 2, 5, 8, 9], axis) for axis in corners.T])
    plan = landscape.iterate_of(path, np.array([0, 0, 1, 0, 1, 1, 2, 2, 2]), 10.0)
    # The directions in which each row's unknown moves the path.
    moves = np.eye(20)[2:-2].reshape(16, 10, 2)
    if on_tour:
        plan.leg[:] = legs
        rows = [2 * at for at in range(8) if legs[at] == legs[at + 1]]
        moves = np.array(
            [np.outer(np.eye(10)[r // 2 + 1], route.headings[legs[r // 2]]) for r in rows]
        )
    else:
        rows = list(range(16))
    plan.path[:] += np.tensordot(random.normal(0, 20, len(rows)), moves, 1)
    limits = limits._replace(reserve=reserve_for(problem, plan.path))
    owner = np.pad(plan.served[:-1].repeat(2), BANDS)

    def at(offset):
        moved, system = copied(plan), np.zeros((len(owner), bordered.SYSTEM_COLUMNS))
        moved.path[:] += offset
        softness = allocation.demand_softness(terms, limits)
        cost = flight.fly(terms, limits, moved)
        cost += allocation.allocate(terms, limits, moved, softness, 1e-13)
        newton.assemble(terms, limits, moved, 0.0, system)
        hessian, downhill = dense(system, owner, 3)
        return cost, -downhill[rows], hessian[np.ix_(rows, rows)], moved

    _, gradient, hessian, plan = at(0.0)
    assert all(plan.slots[:, getattr(column, name)].any() for name in active)
    assert plan.score[column.BATTERY_PRICE] > 0 or "battery_j" not in keys
    assert len(limits.reserve.winds) > 1 or "wind_epsilon" not in keys
    for row, move in enumerate(1e-3 * moves):
        above, below = at(move), at(-move)
        slope, curvature = ((above[part] - below[part]) / 2e-3 for part in (0, 1))
        assert slope == pytest.approx(gradient[row], abs=1e-6 * np.abs(gradient).max())
        assert curvature == pytest.approx(hessian[row], abs=1e-5 * np.abs(hessian).max())


@pytest.mark.parametrize("seed", range(5))
def test_cycle_cancelling_finds_the_best_assignment(seed):
    random, first = np.random.default_rng(seed), np.array([0, 0, 1, 1, 2, 2, 2])
    profits, crowding = random.random((7, 3)), random.uniform(0.01, 0.2, 3)

    def worth(served):
        change = np.bincount(served, minlength=3) - np.bincount(first)
        return profits[range(7), served].sum() - crowding @ change**2

    served = first.copy()
    gain = assignment.reassign(profits, served, np.arange(7), crowding, 1e-12)
    best = max(worth(each) for each in product(range(3), repeat=7) if len(set(each)) == 3)
    assert worth(served) == pytest.approx(best) == worth(first) + gain


def test_a_starts_order_is_nearly_the_shortest():
    excess = []
    for seed in range(10):
        points = np.random.default_rng(seed).random((7, 2))

        def length(order, points=points):
            return np.linalg.norm(np.diff(points[[5, *order, 6]], axis=0), axis=1).sum()

        order = restarts.short_order(points, np.array([seed], np.uint64))
        assert sorted(order) == list(range(5))
        excess.append(length(order) / min(map(length, permutations(range(5)))) - 1)
    assert np.mean(excess) < 0.01


def test_the_random_numbers_are_those_of_splitmix64():
    stream = np.zeros(1, np.uint64)
    published = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert [draws.uniform(stream) for _ in published] == [
        (each >> 11) / 2**53 for each in published
    ]
