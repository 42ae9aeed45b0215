"""Directional importance sampling of normal phase errors, without bias for every tail chance.

The errors are a linear function of independent normal scores, which have a direction and a length.
The length's law is known, so the exact channel is tried at even steps along each drawn ray, from a
random offset out to a chance of 1e-40. That holds also where the gain rises again along a ray.

Directions that lose much gain are drawn more often, and weighted down.

References
----------
Bjerager (1988), "Probability integration by directional simulation", J. Eng. Mech. 114(8).
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.special import chdtri, logsumexp

from ntnrobust.link.array import correlation_root
from ntnrobust.link.phase_errors import Combiner, PhaseErrors
from ntnrobust.model.arrays import Complexes, Floats

RAYS = 2048  # in a block
STEP = 0.33
FARTHEST_CHANCE = 1e-40
# The rays come from an even mixture of laws, tilted this much towards the directions of most loss.
TILTS = np.array([0.0, 0.4, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995])
_SCORES_AT_ONCE = 2**16


def ray_blocks(
    errors: PhaseErrors, received: Complexes, seed: np.random.SeedSequence
) -> Iterator[tuple[Floats, Floats]]:
    """Without end: the loss by ray and step, and the chance that each stands for."""
    axes, strengths = _axes(errors, received)
    radii, chances = _steps(len(strengths))
    beam, random = Combiner(received, radii.shape[1]), np.random.default_rng(seed)
    law = PhaseErrors(errors.deviation)  # `axes` holds the correlation
    variances = 1 / (1 - np.outer(TILTS, strengths))
    step = max(1, _SCORES_AT_ONCE // (len(received) * radii.shape[1]))
    while True:
        spreads = np.sqrt(variances[np.arange(RAYS) % len(TILTS)])
        rays = spreads * random.standard_normal(spreads.shape)
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        # The density of each tilted law on the sphere, against the uniform one.
        density = -0.5 * (
            np.log(variances).sum(axis=1) + len(strengths) * np.log(rays**2 @ (1 / variances).T)
        )
        weights = len(TILTS) * np.exp(-logsumexp(density, axis=1))
        offsets = random.integers(len(radii), size=RAYS)
        scores, lengths = rays @ axes.T, radii[offsets]
        parts = (
            scores[at : at + step, :, None] * lengths[at : at + step, None]
            for at in range(0, RAYS, step)
        )
        losses = np.concatenate([next(law.losses(part, [beam])) for part in parts])
        yield losses, weights[:, None] * chances[offsets]


def _axes(errors: PhaseErrors, received: Complexes) -> tuple[Floats, Floats]:
    """The directions of the scores that matter, and how much each loses against the worst."""
    share = np.abs(received) / np.abs(received).sum()
    root = correlation_root(errors.antenna_correlation, len(share))
    spread = np.sqrt(share)[:, None] * (root - share @ root)
    strengths, axes = np.linalg.eigh(spread.T @ spread)
    strengths = np.maximum(strengths, 0) / strengths[-1]
    # An error that is common to the antennas in use loses nothing.
    return root @ axes[:, strengths > 1e-12], strengths[strengths > 1e-12]


@lru_cache(maxsize=8)
def _steps(dimensions: int) -> tuple[Floats, Floats]:
    """A row of radii for each offset, and the chance around each radius."""
    nearest, farthest = np.sqrt(chdtri(dimensions, [1 - 1e-15, FARTHEST_CHANCE]))
    radii = np.arange(nearest, farthest, STEP) + STEP * (np.arange(RAYS)[:, None] + 0.5) / RAYS
    log_density = (dimensions - 1) * np.log(radii) - radii**2 / 2
    return radii, RAYS * np.exp(log_density - logsumexp(log_density))
