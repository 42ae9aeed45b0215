"""What an agent sees: an `Observation` as numbers from −1 to 1, in training and study alike."""

import numpy as np
from numpy.typing import NDArray

from ntnrobust.model.arrays import Floats
from ntnrobust.model.policy import Observation
from ntnrobust.model.problem import Problem

Features = NDArray[np.float32]

OF_THE_UAV, OF_A_NODE = 10, 4
_REACH_SECONDS = 10  # offsets are measured by the way that this takes at top speed
_FULL_SCALE_DB = 60


def features(seen: Observation, problem: Problem, node_position: Floats) -> Features:
    """A row for each flight. `node_position` is as listed, for all flights or for each."""
    flights, reach = len(seen.position), _REACH_SECONDS * problem.max_speed
    uav = np.empty((OF_THE_UAV, flights), np.float32)
    uav[0:2] = _towards(problem.finish, seen.position, reach)
    uav[2:4], uav[4:6] = seen.velocity.T / problem.max_speed, seen.wind.T / problem.max_speed
    uav[6] = seen.time_left / (seen.time + seen.time_left)
    uav[7] = seen.battery_left / problem.battery
    uav[8] = seen.queued / ((problem.result_ratio or 1) * problem.demand.sum())
    uav[9] = _level(seen.satellite_snr * problem.uav_max_power)
    nodes = np.empty((flights, problem.nodes, OF_A_NODE), np.float32)
    nodes[..., 0], nodes[..., 1] = _towards(node_position, seen.position[:, None], reach)
    nodes[..., 2] = seen.data_left / problem.demand.max()
    nodes[..., 3] = _level(seen.ground_snr * problem.node_max_power)
    return np.concatenate([uav.T, nodes.reshape(flights, -1)], axis=1).clip(-1, 1)


def _towards(target: Floats, position: Floats, reach: float) -> tuple[Floats, Floats]:
    """The offset, shrunk to a length below 1. It keeps its direction, and can be undone."""
    east, north = target[..., 0] - position[..., 0], target[..., 1] - position[..., 1]
    shrink = 1 / np.sqrt(east * east + north * north + reach * reach)
    return east * shrink, north * shrink


def _level(snr: Floats) -> Features:
    return np.log10(snr.clip(1e-30, 1e30).astype(np.float32)) * np.float32(10 / _FULL_SCALE_DB)
