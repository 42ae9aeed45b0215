"""The tail of a beam's loss under any error law, by sequential Monte Carlo with splitting.

Under a mixture or a heavy tail, an outage can come from one antenna far out, from a few, or from
all a little. No single change of the law favours all of these, so the array is built up one antenna
at a time. Each particle is a partial array with a weight. It draws its next antenna by importance
sampling over the law's whole range, and then the particles are resampled so that every decade of
the loss's tail keeps as many. Neither step biases the estimate.

The spread of 32 independent runs gives the standard error.

References
----------
Cérou, Del Moral, Furon and Guyader (2012), "Sequential Monte Carlo for rare event estimation",
Statistics and Computing 22(3).
"""

import numpy as np
from scipy.special import ndtr

from ntnrobust.link import kernels
from ntnrobust.link.array import correlation_root
from ntnrobust.link.laws import SCORE_STEP, SCORES, error_table
from ntnrobust.link.phase_errors import PhaseErrors
from ntnrobust.model.arrays import Complexes, Floats, Ints

RUNS = 32  # independent ones, whose spread gives the standard error
DRAWS = 2**14  # of one antenna's error, in a run, for each unit of effort
KEPT = 2**12  # particles at the end of a run
# This share of the draws is spread evenly over the scores, and the rest is normal.
EVEN_SHARE = 0.5
# Particles are not spent on a tail that is thinner than this.
THINNEST_TAIL = 1e-19
# Correlated particles compete only with those whose coming scores lie in the same band.
BAND_WIDTH = 0.25

_GOLDEN = (np.sqrt(5) - 1) / 2
_CELLS = 2**12


def splitting_runs(
    errors: PhaseErrors, received: Complexes, effort: int, seed: np.random.SeedSequence
) -> list[tuple[Floats, Floats]]:
    """For each run: falling losses of the beam b̄·α, and the chance that each stands for."""
    shares, factor = _in_drawing_order(errors, received)
    correlated = bool(np.any(np.abs(np.tril(factor, -1)) > 1e-12))
    particles = effort * max(DRAWS // len(shares), 512) * (3 if correlated else 1)
    table, random = error_table(errors.law, errors.deviation), np.random.default_rng(seed)
    return [_run(table, shares, factor, correlated, particles, random) for _ in range(RUNS)]


def _run(
    table: Floats,
    shares: Complexes,
    factor: Floats,
    correlated: bool,
    particles: int,
    random: np.random.Generator,
) -> tuple[Floats, Floats]:
    def turn(scores: Floats) -> Complexes:
        """exp(j·error) − 1 for the error less its median, which keeps a small error's digits."""
        half = (kernels.looked_up(scores, table, SCORE_STEP) - table[0, 0]) / 2
        sine = np.sin(half)
        return np.asarray(2 * sine * (1j * np.cos(half) - sine))

    # What the drawn errors add to the beam's sum, and the expected scores of the coming antennas.
    drift, weights = np.zeros(particles, complex), np.full(particles, 1 / particles)
    expected = np.zeros((len(shares), particles if correlated else 1))
    for antenna, share in enumerate(shares):
        fresh, ratio = _draw(particles, random)
        drift += share * turn(expected[0] + factor[antenna, antenna] * fresh)
        weights *= ratio
        rest, expected = shares[antenna + 1 :], expected[1:]
        if not len(rest):
            break
        forecast, bands = drift, None
        if correlated:
            expected += np.outer(factor[antenna + 1 :, antenna], fresh)
            forecast = drift + rest.sum() * turn(np.abs(rest) @ expected / np.abs(rest).sum())
            highest, lowest = expected.max(axis=0), expected.min(axis=0)
            bands = np.rint(np.where(highest > -lowest, highest, lowest) / BAND_WIDTH)
        kept, weights = _resample(_loss(shares, forecast), bands, weights, particles, random)
        drift = drift[kept]
        if correlated:
            expected = np.take(expected, kept, axis=1)
    losses = _loss(shares, drift)
    kept, weights = _resample(losses, None, weights, KEPT, random)
    return losses[kept], weights


def _in_drawing_order(errors: PhaseErrors, received: Complexes) -> tuple[Complexes, Floats]:
    """The shares of the antennas in use, and the Cholesky factor of their correlation.

    Each antenna follows the one that it is most correlated with, or else the stronger come first.
    """
    root = correlation_root(errors.antenna_correlation, len(received))
    closeness = np.abs(root @ root).round(9)
    left = sorted(np.flatnonzero(received), key=lambda antenna: -abs(received[antenna]))
    order = [left.pop(int(np.argmin(closeness[np.ix_(left, left)].sum(axis=1).round(6))))]
    while left:
        order.append(left.pop(int(np.argmax(closeness[order[-1], left]))))
    factor = np.linalg.qr(root[:, order]).R.T  # which allows a singular correlation
    return received[order] / np.abs(received).sum(), factor


def _loss(shares: Complexes, drift: Complexes) -> Floats:
    total = shares.sum()
    in_phase = np.ptp(np.angle(shares)) == 0
    without_errors = 0.0 if in_phase else 1 - abs(total) ** 2
    loss = without_errors - (drift.conj() * (2 * total + drift)).real
    # An error that all antennas share leaves only rounding.
    return np.where(loss > 1e-13 * (drift.conj() * drift).real, np.minimum(loss, 1), 0.0)


def _draw(count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Scores, and the normal density over that of their draw.

    They come from a randomly shifted lattice, so any run of similar particles covers the range.
    """
    places = (random.random() + _GOLDEN * np.arange(count)) % 1 * _CELLS
    cells = places.astype(np.int64)
    return _CELL_EDGES[cells] + (places - cells) * _CELL_WIDTHS[cells], _RATIOS[cells]


def _cells() -> tuple[Floats, Floats, Floats]:
    """Cells of the scores that are drawn equally often: edges, widths, and their weights."""
    scores, even = np.linspace(-SCORES[-1], SCORES[-1], _CELLS + 1), np.linspace(0, 1, _CELLS + 1)
    edges = np.interp(even, (1 - EVEN_SHARE) * ndtr(scores) + EVEN_SHARE * even, scores)
    lower_half = np.diff(ndtr(edges[: _CELLS // 2 + 1]))
    return edges, np.diff(edges), np.r_[lower_half, lower_half[::-1]] * _CELLS


_CELL_EDGES, _CELL_WIDTHS, _RATIOS = _cells()


def _resample(
    losses: Floats, bands: Floats | None, weights: Floats, count: int, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """Systematic resampling: the particles that go on, in order of loss, and their new weights.

    A particle with more loss is at least as likely to end in outage. So whatever the threshold,
    none holds a greater part of the outage than its part of the weight from its own loss upwards.
    It is kept in proportion to that.
    """
    order = np.argsort(-losses if bands is None else 2 * bands - losses)
    weights = weights[order]
    starts = np.empty(0, int) if bands is None else np.flatnonzero(np.diff(bands[order])) + 1
    tails = np.concatenate([np.cumsum(band) for band in np.split(weights, starts)]) + THINNEST_TAIL
    claims = np.cumsum(weights / tails)
    spacing = claims[-1] / count
    reached = np.floor(claims / spacing + random.random()).astype(np.int64)
    reached[-1] = count
    kept = np.repeat(np.arange(len(order)), np.diff(reached.clip(max=count), prepend=0))
    return order[kept], tails[kept] * spacing
