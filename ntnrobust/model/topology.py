"""Node positions, given or drawn, and the random streams that belong to a topology."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError
from ntnrobust.model.rules import ListOf, Number, checked
from ntnrobust.model.scenario import MAX_NODES, POINT

AREA = ListOf(Number(1e-3, 1e7), "a pair [width, height]", length=2)


class Stream(IntEnum):
    """What a topology draws. The numbers are part of every stored result, so they never change."""

    POSITIONS = 0
    STRESS = 1
    JITTER = 2
    SOLVER = 3
    TRAINING = 4  # this and the next are the Gymnasium environment's
    TRAINING_POSITIONS = 5


def topology_seed(seed: int, topology: int, stream: Stream) -> np.random.SeedSequence:
    """A stream that depends on nothing but the study's seed and the topology's number."""
    return np.random.SeedSequence(seed, spawn_key=(topology, int(stream)))


def uniform_positions(seed: int, topology: int, nodes: int, area_m: tuple[float, float]) -> Floats:
    """Nodes uniform in the area. A topology with more nodes begins with the same ones."""
    generator = np.random.default_rng(topology_seed(seed, topology, Stream.POSITIONS))
    return uniform(generator, nodes, area_m)


def uniform(rng: np.random.Generator, nodes: int, area_m: tuple[float, float]) -> Floats:
    return rng.random((nodes, 2)) * area_m


def checked_positions(positions: ArrayLike, key: str = "positions") -> Floats:
    """A user's node positions as an array of shape (nodes, 2), in metres."""
    if hasattr(positions, "__array__"):
        positions = np.asarray(positions)
    points = checked(key, positions, ListOf(POINT, "a list of points"))
    if len(points) > MAX_NODES:
        raise InputError(f"{key} has {len(points):,} nodes; the limit is {MAX_NODES:,}")
    return np.array(points)
