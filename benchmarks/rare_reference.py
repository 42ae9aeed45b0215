"""Tails of a beam's loss by methods that share no code with the package, and laws to try."""

import numpy as np
from scipy import fft, special, stats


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


def convolved_outage(law, shares, loss):
    """The outage of 8 or more independent antennas, and the relative error of the grid.

    The law of their sum in the plane is found by FFT.
    """
    needed = 1 - np.sqrt(1 - loss)  # how far the sum must fall short of 1
    shape = np.array([4096, 384])
    step = np.array([min(5 * needed, 2.01), 2 * np.sqrt(2 * needed)]) / shape
    edges = np.pi * np.linspace(0, 1, 2**14 + 1) ** 2
    turns, centre = 2 * np.pi * np.arange(20)[:, None], law.ppf(0.5)
    with np.errstate(over="ignore"):
        tails = [law.sf(centre + turns + edges), law.cdf(centre - turns - 2 * np.pi + edges)]
        tails += [law.cdf(centre - turns - edges), law.sf(centre + turns + 2 * np.pi - edges)]
    chances = np.abs(np.diff(tails)).reshape(2, -1, len(edges) - 1).sum(axis=1).ravel()
    angles = np.outer([1, -1], (edges[1:] + edges[:-1]) / 2).ravel()
    if (wound := 1 - chances.sum()) > 1e-9:  # beyond these turns, any angle is as likely
        chances += wound * np.tile(np.diff(edges), 2) / (2 * np.pi)
    spectrum, log_near = 1, 0
    for share, count in zip(*np.unique(shares, return_counts=True), strict=True):
        # An antenna that is this far out causes an outage alone.
        near = share * (1 - np.cos(angles)) < 2.2 * needed
        log_near += count * np.log1p(-chances[~near].sum())
        place = share * np.c_[1 - np.cos(angles), np.sin(angles)][near] / step
        grid, below = np.zeros(shape), np.floor(place).astype(int)
        for corner in np.ndindex(2, 2):
            part = np.prod(1 - np.abs(place - below - corner), axis=1)
            np.add.at(grid, tuple(((below + corner) % shape).T), part * chances[near])
        spectrum = spectrum * fft.rfft2(grid) ** count
    short, aside = np.arange(shape[0]) * step[0], fft.fftfreq(shape[1], 1 / shape[1]) * step[1]
    radius = np.hypot(1 - short[:, None], aside)
    mass, depth = fft.irfft2(spectrum), (1 - needed - radius) / step[0] + 0.5
    blur = np.sqrt(len(shares) / 6)  # in cells, from sharing each antenna's chances between them
    less, outage, more = (
        np.sum(mass * np.clip(depth + shift, 0, 1)) - np.expm1(log_near)
        for shift in (-blur, 0, blur)
    )
    return outage, abs((less + more) / 2 / outage - 1)


def sampled_outages(law, shares, correlation, losses, draws=200_000, seed=0):
    """Outages and their relative errors, by importance sampling from a mixture.

    All scores of the Gaussian copula are widened, and in half of the draws one is put anywhere.
    """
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
    grid = np.linspace(0, 9, 5001)
    quantiles = np.r_[law.ppf(special.ndtr(-grid[:0:-1])), law.isf(special.ndtr(-grid))]
    errors = np.interp(scores, np.r_[-grid[:0:-1], grid], quantiles)
    drawn = 1 - np.abs(np.exp(1j * errors) @ shares) ** 2
    weights = (drawn > np.c_[losses]) * len(scales) / ratio / draws
    chances = weights.sum(axis=1)
    with np.errstate(invalid="ignore"):
        return chances, np.linalg.norm(weights, axis=1) / chances


def exact_outages(angles, chances, antennas, losses):
    """For equal antennas whose errors take a few values: a sum over how many take each."""
    counts = np.indices((antennas + 1,) * (len(angles) - 1)).reshape(len(angles) - 1, -1).T
    counts = np.c_[counts, antennas - counts.sum(axis=1)]
    counts = counts[counts[:, -1] >= 0]
    each = stats.multinomial(antennas, chances).pmf(counts)
    loss = 1 - np.abs(counts @ np.exp(1j * np.array(angles)) / antennas) ** 2
    return (loss > np.c_[losses]) @ each
