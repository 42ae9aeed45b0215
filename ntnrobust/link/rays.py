"""Phase errors along random rays, weighted so that every tail chance is estimated without bias.

The errors are a function of independent normal scores, which have a direction and a length. The
length's law is known, so each ray is cut into shells of known chance, out to 1e-40, and the exact
channel is tried at a random point of each. That holds also where the gain rises again along a ray.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.special import chdtrc, chdtri, logsumexp

from ntnrobust.link.array import correlation_root
from ntnrobust.link.phase_errors import Combiner, PhaseErrors
from ntnrobust.model.arrays import Complexes, Floats

RAYS = 2048  # in a block
SHELL_WIDTH = 0.33
FARTHEST_CHANCE = 1e-40
# Equal shares of the rays lean this much towards the directions that lose the most.
LEANINGS = np.array([0.0, 0.4, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995])
_SCORES_AT_ONCE = 2**16


def ray_blocks(
    errors: PhaseErrors, received: Complexes, seed: np.random.SeedSequence
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Without end: the loss by ray and shell, each ray's weight, and each shell's chance."""
    axes, strengths = _axes(errors, received)
    radii, chances = _shells(len(strengths))
    beam, random = Combiner(received, len(chances)), np.random.default_rng(seed)
    # Normal errors are linear in the scores, and then `axes` holds the correlation too.
    law = PhaseErrors(errors.deviation) if errors.law == "normal" else errors
    variances = 1 / (1 - np.outer(LEANINGS, strengths))
    step = max(1, _SCORES_AT_ONCE // (len(received) * len(chances)))
    while True:
        leaning = np.sqrt(variances[np.arange(RAYS) % len(LEANINGS)])
        rays = leaning * random.standard_normal(leaning.shape)
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        # The density of each leaning on the sphere, against the uniform one.
        density = -0.5 * (
            np.log(variances).sum(axis=1) + len(strengths) * np.log(rays**2 @ (1 / variances).T)
        )
        weights = len(LEANINGS) * np.exp(-logsumexp(density, axis=1))
        scores, lengths = rays @ axes.T, radii[random.integers(len(radii), size=RAYS)]
        parts = (
            scores[at : at + step, :, None] * lengths[at : at + step, None]
            for at in range(0, RAYS, step)
        )
        yield np.concatenate([next(law.losses(part, [beam])) for part in parts]), weights, chances


def _axes(errors: PhaseErrors, received: Complexes) -> tuple[Floats, Floats]:
    """The directions of the scores that matter, and how much each loses against the worst."""
    share = np.abs(received) / np.abs(received).sum()
    root = correlation_root(errors.antenna_correlation, len(share))
    spread = np.sqrt(share)[:, None] * (root - share @ root)
    strengths, axes = np.linalg.eigh(spread.T @ spread)
    strengths = np.maximum(strengths, 0) / strengths[-1]
    if errors.law != "normal":
        return axes, strengths
    # An error that is common to the antennas in use loses nothing.
    return root @ axes[:, strengths > 1e-12], strengths[strengths > 1e-12]


@lru_cache(maxsize=8)
def _shells(dimensions: int) -> tuple[Floats, Floats]:
    """Rows of radii, one in each shell and at evenly spread shares of its chance; those chances."""
    nearest, farthest = np.sqrt(chdtri(dimensions, [1 - 1e-3, FARTHEST_CHANCE]))
    beyond = np.r_[1, chdtrc(dimensions, np.arange(nearest, farthest, SHELL_WIDTH) ** 2), 0]
    chances = -np.diff(beyond)
    shares = (np.arange(RAYS)[:, None] + 0.5) / RAYS
    grid = np.linspace(0, farthest + 2, 4096)
    depth = -np.log(chdtrc(dimensions, grid**2))
    return np.interp(-np.log(beyond[:-1] - shares * chances), depth, grid), chances
