"""The effective squared distance D(s), at which free space loses what a design counts on.

With D(s) in place of the squared slant distance s, every free-space formula holds outdoors.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats
from ntnrobust.model.ground import (
    corner_distances,
    counted_loss_db,
    isotropic,
    path_loss_db,
    quantile_between,
)
from ntnrobust.model.world import GroundChannel

STEP = 0.008  # between knots, in ln r²; a cliff becomes a ramp of three steps
TIP = 0.002  # r₀/H: the kink above a node is rounded off by taking √(r² + r₀²) for r
FARTHEST_M = 1e8
FIRST_STRIDE = 128  # the quantile is first found at every so many knots
INTERPOLATION_TOLERANCE_DB = 5e-4  # under position error, knots are added until it is this good
# Added to the loss for numerical error: to a formula, to a quantile, and to an interpolated one.
SPARE_DB = 1e-7, 3e-4, 2e-3
PER_DB = np.log(10) / 10

# From four coefficients of a uniform cubic B-spline to those of 1, t, t² and t³.
_TO_POWERS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6


@dataclass(frozen=True, eq=False)
class DistanceLaw:
    """D(s): it has two continuous derivatives, and is never below the exact law.

    It never falls, unless the antennas have a pattern.

    Without a table, D = factor·s. Otherwise ln D is a cubic spline in
    x = (ln(s − shift) − first)/step, and row i of `table` has its coefficients in powers of x − i.
    The last row holds for all that lies beyond it.
    """

    altitude: float
    factor: float = 1.0
    table: Floats = field(default_factory=lambda: np.empty((0, 4)), repr=False)
    shift: float = 0.0
    first: float = 0.0
    step: float = 1.0
    floor: Floats = field(default_factory=lambda: np.empty(0), repr=False)  # see `lower_bound`

    @property
    def uniform(self) -> bool:
        """Whether the loss beyond free space is the same at every distance."""
        return len(self.table) == 0

    def __call__(self, squared_distance: ArrayLike) -> Floats:
        if self.uniform:
            return np.multiply(self.factor, squared_distance)
        place = self._place(np.subtract(squared_distance, self.shift)).clip(min=0)
        row = np.fmin(place, len(self.table) - 1).astype(int)
        t, (c0, c1, c2, c3) = place - row, np.moveaxis(self.table[row], -1, 0)
        return np.exp(c0 + t * (c1 + t * (c2 + t * c3)))

    def lower_bound(self, squared_distance: ArrayLike) -> Floats:
        """Never above the exact law at this or any greater distance, as a proof needs it."""
        if self.uniform:
            return self(squared_distance)
        place = self._place(np.subtract(squared_distance, self.altitude**2))
        return self.floor[(place + 1).clip(0, len(self.floor) - 1).astype(int)]

    def _place(self, squared: Floats) -> Floats:
        return (np.log(np.maximum(squared, 1e-300)) - self.first) / self.step


def is_uniform(channel: GroundChannel, epsilon: float | None) -> bool:
    """Whether the loss counted on, beyond free space, is the same at every distance."""
    misplaced = epsilon is not None and channel.position_std_m > 0
    is_free = channel.blockage is None and channel.path_loss_exponent == 2
    return is_free and not misplaced and not channel.elevation_gain


@lru_cache(maxsize=128)
def distance_law(channel: GroundChannel, altitude: float, epsilon: float | None) -> DistanceLaw:
    """The law for the loss that `counted_loss_db` gives."""
    if is_uniform(channel, epsilon):
        overhead = counted_loss_db(channel, altitude, epsilon, 0.0)
        factor = float(np.exp(PER_DB * (overhead - path_loss_db(channel, altitude, 0.0))))
        return DistanceLaw(altitude, factor)

    tip = TIP * altitude
    first = 2 * np.log(tip)
    strides = np.ceil((2 * np.log(FARTHEST_M) - first) / STEP / FIRST_STRIDE)
    distance = np.exp((first + STEP * np.arange(-1, strides * FIRST_STRIDE)) / 2)
    plain = isotropic(channel)
    if epsilon is None:
        loss, spare = counted_loss_db(plain, altitude, None, distance), SPARE_DB[0]
    elif channel.position_std_m == 0:
        loss, spare = _quantiles(plain, altitude, epsilon, distance), SPARE_DB[1]
    else:
        loss, spare = _interpolated_quantiles(plain, altitude, epsilon, distance), SPARE_DB[2]
    coefficients = _upper_spline(PER_DB * (loss + spare))
    least = np.append(counted_loss_db(plain, altitude, epsilon, 0.0), loss[1:]) - spare
    if channel.elevation_gain:
        added = _pattern_loss(channel, altitude, epsilon, distance, loss)
        corners = corner_distances(channel, altitude)
        coefficients += PER_DB * _lifted_spline(added, distance, corners)[: len(coefficients)]
        values = added(np.append(0, distance[1:]))
        least += values - 2 * sliding_window_view(np.pad(abs(np.diff(values)), (1, 2)), 3).max(1)
        least = np.minimum.accumulate(least[::-1])[::-1]
    table = sliding_window_view(coefficients, 4) @ _TO_POWERS
    table[-1, 2:] = 0
    floor = np.exp(PER_DB * least)
    table.flags.writeable = floor.flags.writeable = False
    shift = altitude**2 - tip**2
    return DistanceLaw(altitude, 1.0, table, shift, float(first), STEP, floor)


def _pattern_loss(
    channel: GroundChannel, altitude: float, epsilon: float | None, distance: Floats, loss: Floats
) -> Callable[[Floats], Floats]:
    """What the antennas' pattern adds at any distance to `loss`, that without it at the knots."""
    if epsilon is None or channel.position_std_m == 0:
        return lambda at: -channel.antenna_gain_db(altitude, at)
    added = _interpolated_quantiles(channel, altitude, epsilon, distance) - loss
    return lambda at: np.interp(at, distance, added)


