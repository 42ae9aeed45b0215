"""Rare outages under mixtures and heavy tails, against references that share no code with them."""

import time
from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.rare_reference import LAWS, convolved_outage, sampled_outages
from benchmarks.ratio import Ratio
from ntnrobust.link.losses import Purpose
from ntnrobust.link.phase_errors import PhaseErrors
from ntnrobust.link.rare_tail import CONVERGED, rare_tail
from ntnrobust.methods.method import method_of
from ntnrobust.methods.table import Kind
from ntnrobust.stress.rare import PRECISE, SPLITTING_EFFORTS

CHANCES = (1e-4, 1e-8, 1e-12)
# A reference that is less precise than this cannot judge an error of 20 %.
SURE = 0.05
# Below a hundredth of its gain, no design would count on a beam.
DEEPEST_LOSS = 0.99


def measure() -> list[Ratio]:
    ratios = []
    for name, correlated, sizes in (
        ("independent", False, (2, 3, 8, 24, 64)),
        ("correlated", True, (2, 4, 8, 24)),
    ):
        ratio, error, reference_error, seconds = np.array([*compared(sizes, correlated)]).T
        given = error <= CONVERGED
        judged = given & (reference_error <= SURE)
        detail = (
            f"in {judged.sum()} outages with a sure reference; {given.sum()} of {len(given)} have "
            f"an estimate, in {np.median(seconds):.1f} s (median) to {seconds.max():.0f} s"
        )
        worst = 100 * np.abs(ratio[judged] - 1).max()
        ratios.append(Ratio(f"Worst error, {name} antennas", worst, detail, at_most=20, unit=" %"))
    return ratios


def compared(sizes, correlated, seed=0) -> Iterator[tuple[float, float, float, float]]:
    """The estimate over its reference, the relative error of each, and the estimate's time."""
    random = np.random.default_rng(seed)
    for law, antennas in product(LAWS.values(), sizes):
        deviation = np.radians(random.choice([1, 3, 6, 12]))
        shares = random.choice([1.0, 3.0]) ** random.integers(2, size=antennas)
        shares /= shares.sum()
        matrix = _correlation(antennas, random) if correlated else np.eye(antennas)
        errors = PhaseErrors(deviation, method_of(Kind.ERROR_LAW, law), tuple(map(tuple, matrix)))
        tails, seconds, stream = [], 0.0, int(random.integers(2**32))
        for effort in SPLITTING_EFFORTS:
            start = time.process_time()
            tails.append(rare_tail(errors, tuple(shares), effort, Purpose.RARE_OUTAGE, stream))
            seconds += time.process_time() - start
            if len(tails) == 1:
                losses = np.interp(
                    -np.log(CHANCES), -np.log(tails[0].chances + 1e-300), tails[0].levels
                )
                losses = losses[losses < DEEPEST_LOSS]
            if np.all(tails[-1].relative_error(losses) <= PRECISE):
                break
        if correlated or antennas < 8:
            references = zip(*sampled_outages(law(deviation), shares, matrix, losses), strict=True)
        else:
            references = (convolved_outage(law(deviation), shares, loss) for loss in losses)
        for loss, (chance, error) in zip(losses, references, strict=True):
            estimate = tails[-1].chance_above(loss) / max(chance, 1e-300)
            yield float(estimate), float(tails[-1].relative_error(loss)), error, seconds


def _correlation(antennas, random):
    """Falling with distance, equal for all pairs, or falling along a shuffled line."""
    strength, kind = random.choice([0.3, 0.6, 0.9, 0.99]), random.integers(3)
    places = random.permutation(antennas) if kind == 2 else np.arange(antennas)
    distance = np.abs(np.subtract.outer(places, places))
    return strength ** (np.minimum(distance, 1) if kind == 1 else distance)
