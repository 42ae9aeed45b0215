"""A standard normal field over the plane that can be read at any place, in any order.

It is a sum of sinusoids with Rayleigh amplitudes, uniform phases and wave vectors of a bivariate
Cauchy law. So each value is exactly normal, and two correlate as exp(−distance / scale).

Phases are integers that wrap round, which keeps them exact at any distance from the origin. The
terms are summed as integers too, so the sum vectorises and is the same on every processor.

References
----------
Jaeckel, Raschkowski, Burkhardt and Thiele (2018), "Efficient sum-of-sinusoids based spatial
consistency for the 3GPP new-radio channel model", IEEE Globecom Workshops.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ntnrobust.compilation.decorator import Compiler
from ntnrobust.sources import hashing
from ntnrobust.sources.hashing import QUARTER_TURN, cosine, from_polar, hashed, uniform_and_angle
from ntnrobust.sources.sampling import Draws, Keys
from ntnrobust.sources.world import Waves

SOURCE_FILES = Path(__file__), Path(hashing.__file__)
compiled = Compiler(SOURCE_FILES, error_model="numpy")

WAVES = 48
_EAST, _NORTH, _PHASE, _AMPLITUDE = range(4)
_GRID = 2.0**14  # places are rounded to this part of the scale
_UNIT = 2.0**22  # a score of 1, as an integer


def drawn_waves(nodes: int, draws: Draws) -> Callable[[], Waves]:
    """A function that gives the block's fields. They are independent between nodes."""
    keys = draws.keys()
    return draws.shared(("waves", nodes), lambda: _waves(keys(), nodes))


@compiled
def _waves(keys: Keys, nodes: int) -> Waves:
    waves = np.empty((len(keys), nodes, 4, WAVES), np.int32)
    per_radian = QUARTER_TURN / (np.pi / 2) / _GRID
    for flight in range(len(keys)):
        for node in range(nodes):
            key, own = hashed(keys[flight], node), waves[flight, node]
            for wave in range(WAVES):
                chance, direction = uniform_and_angle(hashed(key, 2 * wave))
                east, north = from_polar(per_radian * np.sqrt(1 / chance**2 - 1), direction)
                own[_EAST, wave], own[_NORTH, wave] = np.int64(east), np.int64(north)
            for wave in range(WAVES):
                chance, own[_PHASE, wave] = uniform_and_angle(hashed(key, 2 * wave + 1))
                own[_AMPLITUDE, wave] = np.int64(_UNIT * np.sqrt(-2 / WAVES * np.log(chance)))
    return waves


@compiled(inner=True, forceinline=True, _nrt=False)
def field_at(waves: Waves, east: float, north: float) -> float:
    """The score of one flight's and node's waves, at a place in units of the scale."""
    x, y = np.int32(np.int64(np.rint(east * _GRID))), np.int32(np.int64(np.rint(north * _GRID)))
    total = np.int32(0)
    for wave in range(WAVES):  # NumPy's functions keep to 32 bits, where operators would widen
        along = np.add(np.multiply(waves[_EAST, wave], x), np.multiply(waves[_NORTH, wave], y))
        term = np.float32(waves[_AMPLITUDE, wave]) * cosine(np.add(along, waves[_PHASE, wave]))
        total = np.add(total, np.int32(term))
    return float(total) / _UNIT