def _lifted_spline(added: Callable[[Floats], Floats], distance: Floats, corners: Floats) -> Floats:
    """Coefficients of a cubic B-spline that lies just above a function that may rise and fall.

    They begin as its values at the knots. Each is then lifted by the most that the spline falls
    short within its reach. `corners` are the distances at which the function's slope jumps.
    """
    tip = distance[1]

    def at(place: Floats) -> Floats:
        rounded = tip * np.exp(STEP * (place - 1) / 2)  # which stands for a distance a little less
        return np.maximum(added(rounded), added(np.sqrt(np.maximum(rounded**2 - tip**2, 0))))

    values = at(np.arange(len(distance) + 0.0))
    kinks = 1 + 2 * np.log(np.append(corners, np.hypot(corners, tip)).clip(min=tip) / tip) / STEP
    places = np.concatenate([np.arange(1, len(values) - 2, 1 / 8), kinks])
    places = places[places < len(values) - 2]
    rows = places.astype(int) - 1
    powers = (sliding_window_view(values, 4) @ _TO_POWERS)[rows].T
    short = np.zeros(len(values) - 3)
    spline = np.polynomial.polynomial.polyval(places % 1, powers, tensor=False)
    np.maximum.at(short, rows, at(places) - spline)
    return values + 1.1 * sliding_window_view(np.pad(short, 3), 4).max(axis=1) + SPARE_DB[0]


def _quantiles(channel: GroundChannel, altitude: float, epsilon: float, distance: Floats) -> Floats:
    """The loss counted on at rising distances. That at a few of them brackets all the others."""
    few = counted_loss_db(channel, altitude, epsilon, distance[::FIRST_STRIDE])
    gap = np.minimum(np.arange(len(distance)) // FIRST_STRIDE, len(few) - 2)
    loss = quantile_between(channel, altitude, epsilon, distance, few[gap], few[gap + 1])
    return np.maximum.accumulate(loss)


def _interpolated_quantiles(
    channel: GroundChannel, altitude: float, epsilon: float, distance: Floats
) -> Floats:
    """The same where each takes a quadrature: gaps are halved until interpolation fills them."""
    from scipy.interpolate import PchipInterpolator  # slow to import

    knots = np.arange(len(distance))
    loss, known = np.empty(len(knots)), knots % FIRST_STRIDE == 0
    loss[known] = counted_loss_db(channel, altitude, epsilon, distance[known])
    free, half = path_loss_db(channel, altitude, distance), FIRST_STRIDE // 2

    def interpolated() -> Floats:
        return free + PchipInterpolator(knots[known], (loss - free)[known])(knots)

    loss[~known] = 0
    middles = knots[half::FIRST_STRIDE]
    missed_before = np.ones(len(middles), bool)
    while half and len(middles):
        guess, below, above = interpolated()[middles], loss[middles - half], loss[middles + half]
        at = channel, altitude, epsilon, distance[middles]
        rises = not channel.elevation_gain  # and so its neighbours bracket a loss
        loss[middles] = quantile_between(*at, below, above) if rises else counted_loss_db(*at)
        known[middles], half = True, half // 2
        # A guess can be right by chance, so a gap is closed only by two right ones in a row.
        missed = np.abs(loss[middles] - guess) > INTERPOLATION_TOLERANCE_DB
        reopened = missed | missed_before
        middles = np.add.outer(middles[reopened], [-half, half]).ravel()
        missed_before = missed[reopened].repeat(2)
    return interpolated() if channel.elevation_gain else np.maximum.accumulate(interpolated())


def _upper_spline(values: Floats) -> Floats:
    """Coefficients of a cubic B-spline that lies just above a rising function with these values.

    With the values themselves (Schoenberg's approximation), it falls short where the function is
    concave. With those of two knots later, it is above any rising function, even at a cliff. Each
    coefficient goes four times as far from the first to the second as the knots near it need.
    """

    def at_knots(coefficients: Floats) -> Floats:
        return np.convolve(coefficients, [1 / 6, 4 / 6, 1 / 6], "valid")

    own, rise = values[:-2], values[2:] - values[:-2]
    needed = (own[1:-1] - at_knots(own)) / np.maximum(at_knots(rise), 1e-300)
    share = sliding_window_view(np.pad(needed, 3), 5).max(axis=1)
    return np.maximum.accumulate(own + (4 * share).clip(0, 1) * rise)
