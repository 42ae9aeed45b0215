"""Where the waypoints may lie, and first iterates for a route that is not free."""

from functools import lru_cache

import numpy as np
from numpy.random import Generator

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.design import Design
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.joint.kernels.records import DEMAND, HIGHEST_RATE, PEAK_SNR, Route, Terms
from ntnrobust.solvers.joint.terms import effective_distances, senders
from ntnrobust.solvers.tours import (
    cheapest_leg_slots,
    fewest_leg_slots,
    leg_lengths,
    paced_leg_slots,
    tour_corners,
)

FREE = Route(True, np.empty((0, 2)), np.empty(0, np.int64))
PINNED = FREE._replace(free=False)


@lru_cache(maxsize=8)
def tour_route(problem: Problem) -> Route:
    legs = np.diff(tour_corners(problem), axis=0)
    if len(legs) == 0:  # the UAV hovers
        return PINNED
    headings = legs / np.linalg.norm(legs, axis=1, keepdims=True)
    return Route(False, headings, fewest_leg_slots(problem))


def straight_path(problem: Problem) -> Floats:
    path = problem.start + np.arange(problem.slots + 1)[:, None] * (
        (problem.finish - problem.start) / problem.slots
    )
    path[-1] = problem.finish
    return path


def retimed(problem: Problem, design: Design) -> tuple[Floats, Ints]:
    """The design's path and schedule in another number of slots. Each node keeps one, if it can."""
    before = len(design.served_node)
    times = np.linspace(0, before, problem.slots + 1)
    path = np.column_stack(
        [np.interp(times, np.arange(before + 1), at) for at in design.position.T]
    )
    served = design.served_node[(np.rint(times[1:]) - 1).clip(0).astype(int)]
    usable = np.flatnonzero(problem.satellite_gain)
    for node in np.setdiff1d(senders(problem), served[usable]):
        spare = usable[np.bincount(served[usable])[served[usable]] > 1]
        wanted = 1 + np.argmax(design.offloaded_bits * (design.served_node == node))
        if len(spare):
            served[spare[np.abs(times[spare + 1] - wanted).argmin()]] = node
    return path, served


def steady_tour(problem: Problem, number: int, random: Generator) -> tuple[Floats, Ints]:
    """Waypoints at a steady speed on each leg, and each slot's leg. `number` counts the starts."""
    fewest = fewest_leg_slots(problem)
    if number == 0:
        limited = np.isfinite(problem.max_acceleration)
        counts = paced_leg_slots(problem) if limited else cheapest_leg_slots(problem)
    else:
        weights = random.random(len(fewest)) if number > 1 else np.ones(len(fewest))
        spare = np.cumsum(weights) / weights.sum() * (problem.slots - fewest.sum())
        counts = fewest + np.diff(spare.round(), prepend=0).astype(np.int64)
    arrivals, times = np.append(0, np.cumsum(counts)), np.arange(problem.slots + 1)
    path = np.column_stack([np.interp(times, arrivals, axis) for axis in tour_corners(problem).T])
    return path, np.repeat(np.arange(len(counts)), counts)


def legs_along(problem: Problem, path: Floats) -> Ints | None:
    """The leg that each slot flies; None unless the path has the tour's corners as waypoints."""
    lengths, steps = leg_lengths(problem), np.linalg.norm(np.diff(path, axis=0), axis=1)
    if len(lengths) == 0:
        return None if steps.any() else np.zeros(len(steps), np.int64)
    flown = np.append(0, np.cumsum(steps))
    arrivals = np.abs(flown - np.cumsum(lengths)[:, None]).argmin(axis=1)
    arrivals[-1], tolerance = len(steps), 1e-5 * lengths.sum()
    counts = np.diff(arrivals, prepend=0)
    if counts.min() < 1 or np.abs(path[arrivals] - tour_corners(problem)[1:]).max() > tolerance:
        return None
    return np.repeat(np.arange(len(counts)), counts)


def schedule_along(problem: Problem, terms: Terms, path: Floats) -> Ints:
    """One stretch per node, in the order in which the path passes them, as long as each needs."""
    nodes, usable = terms.nodes, terms.usable
    distance = np.sum((path[usable + 1, None] - nodes[:, :2]) ** 2, axis=2)
    order = distance.argmin(axis=0).argsort(kind="stable")
    snr = nodes[:, PEAK_SNR] / effective_distances(problem, distance.min(axis=0))
    need = (nodes[:, DEMAND] / np.minimum(nodes[:, HIGHEST_RATE], np.log1p(snr)))[order]
    spare = (np.cumsum(need) / need.sum() * (len(usable) - len(nodes))).round().astype(np.int64)
    served = np.zeros(len(path) - 1, np.int64)
    served[usable] = order.repeat(1 + np.diff(spare, prepend=0))
    return served
