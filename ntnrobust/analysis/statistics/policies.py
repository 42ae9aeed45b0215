"""Flights in time: what they spend, and how two policies differ on the same draws."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ntnrobust.analysis.cube_access import cell_counts, described, snapshot, solved_values, study_of
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.intervals import (
    ENDS,
    checked_over,
    exact_interval,
    mean_over_topologies,
    ratio_over_topologies,
    risk_of,
    share,
    widened,
    with_ends,
)
from ntnrobust.analysis.statistics.ranking import bias_of_failures, lead, misleads
from ntnrobust.model.batches import SPENDING
from ntnrobust.model.errors import InputError, shown

RECOMMENDED = "feedback"
# With fewer failures than this that the two policies do not share, their law is far from normal.
_ENOUGH_EVENTS = 30
_ROUNDING = 1e-9  # of an energy; where nothing is random, intervals have no width
SPENDING_MEANINGS = {name: (f"mean {what}", units) for name, (units, what) in SPENDING.items()}
_RANKING = {
    "rank": ("1 plus the number of policies that beat this one", "1"),
    "baseline_rank": ("1 plus the number of policies that beat the baseline", "1"),
    "lead": ("2 if it beats the baseline by failures, 1 by energy; negative if beaten", "1"),
}

Pair = tuple[Any, Any]  # of arrays: a policy's values, and another's
Sides = Callable[[xr.DataArray], Pair]


def is_flown(cube: xr.Dataset) -> bool:
    """Whether the cube's missions were flown in time."""
    return "spent_energy" in cube


def spending(cube: xr.Dataset, risk: float, per_topology: bool, over: str) -> xr.Dataset:
    """The mean of each figure with its interval, and as NAME_std its spread within a design."""
    table = xr.Dataset()
    for name in SPENDING:
        table.update(_mean(name, *_figure(cube, name), risk, over, per_topology))
        variance = solved_values(cube, f"{name}_std") ** 2
        table[f"{name}_std"] = np.sqrt(variance if per_topology else _pooled(variance))
    return table


def policy_key(cube: xr.Dataset) -> str | None:
    """The dimension along which the cube's flights have different policies."""
    key = "true_policy" if study_of(cube)["stress"].get("true_policy") else "policy"
    return key if cube.sizes.get(key, 1) > 1 else None


@documented
def compare_policies(
    cube: xr.Dataset,
    baseline: str | None = None,
    confidence: float = 0.95,
    *,
    over: str = "flights",
) -> xr.Dataset:
    """Rank the policies, and compare each with one of them, on the same designs and draws.

    One policy beats another if it fails less often. Where that is not shown, it wins if its
    successful flights spend less weighted energy, unless it was seen to fail in over one more
    flight of a hundred. The confidence holds for all these verdicts of a setting together. The
    means include failed flights, which may end early, so a verdict on energy must hold whatever
    those have spent.

    Parameters
    ----------
    cube : xarray.Dataset
        A cube or a selection with several values of `true_policy`, or of `policy`.
    baseline : str, optional
        By default "feedback", or without that the first policy.

    Returns
    -------
    xarray.Dataset
        Each other policy's mean less the baseline's, with `_low` and `_high`:
        `failure_difference` (a share of the flights), `spent_energy_difference` and
        `spent_joules_difference` (J), and `flight_time_difference` (s). The last three also come
        as `_percent` of the baseline's, and with `_misleads`, which is true where the lower mean
        may be lower only by failing. `rank` and `baseline_rank` are 1 plus the number of policies
        that beat each. `lead` is 2 where it beats the baseline by failures and 1 where by energy,
        negative where it is beaten, and else 0. `solved` counts the designs behind them. Write
        ``table["rank"]``, since ``table.rank`` is a method of xarray.

    Raises
    ------
    InputError
        If the cube has fewer than two policies, or lacks the baseline.

    Examples
    --------
    >>> import tempfile, ntnrobust
    >>> study = {
    ...     "scenario": {"slots": 12, "data_mbit": 60, "rician_k_db": 10},
    ...     "topologies": {"count": 2, "nodes": 3},
    ...     "sweep": {"scheme": ["robust"]},
    ...     "stress": {"samples": 200, "true_policy": ["feedback", "greedy"]},
    ... }
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cube = ntnrobust.run_study(study, f"{folder}/c.zarr", workers=0, progress=False)
    ...     greedy = compare_policies(cube).squeeze()
    >>> bool(greedy.flight_time_difference_high < 0)
    True
    """
    cube, risk, over = snapshot(cube), risk_of(confidence), checked_over(over)
    if (key := policy_key(cube)) is None:
        raise InputError(
            "a comparison needs several policies; give true_policy a list of them in [stress]"
        )
    names = cube[key].values.tolist()
    baseline = baseline or (RECOMMENDED if RECOMMENDED in names else names[0])
    if baseline not in names:
        raise InputError(f"baseline is {shown(baseline)}; the cube has {shown(names)}")

    def sides(values: xr.DataArray) -> Pair:
        return _paired(values.drop_sel({key: baseline}), values.sel({key: baseline}, drop=True))

    table = xr.Dataset(_failure_difference(cube, sides, "failure_difference", risk, over))
    meanings = {"failure_difference": (f"chance that the mission fails, above {baseline}", "1")}
    for name, (what, units) in SPENDING_MEANINGS.items():
        (own, base), (own_batches, base_batches) = map(sides, _figure(cube, name))
        label = f"{name}_difference"
        table.update(_mean(label, own - base, own_batches - base_batches, risk, over))
        top, bottom = (
            _sample(own - base, own_batches - base_batches, over),
            _sample(base, base_batches, over),
        )
        percent = ratio_over_topologies(100 * top, bottom, "ratio", risk)
        centre = 100 * table[label] / _pooled(base)
        ends = (percent[f"ratio{end}"] - percent.ratio + centre for end in ENDS)
        table.update(with_ends(f"{label}_percent", *ends))
        meanings[label] = f"{what}, above {baseline}", units
        meanings[f"{label}_percent"] = f"{what}, above {baseline} and relative to it", "%"
        successful, _, bias = _where_both_succeed(cube, sides, name)
        doubts = _pooled(successful), bias, table.failure_difference
        table[f"{label}_misleads"] = misleads(table[label], *doubts)
        meanings[f"{label}_misleads"] = "whether failures may explain that difference", "1"

    table.update(_ranking(cube, key, baseline, risk, over))
    meanings |= _RANKING
    status = cell_counts(cube)
    table.update(status.drop_sel({key: baseline}) if key in status.dims else status)
    return described(table, **meanings).assign_attrs(confidence=confidence, baseline=baseline)


