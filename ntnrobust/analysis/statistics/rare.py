"""The estimates of rare outages, pooled over topologies."""

import numpy as np
import xarray as xr
from scipy import stats

from ntnrobust.analysis.cube_access import solved_values

Interval = tuple[xr.DataArray, xr.DataArray]


def pooled_estimate(cube: xr.Dataset, name: str, per_topology: bool) -> Interval:
    """The mean of `rare_outage` or `rare_flight_outage`, and its error. NaN if a design lacks it.

    The designs of a link share their estimate's draws, so the errors add up as if they were one.
    """
    weight = solved_values(cube, "busy_slot_count")
    weight = weight if name == "rare_outage" else weight / weight
    value, error = (solved_values(cube, each) for each in (name, f"{name}_error"))
    if per_topology:
        return value, error
    whole = (value.notnull() | weight.isnull()).all("topology") & weight.notnull().any("topology")
    total = weight.sum("topology").where(whole)
    return (value * weight).sum("topology") / total, (error * weight).sum("topology") / total


def estimate_interval(
    value: xr.DataArray, error: xr.DataArray, risk: float | xr.DataArray
) -> Interval:
    """Normal on a logarithmic scale, since such an estimate has a long upper tail."""
    relative = (error / value.where(value > 0)).where(value != 0, 0)
    factor = np.exp(xr.apply_ufunc(stats.norm.isf, risk / 2) * relative)
    return value / factor, (value * factor).clip(max=1)


def is_tighter(rare: Interval, counted: Interval) -> xr.DataArray:
    """Where outages are common, the counts of many topologies can be the more precise."""
    return (rare[1] - rare[0]) < (counted[1] - counted[0])
