from itertools import permutations

import numpy as np
import pytest

from ntnrobust.solvers.tours import shortest_order
from ntnrobust.solvers.tours.local_search import short_path
from ntnrobust.solvers.tours.order import least_length


def length(*parts):
    return np.linalg.norm(np.diff(np.vstack(parts), axis=0), axis=1).sum()


@pytest.mark.parametrize("count", range(1, 8))
def test_the_order_is_the_best_of_all_permutations(count):
    start, finish, *nodes = np.random.default_rng(count).random((count + 2, 2))
    best = min(length(start, order, finish) for order in permutations(nodes))
    order = shortest_order(start, nodes, finish)
    assert sorted(order) == list(range(count))
    assert length(start, np.array(nodes)[order], finish) == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_the_local_search_finds_the_exact_length_for_twelve_nodes(seed):
    points = np.random.default_rng(seed).random((14, 2))
    start, nodes, finish = points[0], points[1:-1], points[-1]
    exact = length(start, nodes[shortest_order(start, nodes, finish)], finish)
    path = short_path(np.linalg.norm(points[:, None] - points, axis=2))
    assert (path[0], path[-1]) == (0, 13)
    assert length(points[path]) == pytest.approx(exact, rel=1e-12)


def test_a_shuffled_grid_is_toured_within_two_percent_of_its_known_optimum():
    grid = np.array([[x, y] for x in range(10) for y in range(10)], dtype=float)
    nodes = np.random.default_rng(0).permutation(grid)
    order = shortest_order([0, 0], nodes, [0, 0])
    assert sorted(order) == list(range(100))
    assert length([0, 0], nodes[order], [0, 0]) <= 102


@pytest.mark.parametrize("count", [5, 13, 60])
def test_coincident_nodes_on_a_line_are_passed_in_order(count):
    nodes = np.random.default_rng(1).integers(0, 4, count)[:, None] * [1.0, 0.0]
    order = shortest_order([-1, 0], nodes, [5, 0])
    assert sorted(order) == list(range(count))
    assert length([-1, 0], nodes[order], [5, 0]) == pytest.approx(6)


def test_a_caller_cannot_spoil_the_cached_order():
    nodes = [[2, 0], [1, 0]]
    shortest_order([0, 0], nodes, [3, 0])[:] = 7
    assert shortest_order([0, 0], nodes, [3, 0]).tolist() == [1, 0]


@pytest.mark.parametrize("seed", range(12))
def test_the_lower_bound_is_below_the_shortest_way_and_near_it(seed):
    points = np.random.default_rng(seed).uniform(0, 1000, (12, 2))
    start, nodes, finish = points[0], points[2:], points[seed % 2]
    way = np.vstack([start, nodes[shortest_order(start, nodes, finish)], finish])
    shortest = np.linalg.norm(np.diff(way, axis=0), axis=1).sum()
    assert 0.95 * shortest < least_length(start, nodes, finish) <= shortest * (1 + 1e-12)


@pytest.mark.parametrize("count", [6, 30])
def test_a_round_trip_does_not_depend_on_how_the_nodes_are_listed(count):
    nodes = np.random.default_rng(count).uniform(0, 1000, (count, 2))
    first, second = (each[shortest_order([0, 0], each, [0, 0])] for each in (nodes, nodes[::-1]))
    assert np.array_equal(first, second)
