"""Random numbers that can be read in any order: each is a hash of a key and of its own number."""

from pathlib import Path

import numpy as np

from ntnrobust.compilation.decorator import Compiler
from ntnrobust.model.arrays import Floats
from ntnrobust.sources.sampling import Keys

compiled = Compiler([Path(__file__)], error_model="numpy")
inlined = compiled(inner=True, forceinline=True, _nrt=False)

QUARTER_TURN = 2**30  # an angle is a 32-bit integer, which wraps round just as angles do
# sin(x·π/2)/x in powers of x², highest first. From −1 to 1 the sine is off by less than 1e-6.
_SINE = tuple(map(np.float32, (-0.004333095, 0.07943434, -0.6458928, 1.570791)))


@inlined
def hashed(key: np.uint64, number: int) -> np.uint64:
    """That entry of the key's SplitMix64 sequence (Steele, Lea and Flood, 2014)."""
    bits = key + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform_and_angle(bits: np.uint64) -> tuple[float, np.int32]:
    """A number strictly between 0 and 1, and an angle that is independent of it."""
    return (np.int64(bits >> np.uint64(32)) + 0.5) * 2.0**-32, np.int32(bits)


@inlined
def cosine(angle: np.int32) -> np.float32:
    """In single precision, and without a library call, so that loops over it vectorise."""
    x = np.float32(1) - abs(np.float32(angle)) * np.float32(1 / QUARTER_TURN)
    square = x * x
    return (((_SINE[0] * square + _SINE[1]) * square + _SINE[2]) * square + _SINE[3]) * x


@inlined
def from_polar(radius: float, angle: np.int32) -> tuple[float, float]:
    sine = cosine(np.int32(angle - QUARTER_TURN))
    return float(radius * cosine(angle)), float(radius * sine)


@inlined
def normal_pair(bits: np.uint64) -> tuple[float, float]:
    """Two independent standard normal scores, by Box and Muller's method."""
    chance, angle = uniform_and_angle(bits)
    return from_polar(np.sqrt(-2 * np.log(chance)), angle)


@compiled
def normal_series(keys: Keys, series: int, length: int) -> Floats:
    """Scores of shape (keys, series, length). More series, or longer ones, only add to them."""
    scores = np.empty((len(keys), series, length))
    for flight in range(len(keys)):
        for row in range(series):
            key = hashed(keys[flight], row)
            for place in range(0, length, 2):
                first, second = normal_pair(hashed(key, place))
                scores[flight, row, min(place + 1, length - 1)] = second
                scores[flight, row, place] = first
    return scores
