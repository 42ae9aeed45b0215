"""Fits the whole channel, leaving out the terms that the readings cannot show."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import chi2

from ntnrobust.fit.channel.readings import Readings
from ntnrobust.fit.channel.regression import Regression, Terms, covariance, regress
from ntnrobust.fit.channel.scatter import Scatter
from ntnrobust.fit.channel.variogram import separate, variogram
from ntnrobust.fit.folds import folds, held_out_parts, parts_text
from ntnrobust.fit.progress import Progress
from ntnrobust.model.arrays import Floats

FREE_SPACE = 2.0
EXPONENTS = 1.0, 6.0
LEAST_DISTANCE_RATIO = 1.5
MOST_EXPONENT_ERROR = 1.0
LEAST_READINGS = 30
TARGETS = 0.1, 0.01
_PATTERN_STEP = 15.0
# Most antennas are even near the horizon. That is what lets one height show an exponent.
_EVEN_BELOW = 45.0
_STRETCHES = 20


@dataclass(frozen=True)
class Law:
    regression: Regression
    scatter: Scatter
    shows_fading: bool
    shows_distance: bool


def lock_threshold(level: Floats) -> float:
    """The level below which the lock is lost; −inf if it never is.

    The lowest level with a lock would do for a sharp limit, but real receivers lock falsely now
    and then. So a few of the lowest, in step with the number lost, count as lost too.
    """
    locked = np.sort(level[np.isfinite(level)])
    lost = len(level) - len(locked)
    if not lost:
        return -np.inf
    lowest = locked[min(lost // 20, len(locked) // 100)]
    # With whole decibels, the lowest reading stands for half a step below it too.
    return float(lowest - min(np.diff(np.unique(locked)).min(), 2) / 2)


def fit_law(readings: Readings, bound: Floats, terms: Terms) -> Law:
    """The scatter's shape moves the mean only through lost readings, so both settle fast."""
    lost, scatter = np.isnan(readings.level), Scatter(1.0)
    for _ in range(3 if lost.any() else 1):
        fitted = regress(readings, bound, terms, scatter)
        mean, deviation = fitted.mean(readings), fitted.deviation
        chance = scatter.below((bound - mean) / deviation)[0]
        # Lost readings hide the deepest fades, so the pairs come from where few are lost.
        usable = ~lost & (chance <= max(0.01, np.quantile(chance[~lost], 0.3)))
        pairs = variogram(readings, np.where(usable, readings.level - mean, np.nan))
        split = separate(pairs, deviation**2)
        scatter = split.scatter
    return Law(fitted, *split)


def choose_law(
    readings: Readings, bound: Floats, nodes: int, progress: Progress
) -> tuple[Law, float, float]:
    """The law, and the exponent that the readings give with its standard error, or two NaNs.

    A pattern of the antennas is kept if it is significant at 1 %. At one height it is also a
    function of distance, so leaving out a real one would bend the exponent.
    """

    progress.stage, shares = "Fitting", iter(np.arange(4) / 4)

    def fitted(terms: Terms, elevations: tuple[float, ...]) -> tuple[Law, Floats]:
        progress(next(shares))
        law = fit_law(readings, bound, replace(terms, elevations=elevations))
        errors = covariance(readings, bound, law.regression, law.scatter)
        if not len(gains := law.regression.pattern):
            return law, errors
        statistic = gains @ np.linalg.pinv(errors[nodes + 1 :, nodes + 1 :]) @ gains
        is_real = chi2.sf(statistic, len(gains)) < 0.01 and np.abs(gains).max() > 1
        return (law, errors) if is_real else fitted(terms, ())

    exponent = error = np.nan
    if _distance_ratio(readings) >= LEAST_DISTANCE_RATIO:
        law, errors = fitted(Terms(nodes), _elevations_covered(readings, _EVEN_BELOW))
        exponent, error = law.regression.exponent, float(np.sqrt(errors[nodes, nodes]))
        if error <= MOST_EXPONENT_ERROR and EXPONENTS[0] <= exponent <= EXPONENTS[1]:
            return law, exponent, error
    assumed = float(np.clip(exponent, *EXPONENTS)) if error <= MOST_EXPONENT_ERROR else FREE_SPACE
    return fitted(Terms(nodes, assumed), _elevations_covered(readings, 0))[0], exponent, error


def _distance_ratio(readings: Readings) -> float:
    """Far over near, of the readings with a lock. Between nodes, their own gains take it all."""
    heard = readings.only(np.isfinite(readings.level))
    distance = heard.distance
    spans = (np.quantile(distance[heard.node == n], [0.02, 0.98]) for n in np.unique(heard.node))
    return float(max(far / near for near, far in spans))


def _elevations_covered(readings: Readings, lowest: float) -> tuple[float, ...]:
    """The points of a pattern that have readings near them. The lowest takes all below it."""
    elevation = readings.elevation[np.isfinite(readings.level)].clip(min=lowest)
    nearest, counts = np.unique(np.round(elevation / _PATTERN_STEP), return_counts=True)
    covered = _PATTERN_STEP * nearest[counts >= LEAST_READINGS / 3]
    return tuple(covered.tolist()) if len(covered) > 1 else ()


def cross_validate(
    readings: Readings, bound: Floats, terms: Terms, progress: Progress
) -> tuple[str, list[tuple[int, int]]]:
    """What was held out, and for each target the readings that missed its margin, and those tried.

    A reading is tried if its margin lies above the lock's limit. Elsewhere a lost one could be
    on either side.
    """
    parts, are_flights = held_out_parts(readings.flight, _STRETCHES, readings.node)
    counts = np.zeros((len(TARGETS), 2), int)
    progress.stage = "Testing the fit"
    for done, out in enumerate(held := list(folds(parts))):
        progress(done / len(held))
        known = readings.only(~out)
        heard = known.node[np.isfinite(known.level)]
        if len(heard) < LEAST_READINGS / 2:
            continue
        fitted = ~out & np.isin(readings.node, heard)
        law = fit_law(readings.only(fitted), bound[fitted], terms)
        out = out & np.isin(readings.node, heard)  # the gain of any other node is unknown
        tested = readings.only(out)
        for row, target in enumerate(TARGETS):
            counted_on = law.regression.mean(tested) - law.scatter.margin_db(target)
            tried = counted_on >= bound[out]
            counts[row] += (tried & ~(tested.level >= counted_on)).sum(), tried.sum()
    return parts_text(parts, are_flights), [(missed, tried) for missed, tried in counts.tolist()]
