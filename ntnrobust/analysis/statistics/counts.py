"""What the stress tests counted, added up over topologies."""

import numpy as np
import xarray as xr

from ntnrobust.analysis.cube_access import blocks, require_satellite, solved_values
from ntnrobust.analysis.intervals import Ends, Interval, binomial_interval, bounded_mean_interval
from ntnrobust.analysis.sources import slots_are_dependent
from ntnrobust.model.arrays import Floats

_SUMS = (
    "designs",
    "flights",
    "failed_flights",
    "trials",
    "outages",
    "squares",
    "budget",
    "all_slots",
)


def stress_counts(cube: xr.Dataset, per_topology: bool = False) -> xr.Dataset:
    """The sums, with `most_slots` of any design and the worst single slot and design."""
    require_satellite(cube)
    cells = map(_cell_counts, blocks(cube, "outage_total"))
    parts = list(cells if per_topology else map(_pooled, cells))
    counts = parts[0]
    if len(parts) > 1:
        counts = xr.concat(parts, "topology", data_vars="all", coords="minimal", join="exact")
        counts = counts if per_topology else _pooled(counts)
    dependent = slots_are_dependent(cube)
    counts["dependent"] = dependent.any({"topology"} & set(dependent.dims) - set(counts.dims))
    return counts


def slot_interval(counts: xr.Dataset, risk: float) -> Ends:
    """The interval for the mean chance of outage in a slot that carries data."""
    names = ("outages", "trials", "squares", "flights", "most_slots", "dependent")
    arrays = (counts[name] for name in names)
    return xr.apply_ufunc(_slot_interval, *arrays, risk, output_core_dims=[[], []])


def verdict_of(
    ends: Ends,
    target: xr.DataArray,
    one_is_over: xr.DataArray,
    tested: xr.DataArray,
) -> xr.DataArray:
    """From the interval of a mean, and whether a single slot or design is shown to be over."""
    verdict = xr.where(ends[1] <= target, "holds", "undecided")
    verdict = xr.where((ends[0] > target) | one_is_over, "violated", verdict)
    return xr.where(tested, verdict, "untested")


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
    def stored(name: str) -> xr.Variable:
        return solved_values(block, name).variable

    outages = solved_values(block, "outage_total")
    draws, slots = stored("sample_count"), stored("busy_slot_count")
    failed = draws - stored("clean_flight_count")
    cells = {
        "outages": outages.variable,
        "designs": xr.ones_like(draws),
        "flights": draws,
        "failed_flights": failed,
        "trials": draws * slots,
        "squares": stored("outage_square_total"),
        "budget": draws * stored("outage_budget"),
        "all_slots": slots,
        "most_slots": slots,
        "worst_slot_outages": stored("worst_slot_outages"),
        "worst_slot_target": stored("worst_slot_target"),
        "worst_slot_draws": draws,
        "worst_design_failures": failed,
        "worst_design_draws": draws,
    }
    tested = outages.variable.notnull() & (cells["trials"] > 0)
    cells = {name: each.where(tested, 0.0).transpose(*outages.dims) for name, each in cells.items()}
    return xr.Dataset(cells, outages.coords)


def _pooled(cells: xr.Dataset) -> xr.Dataset:
    each = cells.variables
    pooled = {name: each[name].sum("topology") for name in _SUMS}
    pooled["most_slots"] = each["most_slots"].max("topology")
    # The worst slot and the worst design each bring their own draws and target along.
    ratios = {
        "worst_slot": ("worst_slot_outages", each["worst_slot_draws"] * each["worst_slot_target"]),
        "worst_design": ("worst_design_failures", each["worst_design_draws"]),
    }
    for prefix, (events, allowed) in ratios.items():
        worst = (each[events] / allowed.where(allowed > 0)).fillna(-1).argmax("topology")
        pooled |= {str(n): each[n].isel(topology=worst) for n in cells if str(n).startswith(prefix)}
    return xr.Dataset(pooled, cells.drop_vars("topology", errors="ignore").coords)
