"""Confidence intervals, first on plain arrays and then as the named variables of a statistic.

`risk` is one minus the confidence, and each end gets half of it. Samples lie along the last axis or
along `topology`, and NaN marks a missing value. No data gives NaN at both ends.
"""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

from ntnrobust.model.arrays import Floats
from ntnrobust.model.rules import Choice, Number, checked

Interval = tuple[Floats, Floats]
Ends = tuple[xr.DataArray, xr.DataArray]

# The suffixes of an estimate and of its interval's two ends.
ENDS = ("", "_low", "_high")


def risk_of(confidence: float) -> float:
    return 1 - checked("confidence", confidence, Number(0.5, 1, exclusive=True))


def checked_over(over: str) -> str:
    return checked("over", over, Choice(("flights", "topologies")))


def binomial_interval(events: ArrayLike, trials: ArrayLike, risk: ArrayLike) -> Interval:
    """Clopper and Pearson's exact interval.

    If the independent trials have unequal chances, it is an interval for their mean.

    References
    ----------
    Clopper and Pearson (1934), "The use of confidence or fiducial limits illustrated in the case of
    the binomial", Biometrika 26(4).
    """
    events, trials = np.asarray(events, dtype=float), np.asarray(trials, dtype=float)
    tail = np.asarray(risk) / 2
    low = np.where(events > 0, stats.beta.ppf(tail, events, trials - events + 1), 0.0)
    high = np.where(events < trials, stats.beta.isf(tail, events + 1, trials - events), 1.0)
    return np.where(trials > 0, low, np.nan), np.where(trials > 0, high, np.nan)


def bounded_mean_interval(total: Floats, squares: Floats, count: Floats, risk: float) -> Interval:
    """For the mean of independent values from 0 to 1, whatever their laws, from two sums.

    Two bounds share the risk. Bentkus's says that no such sum has a tail above e times the
    binomial's, and is the tighter one for few values. Maurer and Pontil's empirical Bernstein
    bound uses the variance, and is the tighter one for many.

    References
    ----------
    Bentkus (2004), "On Hoeffding's inequalities", Annals of Probability 32(2).

    Maurer and Pontil (2009), "Empirical Bernstein bounds and sample variance penalization", COLT,
    Theorem 11.
    """
    low = binomial_interval(np.floor(total), count, risk / (2 * np.e))[0]
    high = binomial_interval(np.ceil(total), count, risk / (2 * np.e))[1]
    with np.errstate(all="ignore"):  # one value has no variance, and fmax passes over the NaN
        mean = total / count
        variance = np.maximum(squares - total * mean, 0) / (count - 1)
        logarithm = np.log(8 / risk)
        half_width = np.sqrt(2 * variance * logarithm / count) + 7 * logarithm / (3 * (count - 1))
    return np.fmax(low, mean - half_width), np.fmin(high, mean + half_width)


def mean_interval(values: Floats, risk: float) -> tuple[Floats, Floats, Floats, Floats]:
    """The mean, its interval's two ends, and the standard deviation.

    Student's interval misses too often on the long side of a skewed law, so each end is the
    farther of his and of Willink's skewness-adjusted one.

    References
    ----------
    Willink (2005), "A confidence interval and test for the mean of an asymmetric distribution",
    Commun. Statist. Theory Methods 34.
    """
    count = np.sum(~np.isnan(values), axis=-1)
    with np.errstate(all="ignore"):
        mean = np.nansum(values, axis=-1) / count
        spread = values - mean[..., None]
        deviation = np.sqrt(np.nansum(spread**2, axis=-1) / np.where(count > 1, count - 1, np.nan))
        third_moment = np.nansum(spread**3, axis=-1) * count / ((count - 1) * (count - 2))
        skew = np.where((count > 2) & (deviation > 0), third_moment / deviation**3, 0.0)
        bend, error = skew / (6 * np.sqrt(count)), deviation / np.sqrt(count)

    def adjusted(quantile: Floats) -> Floats:
        # Willink's (root − 1)/(2·bend), written so that it holds at a bend of 0.
        root = np.cbrt(1 + 6 * bend * (quantile - bend))
        return 3 * (quantile - bend) / (root**2 + root + 1)

    student = stats.t.isf(risk / 2, count - 1)
    below, above = np.maximum(student, adjusted(student)), np.maximum(student, -adjusted(-student))
    return mean, mean - below * error, mean + above * error, deviation


def ratio_interval(top: Floats, bottom: Floats, risk: float) -> tuple[Floats, Floats, Floats]:
    """The ratio of the means of paired samples, and its interval by the delta method."""
    with np.errstate(all="ignore"):
        scale = np.nansum(bottom, axis=-1) / np.sum(~np.isnan(bottom), axis=-1)
        scale = np.where(scale == 0, np.nan, scale)
        ratio = np.nansum(top, axis=-1) / np.sum(~np.isnan(top), axis=-1) / scale
        influence = (top - ratio[..., None] * bottom) / scale[..., None]
    centre, low, high, _ = mean_interval(influence, risk)
    return ratio, ratio + (low - centre), ratio + (high - centre)