def _paired(own: xr.DataArray, other: xr.DataArray) -> Pair:
    return own.where(other.notnull()), other.where(own.notnull())


def _ranking(cube: xr.Dataset, key: str, baseline: str, risk: float, over: str) -> xr.Dataset:
    """From every pair of policies, so it does not depend on the baseline."""
    risk /= cube.sizes[key] * (cube.sizes[key] - 1)  # two intervals for each pair

    def sides(values: xr.DataArray) -> Pair:
        return _paired(values, values.rename({key: "rival"}))

    pairs = xr.Dataset(_failure_difference(cube, sides, "failure", risk, over))
    by_design, by_batch, bias = _where_both_succeed(cube, sides, "spent_energy")
    _, low, high = _mean("energy", by_design, by_batch, risk, over).values()
    bias = bias + _ROUNDING * solved_values(cube, "spent_energy").max("topology").max(key)
    leads = lead(pairs.assign(energy_low=low - bias, energy_high=high + bias))
    rank = (1 + (leads < 0).sum("rival")).where(leads.notnull().any("rival"))
    table = xr.Dataset({"rank": rank, "lead": leads.sel(rival=baseline, drop=True)})
    return table.drop_sel({key: baseline}).assign(
        baseline_rank=rank.sel({key: baseline}, drop=True)
    )


def _where_both_succeed(cube: xr.Dataset, sides: Sides, name: str) -> tuple[Any, Any, Any]:
    """A figure's difference by design and by batch, and the most that failed flights add to it.

    It leaves out the designs in which either policy never succeeds.
    """
    failure = solved_values(cube, "mission_failure_count") / solved_values(cube, "sample_count")
    bias = np.add(*sides(bias_of_failures(solved_values(cube, f"{name}_std"), failure)))
    by_design, by_batch = (np.subtract(*sides(each)) for each in _figure(cube, name))
    return by_design.where(bias.notnull()), by_batch.where(bias.notnull()), _pooled(bias)


def _failure_difference(
    cube: xr.Dataset, sides: Sides, name: str, risk: float, over: str
) -> dict[str, xr.DataArray]:
    """Paired by batch. With few events, from two exact intervals, which hold however paired."""
    counts = sides(solved_values(cube, "mission_failure_count"))
    flights = sides(solved_values(cube, "sample_count") + 0 * solved_values(cube, "spent_energy"))
    by_batch = np.subtract(*sides(solved_values(cube, "failure_by_batch")))
    by_design = counts[0] / flights[0] - counts[1] / flights[1]
    paired = _mean(name, by_design, by_batch, risk, "flights")
    (own_low, own_high), (base_low, base_high) = (
        exact_interval(events.sum("topology"), trials.sum("topology"), risk / 2)
        for events, trials in zip(counts, flights, strict=True)
    )
    # Flights in which only one fails, or only the other, show as differences between the batches.
    varying = by_batch.fillna(0).var("batch").sum("topology") * flights[0].max("topology") ** 2
    is_normal = varying / by_batch.sizes["batch"] >= _ENOUGH_EVENTS
    low = paired[f"{name}_low"].where(is_normal, own_low - base_high).clip(min=-1)
    high = paired[f"{name}_high"].where(is_normal, own_high - base_low).clip(max=1)
    if over == "topologies":
        low, high = widened((low, high), by_design, risk, (-1, 1))
    return with_ends(name, paired[name], low, high)


def _figure(cube: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean of each design, and of each of its batches."""
    return solved_values(cube, name), solved_values(cube, f"{name}_by_batch")


def _pooled(values: xr.DataArray) -> xr.DataArray:
    return share(values.sum("topology"), values.count("topology"))


def _sample(by_design: xr.DataArray, by_batch: xr.DataArray, over: str) -> xr.DataArray:
    """Independent values along `topology`, which is the dimension that intervals reduce."""
    return by_design if over == "topologies" else _pooled(by_batch).rename(batch="topology")


def _mean(
    name: str,
    by_design: xr.DataArray,
    by_batch: xr.DataArray,
    risk: float,
    over: str,
    per_topology: bool = False,
) -> dict[str, xr.DataArray]:
    if per_topology:
        sample = by_batch.rename(topology="design").rename(batch="topology")
        found = mean_over_topologies(sample, "mean", risk).rename(design="topology")
    else:
        found = mean_over_topologies(_sample(by_design, by_batch, over), "mean", risk)
    # Batches differ in size by one flight, so the mean of their means is not quite that of all.
    mean = by_design if per_topology else _pooled(by_design)
    return with_ends(name, *(found[f"mean{end}"] - found["mean"] + mean for end in ENDS))
