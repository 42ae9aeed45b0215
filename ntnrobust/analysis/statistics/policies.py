"""Flights in time: what they spend, and how two policies differ on the same draws."""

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
from ntnrobust.model.batches import SPENDING
from ntnrobust.model.errors import InputError, shown

RECOMMENDED = "feedback"
# With fewer failures than this that the two policies do not share, their law is far from normal.
_ENOUGH_EVENTS = 30
SPENDING_MEANINGS = {name: (f"mean {what}", units) for name, (units, what) in SPENDING.items()}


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
    """Compare each policy with one of them, on the same designs and the same draws.

    The means include failed flights, which may end early or wait until the time limit. So compare
    the failures first, and the energies only of policies that rarely fail.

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
        as `_percent` of the baseline's. `solved` counts the designs behind them.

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

    def sides(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
        own, base = values.drop_sel({key: baseline}), values.sel({key: baseline}, drop=True)
        return own.where(base.notnull()), base.where(own.notnull())

    table, meanings = xr.Dataset(), {}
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

    counts = sides(solved_values(cube, "mission_failure_count"))
    flights = sides(solved_values(cube, "sample_count") + 0 * solved_values(cube, "spent_energy"))
    own_batches, base_batches = sides(solved_values(cube, "failure_by_batch"))
    table.update(_failure_difference(counts, flights, own_batches - base_batches, risk, over))
    meanings["failure_difference"] = f"chance that the mission fails, above {baseline}", "1"
    status = cell_counts(cube)
    table.update(status.drop_sel({key: baseline}) if key in status.dims else status)
    return described(table, **meanings).assign_attrs(confidence=confidence, baseline=baseline)


def _failure_difference(
    counts: tuple[xr.DataArray, xr.DataArray],
    flights: tuple[xr.DataArray, xr.DataArray],
    by_batch: xr.DataArray,
    risk: float,
    over: str,
) -> dict[str, xr.DataArray]:
    """Paired by batch. With few events, from two exact intervals, which hold however paired."""
    name, by_design = "failure_difference", counts[0] / flights[0] - counts[1] / flights[1]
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