def quantile_interval(values: Floats, levels: Floats, risk: float) -> tuple[Floats, Floats, Floats]:
    """Quantiles along a new last axis, and intervals between order statistics, for any law.

    An end that the sample is too small to bound is NaN.
    """
    ordered = np.sort(values, axis=-1)
    count = np.sum(~np.isnan(values), axis=-1)[..., None]

    def at(place: Floats) -> Floats:
        inside = (place >= 0) & (place < count)
        found = np.take_along_axis(ordered, np.where(inside, place, 0).astype(int), axis=-1)
        return np.where(inside, found, np.nan)

    place = levels * (count - 1)
    below, above = at(np.floor(place)), at(np.ceil(place))
    with np.errstate(invalid="ignore"):  # a breaking point may be infinite
        quantile = np.where(below == above, below, below + (place % 1) * (above - below))
    low = at(stats.binom.ppf(risk / 2, count, levels) - 1)
    high = at(count - stats.binom.ppf(risk / 2, count, 1 - levels))
    return quantile, np.where(count > 1, low, np.nan), np.where(count > 1, high, np.nan)


def with_ends(name: str, *values: xr.DataArray) -> dict[str, xr.DataArray]:
    """An estimate and the ends of its interval, by their names."""
    return {name + end: value for end, value in zip(ENDS, values, strict=True)}


def share(part: xr.DataArray, whole: xr.DataArray) -> xr.DataArray:
    """NaN where there is nothing to take a share of."""
    return part / whole.copy(deep=False, data=np.where(whole.values > 0, whole.values, np.nan))


def exact_interval(events: xr.DataArray, trials: xr.DataArray, risk: float | xr.DataArray) -> Ends:
    return xr.apply_ufunc(binomial_interval, events, trials, risk, output_core_dims=[[], []])


def exact_share(
    name: str, events: xr.DataArray, trials: xr.DataArray, risk: float
) -> dict[str, xr.DataArray]:
    return with_ends(name, share(events, trials), *exact_interval(events, trials, risk))


def share_of_topologies(
    name: str, sure: xr.DataArray, possible: xr.DataArray, count: xr.DataArray, risk: float
) -> dict[str, xr.DataArray]:
    """The share that is `sure`, with an upper end that allows for all that are `possible`."""
    sample = count.where(count > 1, 0)  # one topology gives no interval
    low, high = exact_interval(sure, sample, risk)[0], exact_interval(possible, sample, risk)[1]
    return with_ends(name, share(sure, count), low, high)


def mean_over_topologies(values: xr.DataArray, name: str, risk: float) -> xr.Dataset:
    return _reduced(mean_interval, [values], name, (*ENDS, "_std"), risk=risk)


def widened(ends: Ends, by_design: xr.DataArray, risk: float, bounds: tuple[float, float]) -> Ends:
    """An interval for the mean share of these designs, widened to one for all topologies.

    Where hardly any flight fails, the designs look alike, and the draws are what is uncertain.
    """
    among = mean_over_topologies(by_design, "mean", risk)
    low, high = np.minimum(ends[0], among.mean_low), np.maximum(ends[1], among.mean_high)
    return cast(Ends, (np.maximum(low, bounds[0]), np.minimum(high, bounds[1])))


def ratio_over_topologies(
    top: xr.DataArray, bottom: xr.DataArray, name: str, risk: float
) -> xr.Dataset:
    """The ratio of the means, on the topologies that have both values."""
    pair = [top.where(bottom.notnull()), bottom.where(top.notnull())]
    return _reduced(ratio_interval, pair, name, ENDS, risk=risk)


def quantiles_over_topologies(
    values: xr.DataArray, name: str, levels: Sequence[float], risk: float
) -> xr.Dataset:
    points = np.array(levels, dtype=float)
    table = _reduced(quantile_interval, [values], name, ENDS, "quantile", levels=points, risk=risk)
    return table.assign_coords(quantile=points)


def _reduced(
    function: Callable[..., Any],
    samples: list[xr.DataArray],
    name: str,
    suffixes: tuple[str, ...],
    *new_dims: str,
    **options: Any,
) -> xr.Dataset:
    results = xr.apply_ufunc(
        function,
        *samples,
        input_core_dims=[["topology"]] * len(samples),
        output_core_dims=[list(new_dims)] * len(suffixes),
        kwargs=options,
    )
    return xr.Dataset({name + end: result for end, result in zip(suffixes, results, strict=True)})
