"""The sources' inner loops, compiled. An input with one row stands for all flights."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ntnrobust.compilation.decorator import Compiler
from ntnrobust.model.arrays import Floats, Ints

compiled = Compiler([Path(__file__)], error_model="numpy")
inlined = compiled(inner=True, forceinline=True, _nrt=False)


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


@inlined
def table_place(squared_range: float, altitude: float, thresholds: Floats) -> float:
    """Where a node lies in the thresholds, which are for even steps of r/(r + H) from 0 to 1."""
    reach = np.sqrt(squared_range)
    return (len(thresholds) - 1) * reach / (reach + altitude)


@inlined
def interpolated(table: Floats, place: float) -> float:
    below = min(int(place), len(table) - 2)
    return table[below] + (place - below) * (table[below + 1] - table[below])


@compiled
def blocked_lines(
    scores: Floats, squared_range: Floats, altitude: float, thresholds: Floats
) -> NDArray[np.bool_]:
    """Where a score exceeds its threshold."""
    flights, slots = scores.shape
    blocked, places = np.empty((flights, slots), np.bool_), np.empty(slots)
    for flight in range(flights):
        if flight < len(squared_range):
            for slot in range(slots):
                places[slot] = table_place(squared_range[flight, slot], altitude, thresholds)
        for slot in range(slots):
            blocked[flight, slot] = scores[flight, slot] > interpolated(thresholds, places[slot])
    return blocked


@inlined
def fading_gain(x: float, y: float, blocked: bool, factor: float) -> float:
    """|√(2K) + x + jy|² / (2K + 2) for the scores x and y, with K = 0 where a line is blocked."""
    clear = 1.0 - blocked  # a branch here would often be mispredicted
    real = x + clear * np.sqrt(2 * factor)
    return (real * real + y * y) * (clear * (0.5 / (factor + 1)) + (1 - clear) * 0.5)


@compiled
def fading_gains(scores: Floats, busy: Ints, blocked: NDArray[np.bool_], factor: float) -> Floats:
    gains = np.empty((len(scores), len(busy)))
    stride = int(blocked.shape[1] > 1)
    for flight in range(len(scores)):
        states = blocked[min(flight, len(blocked) - 1)]
        for slot in range(len(busy)):
            x, y = scores[flight, 0, busy[slot]], scores[flight, 1, busy[slot]]
            gains[flight, slot] = fading_gain(x, y, states[slot * stride], factor)
    return gains
