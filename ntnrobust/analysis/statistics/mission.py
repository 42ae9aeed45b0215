"""Does the whole mission succeed? Failures, their causes, and the share of the data delivered."""

import numpy as np
import xarray as xr

from ntnrobust.analysis.cube_access import (
    blocks,
    cell_counts,
    described,
    forwards,
    key_value,
    snapshot,
    solved_values,
)
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.intervals import (
    bounded_mean_interval,
    checked_over,
    exact_interval,
    exact_share,
    risk_of,
    share,
    widened,
    with_ends,
)
from ntnrobust.analysis.statistics.counts import slot_interval, verdict_of
from ntnrobust.analysis.statistics.planning import smallest_count
from ntnrobust.analysis.statistics.policies import SPENDING_MEANINGS, is_flown, spending
from ntnrobust.analysis.statistics.satellite_only import mission_counts
from ntnrobust.model.causes import FLIGHT_CAUSES, SLOT_CAUSES, Cause
from ntnrobust.model.errors import InputError
from ntnrobust.model.solution import MARGINS

# Only a cube whose study sets a key of the ground link, the wind or the mission has this.
FAILURES = "mission_failure_count"
CHOSEN = tuple(f"chosen_{name}" for name in MARGINS)
_STORED = (
    FAILURES,
    *(cause.variable for cause in Cause),
    "undelivered_total",
    "undelivered_square_total",
    "ground_outage_total",
    "ground_outage_square_total",
)
# The key of each target, by the prefix of its variables in the result.
_TARGETS = {"": "mission_epsilon", "ground_": "ground_epsilon", "wind_": "wind_epsilon"}


@documented
def mission(
    cube: xr.Dataset, confidence: float = 0.95, *, per_topology: bool = False, over: str = "flights"
) -> xr.Dataset:
    """Say how often the whole mission fails, why, and how much of the data gets home.

    Slot by slot, a mission fails if a node delivers less than its data, or if the wind drains the
    battery or breaks the speed limit. With a policy, it fails unless the UAV gets to the finish in
    time with all data delivered. No interval takes slots as its trials.

    Parameters
    ----------
    cube : xarray.Dataset
        A cube, or a selection from one. If its study sets no key of the ground link or the wind,
        the answer is for a fixed rate with the satellite link as the only cause.

    Returns
    -------
    xarray.Dataset
        The shares `failure` (of flights), `delivered_share` (of data), `ground_outage` (of slots
        with data) and `cause_failure` (of flights, along `cause`), each with `_low` and `_high`.
        The causes overlap, so they do not add up. With a policy it has the means `spent_energy`
        (weighted) and `spent_joules` in J and `flight_time` in s, failed flights included, with
        `_low`, `_high` and `_std`, the standard deviation over the flights of a design. With
        `mission_epsilon` it has `target`, `verdict`, and the medians of the chosen margins, such as
        `chosen_ground_epsilon`, over the designs that needed one. Where that verdict is undecided,
        `samples_to_decide` is the `samples` that would decide it, if the share of failures stayed.
        With `ground_epsilon` or `wind_epsilon` it has `ground_target` and `ground_verdict`, or
        `wind_target` and `wind_verdict`. Verdicts are always on these designs. Those two, and
        `ground_outage`, always concern the plan's slots, so with a policy `wind_failure` stands
        beside its verdict.

    Raises
    ------
    InputError
        If the cube has only the satellite link's counts, and a design can lose a slot and still
        deliver. Those counts cannot then tell which flights failed. Or for `per_topology` with
        ``over="topologies"``.

    Examples
    --------
    >>> import tempfile, ntnrobust
    >>> study = {
    ...     "scenario": {"slots": 12, "data_mbit": 60},
    ...     "topologies": {"count": 2, "nodes": 3},
    ...     "sweep": {"scheme": ["robust"], "epsilon": [1e-4]},
    ...     "stress": {"samples": 200, "true_rician_k_db": 10},
    ... }
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cube = ntnrobust.run_study(study, f"{folder}/c.zarr", workers=0, progress=False)
    ...     table = mission(cube).squeeze()
    >>> table.cause_failure.idxmax().item()
    'ground'
    """
    cube, risk, over = snapshot(cube), risk_of(confidence), checked_over(over)
    if per_topology and over == "topologies":
        raise InputError('per_topology takes each design alone, so it cannot be over="topologies"')
    cells = _cells(cube)
    sums = cells if per_topology else cells.sum("topology")
    most_slots = cells.busy_slots if per_topology else cells.busy_slots.max("topology")
    ground = xr.Dataset(
        {
            "outages": sums.ground_outage_total,
            "squares": sums.ground_outage_square_total,
            "trials": sums.trials,
            "flights": sums.flights,
            "most_slots": most_slots,
            "dependent": True,
        }
    )
    lost = sums.undelivered_total, sums.undelivered_square_total, sums.flights
    least, most = xr.apply_ufunc(bounded_mean_interval, *lost, risk, output_core_dims=[[], []])
    outage = share(ground.outages, ground.trials)
    table = xr.Dataset(
        exact_share("failure", sums[FAILURES], sums.flights, risk)
        | with_ends("delivered_share", 1 - share(lost[0], sums.flights), 1 - most, 1 - least)
        | with_ends("ground_outage", outage, *slot_interval(ground, risk))
        | exact_share("cause_failure", _by_cause(sums, cube), sums.flights, risk)
    )
    table.update(_verdicts(cube, cells, ground, risk, per_topology))
    by_design = {
        "failure": share(cells[FAILURES], cells.flights),
        "delivered_share": 1 - share(cells.undelivered_total, cells.flights),
        "ground_outage": share(cells.ground_outage_total, cells.trials),
        "cause_failure": share(_by_cause(cells, cube), cells.flights),
    }
    if is_flown(cube):
        table.update(spending(cube, risk, per_topology, over))
        if "wind_verdict" in table:
            table.update(exact_share("wind_failure", sums.wind_failure_count, sums.flights, risk))
            by_design["wind_failure"] = share(cells.wind_failure_count, cells.flights)
    for name, shares in by_design.items() if over == "topologies" else ():
        ends = widened((table[f"{name}_low"], table[f"{name}_high"]), shares, risk, (0, 1))
        table.update(with_ends(name, table[name], *ends))
    for name in (name for name in CHOSEN if name in cube):
        chosen = solved_values(cube, name)
        table[name] = chosen if per_topology else _median(chosen)
    table["flights"] = sums.flights.astype(int)
    table.update(cell_counts(cube, per_topology))
    table = described(
        table.transpose(*sums.flights.dims, "cause"),
        failure=("chance that the mission fails", "1"),
        delivered_share=("mean share of the data that is delivered", "1"),
        ground_outage=("chance of ground outage in a slot with data", "1"),
        cause_failure=("chance that the mission fails by this cause", "1"),
        wind_failure=("chance that the wind breaks a limit of the plan", "1"),
        **SPENDING_MEANINGS,
        target=("target for the failure of the mission", "1"),
    )
    return table.assign_attrs(confidence=confidence, over=over)


