"""Does the guarantee hold? Outage per slot and per flight, verdicts and breaking points."""

import numpy as np
import xarray as xr
from scipy import stats

from ntnrobust.analysis.cube_access import (
    cell_counts,
    described,
    key_value,
    require_satellite,
    snapshot,
    solved_values,
)
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.intervals import (
    ENDS,
    Ends,
    exact_interval,
    exact_share,
    mean_over_topologies,
    quantiles_over_topologies,
    risk_of,
    share,
    with_ends,
)
from ntnrobust.analysis.statistics.counts import slot_interval, stress_counts, verdict_of
from ntnrobust.model.errors import InputError


@documented
def outage(cube: xr.Dataset, confidence: float = 0.95, *, per_topology: bool = False) -> xr.Dataset:
    """Measure the satellite link's outage, and judge it against its target.

    The interval is exact (binomial) where slots draw independently, and rests on whole flights
    elsewhere. With `rare_events`, that estimate stands in wherever it is the more precise. For the
    ground link and the wind, see `mission`.

    Returns
    -------
    xarray.Dataset
        `outage`, the mean chance in a slot with data, with `_low` and `_high`; `worst_slot_outage`;
        `target`; and `verdict`, which is "holds", "violated", "undecided" or, with no draws,
        "untested". The verdict concerns the flight where `epsilon_scope` is "flight". `outages` and
        `trials` are the plain counts, and `outage_estimated` says where they were replaced.

    Examples
    --------
    >>> import tempfile, ntnrobust
    >>> study = {"scenario": {"slots": 12, "data_mbit": 60}, "topologies": {"count": 2, "nodes": 3}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cube = ntnrobust.run_study(study, f"{folder}/c.zarr", workers=0, progress=False).load()
    >>> outage(cube).verdict.sel(scheme=["robust", "nonrobust"]).values.ravel().tolist()
    ['holds', 'violated']
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    counts = stress_counts(cube, per_topology)
    measured = share(counts.outages, counts.trials)
    table = xr.Dataset(with_ends("outage", measured, *slot_interval(counts, risk)))
    table["worst_slot_outage"] = share(counts.worst_slot_outages, counts.worst_slot_draws)
    if "rare_outage" in cube:
        table.update(_with_estimate(cube, table, "outage", risk, per_topology))
    table.update(_verdicts(cube, counts, risk, per_topology))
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


@documented
def clean_flights(
    cube: xr.Dataset, confidence: float = 0.95, *, per_topology: bool = False
) -> xr.Dataset:
    """Give the chance that a whole flight has no outage of the satellite link.

    Returns
    -------
    xarray.Dataset
        `clean_flight`, with its exact binomial interval, and the count of `flights`. With
        `rare_events`, that estimate stands in wherever it is the more precise, and `flight_outage`
        is one minus `clean_flight`, with all its digits.
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    counts = stress_counts(cube, per_topology)
    clean = counts.flights - counts.failed_flights
    table = xr.Dataset(exact_share("clean_flight", clean, counts.flights, risk))
    if "rare_flight_outage" in cube:
        table.update(exact_share("flight_outage", counts.failed_flights, counts.flights, risk))
        table.update(_with_estimate(cube, table, "flight_outage", risk, per_topology))
        table.update(_complement(table, "flight_outage", "clean_flight"))
    table["flights"] = counts.flights.astype(int)
    table.update(cell_counts(cube, per_topology))
    table = described(table, clean_flight=("chance of a flight with no outage", "1"))
    return table.assign_attrs(confidence=confidence)


@documented
def completion(cube: xr.Dataset, confidence: float = 0.95) -> xr.Dataset:
    """Give the satellite link's mean completion ratio: bits carried over bits to send.

    Returns
    -------
    xarray.Dataset
        `completion`, the mean over topologies, with `_low` and `_high`.
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    require_satellite(cube)
    table = mean_over_topologies(solved_values(cube, "completion_mean"), "completion", risk)
    table = table.drop_vars("completion_std").assign(cell_counts(cube))
    table = described(table, completion=("bits carried over bits to send", "1"))
    return table.assign_attrs(confidence=confidence)


@documented
def breaking_points(cube: xr.Dataset, confidence: float = 0.95) -> xr.Dataset:
    """Give the true phase deviation at which a design's outage reaches ε.

    Returns
    -------
    xarray.Dataset
        In degrees, `breaking_point_deg`, the median over topologies with its interval, and the
        least and the greatest. 0 means broken with any error at all, and infinity means never.
        `unmeasured` counts the solved designs whose point is not known.

    Raises
    ------
    InputError
        If the study did not set `breaking_point`.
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


def judged_outage(table: xr.Dataset) -> dict[str, xr.DataArray]:
    """From `outage` and `clean_flights`, the outage that ε limits: of a slot or of a flight."""
    name = "flight_outage"
    flights = table if name in table else xr.Dataset(_complement(table, "clean_flight", name))
    per_slot = table.scope == "slot"
    return with_ends(
        "judged", *(xr.where(per_slot, table[f"outage{end}"], flights[name + end]) for end in ENDS)
    )


def _complement(table: xr.Dataset, name: str, new_name: str) -> dict[str, xr.DataArray]:
    return with_ends(new_name, *(1 - table[name + end] for end in ("", "_high", "_low")))


