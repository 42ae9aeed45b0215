"""Fresh iterates: a short way through points near the nodes, with one stretch for each node."""

from math import log1p, sqrt

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.compiled import allocating, entry_point
from ntnrobust.solvers.joint.kernels.draws import Stream, uniform
from ntnrobust.solvers.joint.kernels.records import DEMAND, HIGHEST_RATE, PEAK_SNR, Iterate, Terms
from ntnrobust.solvers.joint.kernels.slot import effective_distance


@allocating
def short_order(points: Floats, random: Stream) -> Ints:
    """The points in the order of a short way from the last but one of them to the last.

    It is built by random insertion, and improved by 2-opt and by inserting each point again.
    """
    count = len(points) - 2
    apart, way = np.zeros((count + 2, count + 2)), np.zeros(count + 2, np.int64)
    for a in range(count + 2):
        for b in range(count + 2):
            east, north = points[a, 0] - points[b, 0], points[a, 1] - points[b, 1]
            apart[a, b] = sqrt(east**2 + north**2)
    sequence = np.zeros(count, np.int64)
    for last in range(count):
        swapped = int(uniform(random) * (last + 1))
        sequence[last] = sequence[swapped]
        sequence[swapped] = last
    way[0], way[1], size = count, count + 1, 2
    for sweep in range(tuning.TOUR_SWEEPS):
        for point in sequence:
            if sweep:
                size = 0
                for other in way:
                    way[size], size = other, size + int(other != point)
            place, least = 1, np.inf
            for at in range(1, size):
                a, b = way[at - 1], way[at]
                if apart[a, point] + apart[point, b] - apart[a, b] < least:
                    place, least = at, apart[a, point] + apart[point, b] - apart[a, b]
            for at in range(size, place, -1):
                way[at] = way[at - 1]
            way[place], size = point, size + 1
        for first in range(1, count):
            for last in range(first + 1, count + 1):
                a, b, c, d = way[first - 1], way[first], way[last], way[last + 1]
                if apart[a, c] + apart[b, d] < apart[a, b] + apart[c, d]:
                    for step in range((last + 1 - first) // 2):
                        way[first + step], way[last - step] = way[last - step], way[first + step]
    return way[1:-1]


@entry_point
def restart(terms: Terms, random: Stream, usual: float, scatter: float, iterate: Iterate) -> None:
    """Sets the schedule and the path between its ends.

    Each point lies between its node and the nodes' centre, at a share of the way that varies by
    `scatter` about the `usual` one.
    """
    nodes, usable, path = terms.nodes, terms.usable, iterate.path
    count, slots = len(nodes), len(iterate.served)
    points, centre, need = np.zeros((count + 2, 2)), np.zeros(2), np.zeros(count)
    for axis in range(2):
        points[count, axis], points[count + 1, axis] = path[0, axis], path[slots, axis]
        for node in range(count):
            centre[axis] += nodes[node, axis] / count
    common, total = usual - scatter * (uniform(random) - tuning.START_SKEW), 0.0
    for node in range(count):
        share = min(common + scatter * (uniform(random) - 0.5), 1.0)
        for axis in range(2):
            points[node, axis] = centre[axis] + share * (nodes[node, axis] - centre[axis])
        east, north = points[node, 0] - nodes[node, 0], points[node, 1] - nodes[node, 1]
        distance = effective_distance(terms.law, east, north)[0]
        collector = min(nodes[node, HIGHEST_RATE], log1p(nodes[node, PEAK_SNR] / distance))
        need[node] = nodes[node, DEMAND] / collector
        total += need[node]
    order = short_order(points, random)

    # Each node gets one slot, and a part of the others in proportion to its need.
    place, ideal, waypoint, last = 0, 0.0, 0, count
    for rank in range(count + 1):
        node, middle = count + 1, slots
        if rank < count:
            node = order[rank]
            ideal += need[node] / total * (len(usable) - count)
            end = round(ideal) + rank + 1
            for slot in usable[place:end]:
                iterate.served[slot] = node
            place, middle = end, min(usable[(place + end - 1) // 2] + 1, slots - 1)
        for step in range(1, middle - waypoint + 1):
            for axis in range(2):
                left = (middle - waypoint - step) / (middle - waypoint)
                path[waypoint + step, axis] = points[node, axis] + left * (
                    points[last, axis] - points[node, axis]
                )
        waypoint, last = middle, node
