"""The sources' inner loops, compiled. An input with one row stands for all flights."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ntnrobust.compilation.decorator import Compiler
from ntnrobust.model.arrays import Floats, Ints

compiled = Compiler([Path(__file__)], error_model="numpy")


@compiled
def squared_ranges(offsets: Floats, nodes: Ints, scores: Floats, deviation: float) -> Floats:
    """From each slot's node to the UAV, when a node is off by its scores times the deviation."""
    squares = np.empty((len(scores), len(nodes)))
    for flight in range(len(scores)):
        for slot in range(len(nodes)):
            east = offsets[slot, 0] - deviation * scores[flight, nodes[slot], 0]
            north = offsets[slot, 1] - deviation * scores[flight, nodes[slot], 1]
            squares[flight, slot] = east * east + north * north
    return squares


@compiled
def blocked_lines(
    scores: Floats, squared_range: Floats, altitude: float, thresholds: Floats
) -> NDArray[np.bool_]:
    """Where a score exceeds its threshold. Those are for even steps of r/(r + H), from 0 to 1."""
    flights, slots = scores.shape
    blocked, places = np.empty((flights, slots), np.bool_), np.empty(slots)
    steps = len(thresholds) - 1
    for flight in range(flights):
        if flight < len(squared_range):
            for slot in range(slots):
                reach = np.sqrt(squared_range[flight, slot])
                places[slot] = steps * reach / (reach + altitude)
        for slot in range(slots):
            below = min(int(places[slot]), steps - 1)
            rise = thresholds[below + 1] - thresholds[below]
            threshold = thresholds[below] + (places[slot] - below) * rise
            blocked[flight, slot] = scores[flight, slot] > threshold
    return blocked


@compiled
def fading_gains(scores: Floats, busy: Ints, blocked: NDArray[np.bool_], factor: float) -> Floats:
    """|√(2K) + x + jy|² / (2K + 2) for the scores x and y, with K = 0 where a line is blocked."""
    gains = np.empty((len(scores), len(busy)))
    direct, scale = np.sqrt(2 * factor), 0.5 / (factor + 1)
    stride = int(blocked.shape[1] > 1)
    for flight in range(len(scores)):
        states = blocked[min(flight, len(blocked) - 1)]
        for slot in range(len(busy)):
            clear = 1.0 - states[slot * stride]  # a branch here would often be mispredicted
            real = scores[flight, 0, busy[slot]] + clear * direct
            imaginary = scores[flight, 1, busy[slot]]
            share = clear * scale + (1 - clear) * 0.5
            gains[flight, slot] = (real * real + imaginary * imaginary) * share
    return gains
