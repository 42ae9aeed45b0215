"""Tails of a beam's loss by methods that share no code with the package, and laws to try.

A law is given by the chances of narrow cells of its error, wrapped onto the circle.
"""

import numpy as np
from scipy import special, stats


class Mixture:
    """Laws with their chances. Its quantiles keep their digits in both tails."""

    def __init__(self, *parts):
        self.parts = parts

    def cdf(self, error):
        return sum(chance * law.cdf(error) for chance, law in self.parts)

    def sf(self, error):
        return sum(chance * law.sf(error) for chance, law in self.parts)

    def ppf(self, chance):
        return _root(lambda error: self.cdf(error) >= chance)

    def isf(self, chance):
        return _root(lambda error: self.sf(error) <= chance)


def _root(reached):
    low, high = -50.0, 50.0
    for _ in range(45):
        middle = (low + high) / 2
        beyond = reached(middle)
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return high


def mixed(chance, outlier):
    """Normal errors, but with this chance an antenna's error follows `outlier(deviation)`."""
    return lambda s: Mixture((1 - chance, stats.norm(0, s)), (chance, outlier(s)))


LAWS = {
    "slips of 1e-11": mixed(1e-11, lambda s: stats.uniform(-np.pi, 2 * np.pi)),
    "slips of 1e-6": mixed(1e-6, lambda s: stats.uniform(-np.pi, 2 * np.pi)),
    "slips of 1e-3": mixed(1e-3, lambda s: stats.uniform(-np.pi, 2 * np.pi)),
    "quarter turns": mixed(1e-7, lambda s: stats.norm(np.pi / 2, s)),
    "contaminated": mixed(1e-4, lambda s: stats.norm(0, 6 * s)),
    "student 3": lambda s: stats.t(3, 0, s / 3**0.5),
    "student 10": lambda s: stats.t(10, 0, s * 0.8**0.5),
    "laplace": lambda s: stats.laplace(0, s / 2**0.5),
    "gumbel": lambda s: stats.gumbel_l(0, s * 6**0.5 / np.pi),
    "lognormal": lambda s: stats.lognorm(0.6, 0, s),
    "cauchy": lambda s: stats.cauchy(0, s / 100),
}


def losses_of(errors, shares):
    return 1 - np.abs(np.exp(1j * errors) @ shares) ** 2


def independent_tail(law, shares, draws=40_000, cells=2**13, seed=0):
    """Losses and their weights, by multiple importance sampling of independent errors.

    Each proposal tilts the law's body exponentially, and puts some antennas anywhere on the circle.
    """
    random, antennas, centre = np.random.default_rng(seed), len(shares), law.ppf(0.5)
    width, half = 2 * np.pi / cells, cells // 2
    turns = 2 * np.pi * np.arange(50)[:, None] + width * np.arange(cells + 1)
    chances = -np.diff(law.sf(centre + turns)).sum(axis=0)
    chances -= np.diff(law.cdf(centre - turns)).sum(axis=0)[::-1]
    chances = np.maximum(chances, 0) + (1 - chances.sum() > 1e-9) * (1 - chances.sum()) / cells
    angles = width * ((np.arange(cells) + half) % cells - half + 0.5)
    body = (law.isf(0.16) - law.ppf(0.16)) / 2
    widths = body * np.array([1.0, 1.15, 1.3, 1.5, 2, 3])
    bodies = [chances, *(np.exp(-0.5 * (angles / each) ** 2) for each in widths[1:])]
    strays = np.minimum(np.array([0, 1, 3, 8]) / antennas, 0.9)
    anywhere = 1 / cells + 1 / (np.abs(angles) + 2 * body) / np.sum(1 / (np.abs(angles) + 2 * body))
    proposals = np.array(
        [(1 - s) * each / each.sum() + s * anywhere / 2 for each in bodies for s in strays]
    )
    shape = draws // len(proposals), antennas
    drawn = np.concatenate([random.choice(cells, shape, p=each) for each in proposals])
    with np.errstate(divide="ignore"):
        ratios = np.log(proposals + 1e-300) - np.log(chances)
    weights = np.exp(-special.logsumexp([each[drawn].sum(axis=1) for each in ratios], axis=0))
    errors = angles[drawn] + width * (random.random(drawn.shape) - 0.5)
    return losses_of(errors, shares), weights / shape[0]


def correlated_tail(law, shares, correlation, draws=400_000, seed=0):
    """The same for a Gaussian copula: all scores are widened, and one antenna's is put anywhere."""
    random, antennas = np.random.default_rng(seed), len(shares)
    scales = np.array([1, 1.2, 1.5, 2, 2.7])
    scale = random.choice(scales, (draws, 1))
    scores = scale * random.multivariate_normal(np.zeros(antennas), correlation, draws)
    moved, stray = np.arange(draws // 2), random.integers(antennas, size=draws // 2)
    shift = random.uniform(-9, 9, len(moved)) - scores[moved, stray]
    scores[moved] += shift[:, None] * correlation[stray]
    square = np.einsum("ij,ij->i", scores @ np.linalg.inv(correlation), scores)
    ratio = 0
    for each in scales:
        widened = np.exp(np.minimum(square / 2 * (1 - each**-2), 300)) / each**antennas
        flat = (np.abs(scores) < 9) * np.exp(np.minimum(scores / each, 9) ** 2 / 2)
        ratio += widened * (1 + flat.mean(axis=1) * each * np.sqrt(2 * np.pi) / 18) / 2
    grid = np.linspace(0, 9, 20_001)
    quantiles = np.r_[law.ppf(special.ndtr(-grid[:0:-1])), law.isf(special.ndtr(-grid))]
    errors = np.interp(scores, np.r_[-grid[:0:-1], grid], quantiles)
    return losses_of(errors, shares), len(scales) / ratio / draws


def level_of(losses, weights, chance):
    """A loss that is passed with about this chance, the chance itself and its relative error."""
    falling = np.argsort(-losses)
    level = losses[falling][np.searchsorted(np.cumsum(weights[falling]), chance)]
    beyond = weights[losses > level]
    return level, beyond.sum(), np.sqrt(beyond @ beyond) / max(beyond.sum(), 1e-300)
