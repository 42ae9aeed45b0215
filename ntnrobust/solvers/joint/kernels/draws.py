"""Random numbers for the kernels. Passing NumPy's generator in takes longer than a descent."""

import numpy as np
from numpy.typing import NDArray

from ntnrobust.solvers.joint.kernels.compiled import compiled

Stream = NDArray[np.uint64]  # of one number, the state


@compiled
def uniform(random: Stream) -> float:
    """A draw from [0, 1), by SplitMix64 (Steele, Lea and Flood, 2014)."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) / 2.0**53


@compiled
def below(random: Stream, count: int) -> int:
    return int(uniform(random) * count)
