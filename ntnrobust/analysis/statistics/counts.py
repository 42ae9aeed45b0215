"""What the stress tests counted, added up over topologies."""

import numpy as np
import xarray as xr

from ntnrobust.analysis.cube_access import blocks, solved_values
from ntnrobust.analysis.intervals import Interval, binomial_interval, bounded_mean_interval
from ntnrobust.analysis.sources import slots_are_dependent
from ntnrobust.model.arrays import Floats

SUMS = [
    "designs",
    "flights",
    "failed_flights",
    "trials",
    "outages",
    "squares",
    "budget",
    "all_slots",
]


def stress_counts(cube: xr.Dataset, per_topology: bool = False) -> xr.Dataset:
    """The sums, with `most_slots` of any design and the worst single slot and design."""
    parts = []
    for block in blocks(cube, "outage_total"):
        cells = _cell_counts(block)
        parts.append(cells if per_topology else _pooled(cells).expand_dims("topology"))
    counts = xr.concat(parts, "topology", data_vars="all", coords="minimal", join="exact")
    counts = counts if per_topology else _pooled(counts)
    dependent = slots_are_dependent(cube)
    counts["dependent"] = dependent.any({"topology"} & set(dependent.dims) - set(counts.dims))
    return counts


def slot_interval(counts: xr.Dataset, risk: float) -> tuple[xr.DataArray, xr.DataArray]:
    """The interval for the mean chance of outage in a slot that carries data."""
    names = ("outages", "trials", "squares", "flights", "most_slots", "dependent")
    arrays = (counts[name] for name in names)
    return xr.apply_ufunc(_slot_interval, *arrays, risk, output_core_dims=[[], []])


def exact_interval(
    events: xr.DataArray, trials: xr.DataArray, risk: float | xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    return xr.apply_ufunc(binomial_interval, events, trials, risk, output_core_dims=[[], []])


def verdict_of(
    ends: tuple[xr.DataArray, xr.DataArray],
    target: xr.DataArray,
    one_is_over: xr.DataArray,
    tested: xr.DataArray,
) -> xr.DataArray:
    """From the interval of a mean, and whether a single slot or design is shown to be over."""
    verdict = xr.where(ends[1] <= target, "holds", "undecided")
    verdict = xr.where((ends[0] > target) | one_is_over, "violated", verdict)
    return xr.where(tested, verdict, "untested")


def share(part: xr.DataArray, whole: xr.DataArray) -> xr.DataArray:
    """NaN where there is nothing to take a share of."""
    return part / whole.where(whole > 0)


def _slot_interval(
    outages: Floats,
    trials: Floats,
    squares: Floats,
    flights: Floats,
    most_slots: Floats,
    dependent: Floats,
    risk: float,
) -> Interval:
    by_slot = binomial_interval(outages, trials, risk)
    if not np.any(dependent):
        return by_slot
    with np.errstate(all="ignore"):
        # Each flight gives one value from 0 to 1: its outages over the most that any can have.
        by_flight = bounded_mean_interval(
            outages / most_slots, squares / most_slots**2, flights, risk
        )
        low, high = (np.minimum(end * most_slots * flights / trials, 1) for end in by_flight)
    return np.where(dependent, low, by_slot[0]), np.where(dependent, high, by_slot[1])


def _cell_counts(block: xr.Dataset) -> xr.Dataset:
    outages = solved_values(block, "outage_total")
    draws = solved_values(block, "sample_count")
    slots = solved_values(block, "busy_slot_count")
    failed = draws - solved_values(block, "clean_flight_count")
    cells = xr.Dataset(
        {
            "outages": outages,
            "designs": xr.ones_like(draws),
            "flights": draws,
            "failed_flights": failed,
            "trials": draws * slots,
            "squares": solved_values(block, "outage_square_total"),
            "budget": draws * solved_values(block, "outage_budget"),
            "all_slots": slots,
            "most_slots": slots,
            "worst_slot_outages": solved_values(block, "worst_slot_outages"),
            "worst_slot_target": solved_values(block, "worst_slot_target"),
            "worst_slot_draws": draws,
            "worst_design_failures": failed,
            "worst_design_draws": draws,
        }
    )
    tested = outages.notnull() & (cells.trials > 0)
    return cells.where(tested, 0.0).transpose(*outages.dims)


def _pooled(cells: xr.Dataset) -> xr.Dataset:
    pooled = cells[SUMS].sum("topology")
    pooled["most_slots"] = cells.most_slots.max("topology")
    excess = {
        "slot": share(cells.worst_slot_outages, cells.worst_slot_draws * cells.worst_slot_target),
        "design": share(cells.worst_design_failures, cells.worst_design_draws),
    }
    for kind, values in excess.items():
        names = [name for name in cells if str(name).startswith(f"worst_{kind}")]
        worst = cells[names].isel(topology=values.fillna(-1).argmax("topology"))
        pooled.update(worst.drop_vars("topology", errors="ignore"))
    return pooled
