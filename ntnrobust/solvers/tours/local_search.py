"""A short path through many points: 2-opt and Or-opt moves, restarted by small random kicks."""

from collections.abc import Iterable

import numpy as np

from ntnrobust.model.arrays import Floats

NEIGHBOURS = 8
LONGEST_SHIFT = 3  # points that one Or-opt move carries
KICKS = 150  # or one per point, if that is more
KICK_SPAN = 50  # a kick stays local, so that repairing it is cheap


def short_path(distance: Floats) -> list[int]:
    """All points in order, from the first to the last. It depends on the distances alone."""
    count = len(distance)
    search = _Search(distance)
    search.descend(range(count))
    best, shortest = search.path[:], search.length
    generator = np.random.default_rng(0)
    span = min(KICK_SPAN, count - 1)
    for draws in generator.random((max(KICKS, count), span + 1)):
        cuts = 1 + int(draws[0] * (count - span)) + np.sort(np.argsort(draws[1:])[:3])
        search.descend(search.swap_stretches(*cuts.tolist()))
        if search.length < shortest - search.least_gain:
            best, shortest = search.path[:], search.length
        else:
            search.rewrite(0, best)
            search.length = shortest
    return best


def _nearest_neighbour_path(distance: Floats) -> list[int]:
    path, waiting = [0], list(range(1, len(distance) - 1))
    while waiting:
        path.append(waiting.pop(int(np.argmin(distance[path[-1], waiting]))))
    return [*path, len(distance) - 1]


class _Search:
    """A path with fixed ends. A move returns the points whose edges it changed."""

    def __init__(self, distance: Floats) -> None:
        # Lists, because reading single entries of an array is several times slower.
        self.distance = distance.tolist()
        apart = distance + np.diag(np.full(len(distance), np.inf))
        self.nearest = np.argsort(apart, axis=1, kind="stable")[:, :NEIGHBOURS].tolist()
        self.least_gain = 1e-10 * float(distance.max())  # so that rounding cannot cycle
        self.path = _nearest_neighbour_path(distance)
        self.place = np.argsort(self.path).tolist()
        self.length = float(distance[self.path[:-1], self.path[1:]].sum())

    def rewrite(self, first: int, points: list[int]) -> None:
        self.path[first : first + len(points)] = points
        for place, point in enumerate(points, first):
            self.place[point] = place

    def descend(self, points: Iterable[int]) -> None:
        """Makes moves around these points, and around those that they touch, until none helps."""
        waiting = dict.fromkeys(points)
        while waiting:
            point, _ = waiting.popitem()
            waiting.update(dict.fromkeys(self._reverse(point) or self._shift(point)))

    def swap_stretches(self, first: int, second: int, end: int) -> list[int]:
        """The double-bridge kick: two adjacent stretches change places."""
        path, distance = self.path, self.distance
        a, b, c, d, e, f = touched = [path[at + i] for at in (first, second, end) for i in (-1, 0)]
        self.length += distance[a][d] + distance[e][b] + distance[c][f]
        self.length -= distance[a][b] + distance[c][d] + distance[e][f]
        self.rewrite(first, path[second:end] + path[first:second])
        return touched

    def _reverse(self, a: int) -> list[int]:
        """2-opt: edges a–b and c–d become a–c and b–d."""
        path, distance, here = self.path, self.distance, self.place[a]
        for step in (1, -1):
            if not 0 <= here + step < len(path):
                continue
            b = path[here + step]
            for c in self.nearest[a]:
                there, saved = self.place[c], distance[a][b] - distance[a][c]
                if saved <= 0:
                    break
                if not 0 <= there + step < len(path):
                    continue
                d = path[there + step]
                gain = saved + distance[c][d] - distance[b][d]
                if gain > self.least_gain:
                    first, end = (at + (step > 0) for at in sorted((here, there)))
                    self.rewrite(first, path[first:end][::-1])
                    self.length -= gain
                    return [a, b, c, d]
        return []

    def _shift(self, a: int) -> list[int]:
        """Or-opt: the stretch a…z goes between c and d, with a next to c."""
        path, distance, here = self.path, self.distance, self.place[a]
        for far in range(here - LONGEST_SHIFT + 1, here + LONGEST_SHIFT):
            first, last = (here, far) if here < far else (far, here)
            if first < 1 or last > len(path) - 2:
                continue
            before, after, z = path[first - 1], path[last + 1], path[far]
            freed = distance[before][path[first]] + distance[path[last]][after]
            freed -= distance[before][after]
            for c in self.nearest[a]:
                there, saved = self.place[c], freed - distance[a][c]
                if saved <= 0:
                    break
                for beside in (there + 1, there - 1):
                    if first <= there <= last or first <= beside <= last:
                        continue
                    if not 0 <= beside < len(path):
                        continue
                    d = path[beside]
                    gain = saved + distance[c][d] - distance[z][d]
                    if gain > self.least_gain:
                        flip = (here == first) != (there < beside)
                        self._move(first, last + 1, max(there, beside), flip)
                        self.length -= gain
                        return [a, z, c, d, before, after]
        return []

    def _move(self, first: int, end: int, target: int, flip: bool) -> None:
        stretch = self.path[first:end][:: -1 if flip else 1]
        if target < first:
            self.rewrite(target, stretch + self.path[target:first])
        else:
            self.rewrite(first, self.path[end:target] + stretch)
