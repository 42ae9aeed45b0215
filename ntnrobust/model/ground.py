"""The exact law of the ground link's loss: distance, blockage, shadowing, fading and position.

A loss here is in dB below the gain at 1 m, so it includes the path loss. Distances are horizontal,
from a node's listed place.
"""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import i0e, ndtr, ndtri

from ntnrobust.model.arrays import Floats
from ntnrobust.model.world import GroundChannel

# Normal scores beyond this have a chance of 1e-17, far below the smallest target.
MAX_SCORE = 8.5
QUANTILE_TOLERANCE_DB = 1e-6
_gauss_legendre = lru_cache(np.polynomial.legendre.leggauss)


def is_random(channel: GroundChannel) -> bool:
    """Whether the loss at a given distance differs from flight to flight."""
    fades = channel.rician_k_db is not None
    return bool(channel.blockage or fades or channel.shadowing_db or channel.position_std_m)


def path_loss_db(channel: GroundChannel, altitude: float, distance: ArrayLike) -> Floats:
    """The loss of the distance, less the antennas' gain at its elevation."""
    loss = 5 * channel.path_loss_exponent * np.log10(altitude**2 + np.square(distance))
    return loss - channel.antenna_gain_db(altitude, distance) if channel.elevation_gain else loss


def isotropic(channel: GroundChannel) -> GroundChannel:
    """Without the antennas' pattern, so that the loss never falls with distance."""
    return replace(channel, elevation_gain=())


def counted_loss_db(
    channel: GroundChannel, altitude: float, epsilon: float | None, distance: ArrayLike
) -> Floats:
    """The loss that a design counts on: that exceeded with the chance `epsilon`.

    Without `epsilon`, it is the path loss and the mean loss of blockage, in dB.
    """
    distance = np.asarray(distance, dtype=float)
    if epsilon is None or not is_random(channel):
        states = _states(channel, altitude, distance)
        return path_loss_db(channel, altitude, distance) + sum(p * db for p, db, _ in states)
    reach = MAX_SCORE * channel.position_std_m
    states = _states(channel, altitude, distance)
    extremes = [db + _scatter(k, channel.shadowing_db)[0][[0, -1]] for _, db, k in states]
    plain, gains = isotropic(channel), [gain for _, gain in channel.elevation_gain] or [0.0]
    low = path_loss_db(plain, altitude, np.maximum(distance - reach, 0)) + np.min(extremes)
    high = path_loss_db(plain, altitude, distance + reach) + np.max(extremes)
    low, high = low - max(gains), high - min(gains)
    return quantile_between(channel, altitude, epsilon, distance, low, high)


def quantile_between(
    channel: GroundChannel,
    altitude: float,
    epsilon: float,
    distance: Floats,
    low: Floats,
    high: Floats,
) -> Floats:
    """The loss exceeded with the chance `epsilon`, given bounds on it. It errs upwards.

    This is the Illinois method on the normal score of the chance, which is nearly linear in dB.
    Every third step bisects, since without fading and shadowing the chance is a staircase.
    """
    shape, distance = distance.shape, distance.ravel()

    def surplus(loss: Floats, at: Floats) -> Floats:
        chance = outage_chance(channel, altitude, at, loss).clip(1e-20, 1 - 1e-12)
        return ndtri(chance) - ndtri(epsilon)

    close = QUANTILE_TOLERANCE_DB
    ends = np.array([np.ravel(low) - close, np.ravel(high) + close])
    values = np.array([surplus(end, distance) for end in ends])
    moved = np.full(len(distance), -1)
    for step in range(1, 200):
        (left,) = np.nonzero(ends[1] - ends[0] > 2 * close)
        if len(left) == 0:
            break
        (below, above), (over, under) = ends[:, left], values[:, left]
        share = over / np.maximum(over - under, 1e-300) if step % 3 else 0.5
        loss = (below + share * (above - below)).clip(below + close, above - close)
        value = surplus(loss, distance[left])
        side = (value <= 0).astype(int)
        values[1 - side, left] *= np.where(moved[left] == side, 0.5, 1.0)
        ends[side, left], values[side, left], moved[left] = loss, value, side
    return ends[1].reshape(shape)


def outage_chance(
    channel: GroundChannel, altitude: float, distance: ArrayLike, loss_db: ArrayLike
) -> Floats:
    """The chance that a slot at this distance loses more than `loss_db`."""
    distance, loss = np.broadcast_arrays(np.asarray(distance, float), np.asarray(loss_db, float))
    total = np.zeros(loss.shape)
    for number, (chance, extra, k_db) in enumerate(_states(channel, altitude, distance)):
        margin_db = loss - extra
        if channel.position_std_m == 0:
            margin_db = margin_db - path_loss_db(channel, altitude, distance)
            total += chance * _exceedance(k_db, channel.shadowing_db, margin_db)
            continue
        real, weight = _real_distances(channel, altitude, distance, margin_db)
        weight *= _states(channel, altitude, real)[number][0]
        margin_db = margin_db[..., None] - path_loss_db(channel, altitude, real)
        total += np.sum(weight * _exceedance(k_db, channel.shadowing_db, margin_db), axis=-1)
    return total


def _states(
    channel: GroundChannel, altitude: float, distance: Floats
) -> list[tuple[Floats | float, float, float | None]]:
    """The chance, the loss and the Rician factor, in dB, of a clear line and of a blocked one."""
    blockage, k_db = channel.blockage, channel.rician_k_db
    if blockage is None:
        return [(1.0, 0.0, k_db)]
    clear = blockage.clear_chance(np.degrees(np.arctan2(altitude, distance)))
    rayleigh = None if k_db is None else -np.inf
    return [(clear, blockage.los_loss_db, k_db), (1 - clear, blockage.blocked_loss_db, rayleigh)]