def _verdicts(cube: xr.Dataset, counts: xr.Dataset, risk: float, per_topology: bool) -> xr.Dataset:
    """Bonferroni's split of the risk, which needs no independence between the entries.

    A good mean can hide a slot or a design that is over its target, so the worst is tested too.
    A false "holds" needs a mean above the target, and a false "violated" needs none to be above
    it. The two cannot both threaten an entry, so each may use that entry's whole risk.

    References
    ----------
    Dunn (1961), "Multiple comparisons among means", J. Amer. Statist. Assoc. 56(293).
    """
    tested = counts.trials > 0
    risk = risk / max(1, int(tested.sum()))
    target, per_flight = _target(cube, counts, per_topology)
    scope = xr.where(per_flight, "flight", "slot")

    def in_scope(of_flight: Ends, of_slot: Ends) -> Ends:
        low, high = (xr.where(per_flight, *ends) for ends in zip(of_flight, of_slot, strict=True))
        return low, high

    flight_ends = exact_interval(counts.failed_flights, counts.flights, risk)
    low, high = in_scope(flight_ends, slot_interval(counts, risk))
    worst_slot, _ = exact_interval(
        counts.worst_slot_outages, counts.worst_slot_draws, risk / counts.all_slots.clip(min=1)
    )
    worst_design, _ = exact_interval(
        counts.worst_design_failures, counts.worst_design_draws, risk / counts.designs.clip(min=1)
    )
    one_is_over = xr.where(per_flight, worst_design > target, worst_slot > counts.worst_slot_target)
    if "rare_outage" in cube:
        ends = in_scope(
            _log_interval(*_pooled_estimate(cube, "rare_flight_outage", per_topology), risk),
            _log_interval(*_pooled_estimate(cube, "rare_outage", per_topology), risk),
        )
        better = ends[1] - ends[0] < high - low
        low, high = xr.where(better, ends[0], low), xr.where(better, ends[1], high)
        over = _one_is_over(cube, per_flight, target, risk / counts.all_slots.clip(min=1))
        one_is_over = xr.where(better, over if per_topology else over.any("topology"), one_is_over)
    verdict = verdict_of((low, high), target, one_is_over, tested)
    return xr.Dataset({"target": target, "scope": scope, "verdict": verdict})


def _target(
    cube: xr.Dataset, counts: xr.Dataset, per_topology: bool
) -> tuple[xr.DataArray, xr.DataArray]:
    """Each entry's target, and whether it is that of a flight."""
    per_flight = key_value(cube, "epsilon_scope", "slot") == "flight"
    of_slots = share(counts.budget, counts.trials)
    if "epsilon" not in cube.variables and not per_flight.any():
        return of_slots, per_flight
    epsilon = key_value(cube, "epsilon").astype(float)
    if not per_topology and "topology" in (*epsilon.dims, *per_flight.dims):
        # After `best_over`, the designs may differ in their targets. Each has one for its slots.
        solved = solved_values(cube, "sample_count").notnull()
        per_flight = (per_flight | ~solved).all("topology") & solved.any("topology")
        epsilon = epsilon.where(solved).max("topology").where(per_flight)
    return xr.where(epsilon.notnull(), epsilon, of_slots), per_flight


def _one_is_over(
    cube: xr.Dataset, per_flight: xr.DataArray, target: xr.DataArray, risk: xr.DataArray
) -> xr.DataArray:
    """By design: whether the estimate shows its flight, or one slot, to be over the target."""
    flight, slot = (
        _log_interval(solved_values(cube, name), solved_values(cube, f"{name}_error"), risk)[0]
        for name in ("rare_flight_outage", "rare_worst_share")
    )
    return xr.where(per_flight, flight > target, slot > 1)


def _with_estimate(
    cube: xr.Dataset, table: xr.Dataset, name: str, risk: float, per_topology: bool
) -> dict[str, xr.DataArray]:
    """The rare-event estimate in place of the counts, wherever its interval is the narrower.

    Where outages are common, the counts of many topologies can be the more precise.
    """
    value, error = _pooled_estimate(cube, f"rare_{name}", per_topology)
    low, high = _log_interval(value, error, risk)
    better = high - low < table[f"{name}_high"] - table[f"{name}_low"]
    estimates = with_ends(name, value, low, high)
    chosen = {key: xr.where(better, each, table[key]) for key, each in estimates.items()}
    return chosen | {f"{name}_estimated": better}


def _pooled_estimate(
    cube: xr.Dataset, name: str, per_topology: bool
) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean of `rare_outage` or `rare_flight_outage`, and its error. NaN if a design lacks it.

    The designs of a link share their estimate's draws, so the errors add up as if they were one.
    """
    value, error = (solved_values(cube, each) for each in (name, f"{name}_error"))
    if per_topology:
        return value, error
    weight = solved_values(cube, "busy_slot_count")
    weight = weight if name == "rare_outage" else weight / weight
    whole = (value.notnull() | weight.isnull()).all("topology") & weight.notnull().any("topology")
    total = weight.sum("topology").where(whole)
    return (value * weight).sum("topology") / total, (error * weight).sum("topology") / total


def _log_interval(value: xr.DataArray, error: xr.DataArray, risk: float | xr.DataArray) -> Ends:
    """Normal on a logarithmic scale, since a rare-event estimate has a long upper tail."""
    relative = (error / value.where(value > 0)).where(value != 0, 0)
    factor = np.exp(xr.apply_ufunc(stats.norm.isf, risk / 2) * relative)
    return value / factor, (value * factor).clip(max=1)
