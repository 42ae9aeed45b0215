"""How large a study must be for a wanted precision, judged from the cube at hand."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy import stats

from ntnrobust.analysis.cube_access import cell_counts, described, snapshot
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.intervals import (
    exact_interval,
    risk_of,
    share,
)
from ntnrobust.analysis.statistics.cost import energy, feasibility
from ntnrobust.analysis.statistics.counts import slot_interval, stress_counts
from ntnrobust.analysis.statistics.paired import price_of_robustness
from ntnrobust.model.rules import Choice, Flag, Number, checked

HALF_WIDTH = Number(0, 1e15, exclusive=True)
LARGEST = 2.0**42


@documented
def topologies_needed(
    cube: xr.Dataset, half_width: float, of: str = "energy", confidence: float = 0.95
) -> xr.Dataset:
    """The number of topologies at which an interval will be as narrow as wanted.

    The number includes the topologies that are expected to give no design.

    Parameters
    ----------
    cube : xarray.Dataset
        A pilot study, or a selection from one.
    half_width : float
        The wanted half-width: in joules for an energy or a price, and otherwise a share.
    of : {"energy", "price", "feasible_share"}
        The statistic whose interval is meant.

    Returns
    -------
    xarray.Dataset
        `topologies` for each row, and the counts of the cells that it rests on. It is NaN where
        the cube cannot tell. For the feasible share, it is infinite where the cells that are
        `not_found` or `error` alone make the interval too wide.

    Raises
    ------
    InputError
        If an argument is out of range, or a price is asked of a cube without `nonrobust`.
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    half_width = checked("half_width", half_width, HALF_WIDTH)
    of = checked("of", of, Choice(("energy", "price", "feasible_share")))
    if of == "feasible_share":
        table = feasibility(cube, confidence)
        finished = table.solved + table.infeasible + table.not_found + table.error
        possible = share(finished - table.infeasible, finished)

        def half_width_at(count: xr.DataArray) -> xr.DataArray:
            low = exact_interval(table.feasible_share * count, count, risk)[0]
            high = exact_interval(possible * count, count, risk)[1]
            return (high - low) / 2

        needed = smallest_count(half_width_at, half_width, table.feasible_share, least=2)
    else:
        table = (
            energy(cube, confidence) if of == "energy" else price_of_robustness(cube, confidence)
        )
        deviation, used = table[f"{of}_std"], table["solved" if of == "energy" else "pairs"]

        def half_width_at(count: xr.DataArray) -> xr.DataArray:
            return deviation * stats.t.isf(risk / 2, count.values - 1) / np.sqrt(count)

        needed = smallest_count(half_width_at, half_width, deviation, least=2)
        needed = _rounded_up(
            needed * share(used + table.infeasible + table.not_found + table.error, used)
        )
    counts = [name for name in table if table[name].dtype.kind == "i"]
    table = table[counts].assign(topologies=needed)[["topologies", *counts]]
    return described(table, topologies=(f"topologies for {of} to ± {half_width:g}", "1"))


@documented
def draws_needed(
    cube: xr.Dataset, half_width: float, confidence: float = 0.95, *, relative: bool = False
) -> xr.Dataset:
    """The `samples` at which the outage of these same designs is known as well as wanted.

    Parameters
    ----------
    cube : xarray.Dataset
        A pilot study, or a selection from one.
    half_width : float
        The wanted half-width of the outage's interval.
    relative : bool
        Whether `half_width` is a share of the outage, and not a chance.

    Returns
    -------
    xarray.Dataset
        `samples` for each row and condition, and the counts of cells. With `relative`, it is NaN
        where no outage has been seen.

    Raises
    ------
    InputError
        If an argument is out of range.
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    half_width = checked("half_width", half_width, HALF_WIDTH)
    relative = checked("relative", relative, Flag())
    counts = stress_counts(cube)
    outage = share(counts.outages, counts.trials)
    growing = counts[["outages", "trials", "squares", "flights"]]

    def half_width_at(draws: xr.DataArray) -> xr.DataArray:
        grown = growing * share(draws * counts.designs, counts.flights)
        low, high = slot_interval(counts.assign(grown), risk)
        return (high - low) / 2 / (outage if relative else 1)

    known = outage.where(outage > 0) if relative else outage
    table = xr.Dataset({"samples": smallest_count(half_width_at, half_width, known, least=1)})
    table.update(cell_counts(cube))
    return described(table, samples=("draws per slot of each design", "1"))


def smallest_count(
    half_width_at: Callable[[xr.DataArray], xr.DataArray],
    wanted: float,
    known: xr.DataArray,
    least: int,
) -> xr.DataArray:
    """The least count whose half-width is within `wanted`, by bisection; infinite if none is."""
    too_few, enough = xr.full_like(known, least - 1), xr.full_like(known, LARGEST)
    while (enough - too_few > 1).any():
        # Halving the logarithm avoids huge trial counts, whose tails are slow and inexact.
        middle = _rounded_up((too_few * enough) ** 0.5).clip(max=enough - 1)
        middle = middle.clip(min=least)
        fits = half_width_at(middle) <= wanted
        too_few, enough = too_few.where(fits, middle), enough.where(~fits, middle)
    return enough.where(enough < LARGEST, np.inf).where(known.notnull())


def _rounded_up(values: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(np.ceil, values)