def _real_distances(
    channel: GroundChannel, altitude: float, distance: Floats, loss: Floats
) -> tuple[Floats, Floats]:
    """Gauss–Legendre nodes and weights, along a new axis, for the Rice law of the real distance.

    The range is split where the path loss reaches `loss`, since the integrand may jump there.
    The variable is asinh(r/H), in which elevation and path loss are smooth at any deviation.
    """
    std = channel.position_std_m
    # The wider the error, the smaller the part of its range in which the elevation changes.
    nodes, weights = _gauss_legendre(int(np.clip(24 + 40 * np.log(2 * std / altitude), 24, 200)))
    near, far = np.maximum(distance - 6 * std, 0), distance + MAX_SCORE * std
    splits = [each.clip(near, far) for each in _crossings(channel, altitude, loss)]
    edges = np.arcsinh(np.stack([near, *splits, far], axis=-1) / altitude)
    half = np.diff(edges)[..., None] / 2
    shape = (*distance.shape, (1 + len(splits)) * len(nodes))
    variable = (edges[..., :-1, None] + half * (1 + nodes)).reshape(shape)
    real = altitude * np.sinh(variable)
    weight = (half * weights).reshape(shape) * altitude * np.cosh(variable) / std
    return real, weight * _rice_density(real / std, distance[..., None] / std)


def _crossings(channel: GroundChannel, altitude: float, loss: Floats) -> list[Floats]:
    """The distance at which the path loss is this, in each range where it only rises or falls."""
    if channel.elevation_gain:
        parts = _monotone_parts(channel, altitude)
        return [altitude * np.sinh(np.interp(loss, *part)) for part in parts]
    squared = 10 ** np.minimum(loss / (5 * channel.path_loss_exponent), 100)
    return [np.sqrt(np.maximum(squared - altitude**2, 0))]


@lru_cache(maxsize=32)
def _monotone_parts(channel: GroundChannel, altitude: float) -> list[tuple[Floats, Floats]]:
    """For each such range: rising losses, and the asinh(r/H) of each."""
    kinks = np.arcsinh(corner_distances(channel, 1.0))
    variable = np.unique(np.concatenate([np.linspace(0, 20, 100_001), kinks]).round(9))
    loss = path_loss_db(channel, altitude, altitude * np.sinh(variable))
    turns = 1 + np.flatnonzero(np.diff(np.diff(loss) > 0))
    parts = [np.arange(a, b + 1) for a, b in pairwise([0, *turns, len(loss) - 1])]
    parts = [each if loss[each[0]] < loss[each[-1]] else each[::-1] for each in parts]
    return [(loss[each], variable[each]) for each in parts]


def corner_distances(channel: GroundChannel, altitude: float) -> Floats:
    """The horizontal distances of the points of the antennas' pattern."""
    degrees = np.array([each for each, _ in channel.elevation_gain if each > 1e-4])
    return altitude / np.tan(np.radians(degrees))


def _rice_density(length: Floats, offset: Floats | float) -> Floats:
    """Of the length of a vector that is `offset` long plus a standard normal error on each axis."""
    return length * np.exp(-0.5 * (length - offset) ** 2) * i0e(length * offset)


def _exceedance(k_db: float | None, shadowing_db: float, loss: Floats) -> Floats:
    """The chance that shadowing and fading together lose more than `loss` dB."""
    if k_db is None and shadowing_db == 0:
        return (loss < 0).astype(float)
    return ndtr(-np.interp(loss, *_scatter(k_db, shadowing_db)))


@lru_cache(maxsize=64)
def _scatter(k_db: float | None, shadowing_db: float) -> tuple[Floats, Floats]:
    """Rising losses of shadowing and fading together, and the normal score of each."""
    if k_db is None:
        scores = np.array([-MAX_SCORE, MAX_SCORE])
        return shadowing_db * scores, scores
    fades, fade_scores = _fading(k_db)
    if shadowing_db == 0:
        return fades, fade_scores
    # The loss is a function of two normal scores. Turned by 45°, it rises along one axis, and its
    # level lines have slopes within ±1. So the trapezoidal rule across is accurate, however
    # unequal the two parts are.
    along, across = np.linspace(-MAX_SCORE, MAX_SCORE, 1701), np.linspace(-7, 7, 29)[:, None]
    fade = np.interp((along + across) / np.sqrt(2), fade_scores, fades)
    rows = fade + shadowing_db * (along - across) / np.sqrt(2)
    losses, weights = rows[len(rows) // 2], np.exp(-0.5 * across[:, 0] ** 2)
    chance = weights @ ndtr([-np.interp(losses, row, along) for row in rows]) / weights.sum()
    return losses, -ndtri(chance.clip(max=1 - 1e-15))


def _fading(k_db: float) -> tuple[Floats, Floats]:
    """Rising losses of Rician fading with mean gain 1, and the normal score of each."""
    offset = np.sqrt(2 * 10 ** (k_db / 10))
    amplitude = np.geomspace(max(offset - MAX_SCORE - 1, 1e-9), offset + 6.5, 20_000)
    density = amplitude * _rice_density(amplitude, offset)
    weaker = np.cumsum(density[1:] + density[:-1])
    losses = -10 * np.log10(amplitude[1:] ** 2 / (2 + offset**2))
    return losses[-2::-1].copy(), -ndtri(weaker[-2::-1] / weaker[-1])
