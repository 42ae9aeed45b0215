"""Means, ratios and quantiles over topologies, each with its interval, as named variables."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ntnrobust.analysis.intervals import mean_interval, quantile_interval, ratio_interval


def mean_over_topologies(values: xr.DataArray, name: str, risk: float) -> xr.Dataset:
    return _reduced(mean_interval, [values], name, ("", "_low", "_high", "_std"), risk=risk)


def ratio_over_topologies(
    top: xr.DataArray, bottom: xr.DataArray, name: str, risk: float
) -> xr.Dataset:
    """The ratio of the means, on the topologies that have both values."""
    pair = [top.where(bottom.notnull()), bottom.where(top.notnull())]
    return _reduced(ratio_interval, pair, name, ("", "_low", "_high"), risk=risk)


def quantiles_over_topologies(
    values: xr.DataArray, name: str, levels: Sequence[float], risk: float
) -> xr.Dataset:
    points = np.array(levels, dtype=float)
    suffixes = ("", "_low", "_high")
    table = _reduced(
        quantile_interval, [values], name, suffixes, "quantile", levels=points, risk=risk
    )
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