def causes_of(cube: xr.Dataset) -> tuple[Cause, ...]:
    causes = FLIGHT_CAUSES if is_flown(cube) else SLOT_CAUSES
    return tuple(each for each in causes if each is not Cause.SATELLITE or forwards(cube).any())


def _by_cause(counts: xr.Dataset, cube: xr.Dataset) -> xr.DataArray:
    causes = causes_of(cube)
    stacked = xr.concat([counts[cause.variable] for cause in causes], "cause")
    return stacked.assign_coords(cause=list(map(str, causes)))


def _cells(cube: xr.Dataset) -> xr.Dataset:
    """The sums over each cell's flights; 0 where it has none."""
    if FAILURES in cube:
        cells = xr.Dataset({name: solved_values(cube, name) for name in _STORED if name in cube})
    else:
        cells = mission_counts(cube)
        cells = cells.assign({name: 0.0 for name in _STORED if name not in cells})
    flights, slots = (solved_values(cube, name) for name in ("sample_count", "busy_slot_count"))
    cells = cells.assign(flights=flights, busy_slots=slots, trials=flights * slots)
    return cells.where(cells[FAILURES].notnull(), 0.0).transpose(*cells[FAILURES].dims)


def _median(values: xr.DataArray) -> xr.DataArray:
    """Over topologies, without NumPy's warning where all are NaN."""
    known = values.notnull().any("topology")
    return values.where(known, 0).median("topology").where(known)


def _verdicts(
    cube: xr.Dataset, cells: xr.Dataset, ground: xr.Dataset, risk: float, per_topology: bool
) -> xr.Dataset:
    """As for the outage: Bonferroni's split of the risk, and a test of each design or slot too."""
    targets = {
        prefix: target
        for prefix, key in _TARGETS.items()
        if (target := key_value(cube, key, np.nan).astype(float)).notnull().any()
    }
    table, tested = xr.Dataset(), ground.flights > 0
    risk /= max(1, len(targets) * int(tested.sum()))

    def pooled(values: xr.DataArray) -> xr.DataArray:
        return values if per_topology else values.sum("topology")

    for prefix, target in targets.items():
        if prefix == "ground_":
            ends, events, tests = slot_interval(ground, risk), _worst_slot(cube), cells.busy_slots
        else:
            events, tests = cells[f"{prefix or 'mission_'}failure_count"], cells.flights > 0
            ends = exact_interval(pooled(events), ground.flights, risk)
        least, _ = exact_interval(events, cells.flights, risk / pooled(tests).clip(min=1))
        one_is_over = pooled(least > target) > 0
        if "topology" in target.dims and not per_topology:  # `best_over` has freed this key
            target = share(pooled(target * cells.flights), ground.flights)
        table[f"{prefix}target"] = target
        table[f"{prefix}verdict"] = verdict = verdict_of(ends, target, one_is_over, tested)
        if not prefix:
            failure = share(pooled(events), ground.flights).where(verdict == "undecided")
            needed = _samples_to_decide(failure, pooled(tests), target, risk)
            table["samples_to_decide"] = needed
    return table


def _samples_to_decide(
    failure: xr.DataArray, designs: xr.DataArray, target: xr.DataArray, risk: float
) -> xr.DataArray:
    def overlap(samples: xr.DataArray) -> xr.DataArray:
        low, high = exact_interval(failure * samples * designs, samples * designs, risk)
        return (high - target).clip(max=target - low)

    return smallest_count(overlap, 0.0, failure, least=1)


def _worst_slot(cube: xr.Dataset) -> xr.DataArray:
    """The most flights in which any one slot of a design has a ground outage."""
    name = "ground_outage_count"
    parts = [solved_values(block, name).fillna(0).max("slot") for block in blocks(cube, name)]
    return xr.concat(parts, "topology")
