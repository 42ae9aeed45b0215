"""Is one method better than another? Schemes and solvers, side by side on the same topologies."""

import numpy as np
import xarray as xr

from ntnrobust.analysis.cube_access import LEFT_OUT, described, per_cell, snapshot, solved_values
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.intervals import (
    risk_of,
    share_of_topologies,
    with_ends,
)
from ntnrobust.analysis.statistics import cost, guarantee, objectives, paired
from ntnrobust.model.solution import UNSWEPT, Status

# Energies this close, relative to their size, are a tie. The audit lets a limit be off by as much.
_TIE = 1e-6
_LINK_KEYS = ("scheme", "epsilon", "epsilon_scope", "phase_correlation", "phase_std_deg")


@documented
def compare_schemes(cube: xr.Dataset, confidence: float = 0.95) -> xr.Dataset:
    """Set the schemes side by side: whether each keeps its target, and at what price.

    Returns
    -------
    xarray.Dataset
        `verdict`, `epsilon_used` (the outage over its target) and `feasible_share`. If "nonrobust"
        is among the schemes, it also has the prices of `price_of_robustness`.
    """
    cube = snapshot(cube)
    outage = guarantee.outage(cube, confidence)
    outage.update(guarantee.clean_flights(cube, confidence))
    used = (each / outage.target for each in guarantee.judged_outage(outage).values())
    table = outage[["verdict", "target", "solved", *LEFT_OUT]]
    table.update(with_ends("epsilon_used", *used))
    table.update(cost.feasibility(cube, confidence).drop_vars(["solved", *LEFT_OUT]))
    table = described(table, epsilon_used=("outage over its target", "1"))
    if paired.compares(cube, "nonrobust"):
        price = paired.price_of_robustness(cube, confidence)
        names = [name for name in price if str(name).startswith(("price", "mixed"))]
        table.update(price[names].reindex(scheme=cube.scheme))
    return table.assign_attrs(confidence=confidence)


@documented
def compare_solvers(
    cube: xr.Dataset, baseline: str | None = None, confidence: float = 0.95
) -> xr.Dataset:
    """Compare each solver with a baseline, on the same topologies.

    Parameters
    ----------
    baseline : str, optional
        By default "joint", or else the first solver.

    Returns
    -------
    xarray.Dataset
        `difference` (J) is the mean of a solver's weighted energy less the baseline's, and
        `feasible_share` the share that it solves. `win_share` is the share of topologies on which
        it is better in the objective, or in energy where that ties, or has
        the only design, among those where either has a design or an
        error. An error on either side is no win, but the interval's upper end allows for one.
        `seconds` is its mean time for a design, without the `untimed` cells that ended in an error.
        Cells that differ only in their link share work, so the mean is over all schemes and
        targets: select from the result, and not from the cube. `solver_record` has the means of a
        user's solver's own numbers.

    Raises
    ------
    InputError
        If the cube lacks the baseline, or has no other solver.
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    names = cube["solver"].values.ravel().tolist() if "solver" in cube.coords else [None]
    baseline = baseline or (UNSWEPT["solver"] if UNSWEPT["solver"] in names else names[0])
    differences = paired.paired_difference(cube, "solver", baseline, confidence)
    status, energy = per_cell(cube, "status"), solved_values(cube, "energy").fillna(np.inf)
    tried, failed = status != Status.PENDING, status == Status.ERROR
    rival, rival_tried, rival_failed = (
        each.sel(solver=baseline, drop=True) for each in (energy, tried, failed)
    )
    # An error on either side leaves the contest open: it is no win, but might have been one.
    unknown = failed | rival_failed
    contest = tried & rival_tried & (cube["solver"] != baseline)
    contest = contest & (unknown | (np.minimum(energy, rival) < np.inf))
    values = objectives.objective_values(cube).fillna(np.inf)
    gap = (values / values.sel(solver=baseline, drop=True)).fillna(1) - 1
    is_better = xr.where(abs(gap) > _TIE, gap < 0, energy < rival * (1 - _TIE))
    won = contest & ~unknown & is_better
    wins, possible, contests = (
        each.sum("topology") for each in (won, won | (contest & unknown), contest)
    )

    table = cost.feasibility(cube, confidence)
    table.update(differences.drop_vars(LEFT_OUT).reindex(solver=cube["solver"]))
    table.update(share_of_topologies("win_share", wins, possible, contests, risk))
    seconds = per_cell(cube, "solve_seconds").where(tried & ~failed)
    shared = [dim for dim in seconds.dims if dim in ("topology", *_LINK_KEYS)]
    table["seconds"] = seconds.mean(shared).broadcast_like(table.solved)
    table["untimed"] = failed.sum(shared).broadcast_like(table.solved)
    if "solver_record" in cube:
        table["solver_record"] = solved_values(cube, "solver_record").mean("topology")
    table = described(
        table,
        win_share=(f"share of topologies won against {baseline}", "1"),
        seconds=("mean time to solve and audit a design", "s"),
    )
    return table.assign_attrs(confidence=confidence, baseline=baseline)
