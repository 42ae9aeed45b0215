"""One method of each kind, to copy from. `study.toml` beside this file uses them all."""

import numpy as np
from scipy import stats

import ntnrobust


def backoff(scenario, epsilon, decibels=0.4):
    """A scheme: equal weights, and a fixed margin whatever the errors are."""
    beam = np.ones(scenario.antennas) / np.sqrt(scenario.antennas)
    return ntnrobust.Link(scenario.antennas * 10 ** (-decibels / 10), beam)


def straight(problem, link, rng):
    """A solver: fly from start to finish at a steady speed."""
    path = np.linspace(problem.start, problem.finish, problem.slots + 1)
    return ntnrobust.complete_design(problem, link, path)


def circle(problem, link, rng, bulge=0.6):
    """A solver: fly the circle through start, finish and a point among the nodes.

    That point lies `bulge` times as far from the middle of the ends as the far side of the nodes.
    """
    start, finish = complex(*problem.start), complex(*problem.finish)
    nodes, middle = problem.node_position @ [1, 1j], (start + finish) / 2
    ahead = (finish - start) * 1j if finish != start else nodes.mean() - middle
    ahead /= abs(ahead)
    depth = ((nodes - middle) / ahead).real
    if depth.mean() < 0:
        ahead, depth = -ahead, -depth
    height = max(bulge * depth.max(), 1.0)
    radius = height / 2 + abs(finish - start) ** 2 / (8 * height)
    centre = middle + (height - radius) * ahead
    half_turn = np.angle((start - centre) / ahead)
    points = centre + radius * ahead * np.exp(
        1j * np.linspace(half_turn, -half_turn, problem.slots + 1)
    )
    return ntnrobust.complete_design(problem, link, np.column_stack([points.real, points.imag]))


def laplace(deviation):
    """An error law with longer tails than the normal one, and the same standard deviation."""
    return stats.laplace(scale=deviation / np.sqrt(2))


def clusters(rng, nodes, area_m, groups=3, spread_m=60):
    """A topology generator: nodes scattered around a few random centres."""
    centres = rng.uniform(0, area_m, (groups, 2))
    return centres[rng.integers(groups, size=nodes)] + rng.normal(0, spread_m, (nodes, 2))
