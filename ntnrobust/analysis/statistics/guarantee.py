"""Does the guarantee hold? Outage per slot and per flight, verdicts and breaking points."""

import numpy as np
import xarray as xr

from ntnrobust.analysis.cube_access import (
    cell_counts,
    described,
    key_value,
    snapshot,
    solved_values,
)
from ntnrobust.analysis.intervals import risk_of
from ntnrobust.analysis.statistics.counts import exact_interval, share, slot_interval, stress_counts
from ntnrobust.analysis.statistics.spread import mean_over_topologies, quantiles_over_topologies
from ntnrobust.model.errors import InputError


def outage(cube: xr.Dataset, confidence: float = 0.95, *, per_topology: bool = False) -> xr.Dataset:
    """The mean chance of outage in a slot with data, over the solved designs, and a verdict.

    The interval is exact (binomial) where slots draw independently, and rests on whole flights
    elsewhere. The verdict is "holds", "violated", "undecided" or, with no draws, "untested". It
    concerns the flight where `epsilon_scope` is "flight". The chance that any verdict in the
    result is wrong is at most 1 − confidence. `per_topology` judges each design alone.
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    counts = stress_counts(cube, per_topology)
    table = xr.Dataset({"outage": share(counts.outages, counts.trials)})
    table["outage_low"], table["outage_high"] = slot_interval(counts, risk)
    table["worst_slot_outage"] = share(counts.worst_slot_outages, counts.worst_slot_draws)
    table.update(_verdicts(cube, counts, risk))
    table["outages"], table["trials"] = counts.outages.astype(int), counts.trials.astype(int)
    table["independent_slots"] = ~counts.dependent
    table.update(cell_counts(cube, per_topology))
    table = described(
        table.transpose(*counts.outages.dims),
        outage=("chance of outage in a slot with data", "1"),
        worst_slot_outage=("measured outage of the slot that is highest against its target", "1"),
        target=("outage target of the slot or of the flight", "1"),
    )
    return table.assign_attrs(confidence=confidence, verdicts=int((counts.trials > 0).sum()))


def clean_flights(
    cube: xr.Dataset, confidence: float = 0.95, *, per_topology: bool = False
) -> xr.Dataset:
    """The mean chance that a whole flight has no outage, with its exact binomial interval."""
    cube, risk = snapshot(cube), risk_of(confidence)
    counts = stress_counts(cube, per_topology)
    clean = counts.flights - counts.failed_flights
    table = xr.Dataset({"clean_flight": share(clean, counts.flights)})
    ends = exact_interval(clean, counts.flights, risk)
    table["clean_flight_low"], table["clean_flight_high"] = ends
    table["flights"] = counts.flights.astype(int)
    table.update(cell_counts(cube, per_topology))
    table = described(table, clean_flight=("chance of a flight with no outage", "1"))
    return table.assign_attrs(confidence=confidence)


def completion(cube: xr.Dataset, confidence: float = 0.95) -> xr.Dataset:
    """The mean over topologies of a design's mean completion ratio, with its interval."""
    cube, risk = snapshot(cube), risk_of(confidence)
    table = mean_over_topologies(solved_values(cube, "completion_mean"), "completion", risk)
    table = table.drop_vars("completion_std").assign(cell_counts(cube))
    table = described(table, completion=("bits carried over bits to send", "1"))
    return table.assign_attrs(confidence=confidence)


def breaking_points(cube: xr.Dataset, confidence: float = 0.95) -> xr.Dataset:
    """The true phase deviation at which a design's outage reaches ε, in degrees.

    Gives the median over topologies with its interval, and the least and the greatest. 0 means
    broken with any error at all, and infinity means never. `unmeasured` counts the solved
    designs whose target is too rare to sample.
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    if "breaking_point" not in cube:
        raise InputError("the cube has no breaking points; set breaking_point = true in [stress]")
    degrees = solved_values(cube, "breaking_point") * (180 / np.pi)
    ends = quantiles_over_topologies(degrees, "breaking_point_deg", [0, 0.5, 1], risk)
    table = ends.sel(quantile=0.5, drop=True)
    table["breaking_point_least_deg"] = ends.breaking_point_deg.sel(quantile=0, drop=True)
    table["breaking_point_greatest_deg"] = ends.breaking_point_deg.sel(quantile=1, drop=True)
    table.update(cell_counts(cube))
    table["unmeasured"] = table.solved - degrees.count("topology")
    table = described(
        table,
        breaking_point_deg=("median breaking point", "degree"),
        breaking_point_least_deg=("least breaking point", "degree"),
        breaking_point_greatest_deg=("greatest breaking point", "degree"),
    )
    return table.assign_attrs(confidence=confidence)


def _verdicts(cube: xr.Dataset, counts: xr.Dataset, risk: float) -> xr.Dataset:
    """Bonferroni's split of the risk, which needs no independence between the entries.

    A good mean can hide a slot or a design that is over its target, so the worst is tested too.
    A false "holds" needs a mean above the target, and a false "violated" needs none to be above
    it. The two cannot both threaten an entry, so each may use that entry's whole risk.
    """
    tested = counts.trials > 0
    risk = risk / max(1, int(tested.sum()))
    scope = key_value(cube, "epsilon_scope", "slot")
    per_flight = scope == "flight"
    target = share(counts.budget, counts.trials)
    if "epsilon" in cube.coords or per_flight.any():
        epsilon = key_value(cube, "epsilon").astype(float)
        target = xr.where(epsilon.notnull(), epsilon, target)

    flight_ends = exact_interval(counts.failed_flights, counts.flights, risk)
    low, high = (
        xr.where(per_flight, by_flight, by_slot)
        for by_flight, by_slot in zip(flight_ends, slot_interval(counts, risk), strict=True)
    )
    worst_slot, _ = exact_interval(
        counts.worst_slot_outages, counts.worst_slot_draws, risk / counts.all_slots.clip(min=1)
    )
    worst_design, _ = exact_interval(
        counts.worst_design_failures, counts.worst_design_draws, risk / counts.designs.clip(min=1)
    )
    one_is_over = xr.where(per_flight, worst_design > target, worst_slot > counts.worst_slot_target)
    verdict = xr.where(high <= target, "holds", "undecided")
    verdict = xr.where((low > target) | one_is_over, "violated", verdict)
    verdict = xr.where(tested, verdict, "untested")
    return xr.Dataset({"target": target, "scope": scope, "verdict": verdict})
