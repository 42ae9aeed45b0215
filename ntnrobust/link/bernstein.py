"""The gain that the Bernstein-type bound guarantees with a given beam.

With u = α·b and s = Σu, the second-order expansion of the gain is s² − θᵀ(s·diag u − uuᵀ)θ. It is
a true lower bound for u ≥ 0, since cos x ≥ 1 − x²/2. For θ = Fz the subtracted term is zᵀSz, where
S is the paper's −Q. With L = −ln ε it exceeds tr S + 2√L·‖S‖ + 2L·λmax(S) with a chance of at
most ε.

References
----------
Laurent and Massart (2000), "Adaptive estimation of a quadratic functional by model selection",
Annals of Statistics 28(5), Lemma 1.

Wang, So, Chang, Ma and Chi (2014), "Outage constrained robust transmit optimization for multiuser
MISO downlinks: tractable approximations by conic optimization", IEEE Trans. Signal Process. 62(21).
"""

from collections.abc import Callable

import numpy as np

from ntnrobust.link.array import AntennaArray, Beam
from ntnrobust.model.arrays import Floats

# The loss to count on, from the eigenvalues of S and ε. All are shares of the error-free gain.
Bound = Callable[[Floats, float], float]


def loss_bound(eigenvalues: Floats, epsilon: float) -> float:
    """What zᵀSz stays below with probability 1 − ε, from the eigenvalues of S."""
    tail = -np.log(epsilon)
    spread = np.linalg.norm(eigenvalues)
    return float(eigenvalues.sum() + 2 * np.sqrt(tail) * spread + 2 * tail * eigenvalues.max())


def guaranteed(
    array: AntennaArray, weights: Floats, epsilon: float, bound: Bound = loss_bound
) -> Beam:
    """The beam with its guarantee, which is negative where the bound says nothing."""
    used = np.flatnonzero(weights)
    share = (weights * array.amplitude)[used]
    share /= share.sum()
    # Only differences between antennas matter, and taking them first avoids cancellation.
    factor = array.error_factor[used] - array.error_factor[used[np.argmax(share)]]
    root = np.sqrt(share)[:, None] * (factor - share @ factor)
    loss = bound(np.linalg.eigvalsh(root @ root.T), epsilon)
    return Beam(array.gain_after(weights, loss), weights)
