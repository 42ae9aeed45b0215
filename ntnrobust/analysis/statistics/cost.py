"""How often is there a design, and how much energy does it take?"""

from collections.abc import Sequence

import xarray as xr

from ntnrobust.analysis.cube_access import (
    cell_counts,
    described,
    snapshot,
    solved_values,
)
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.intervals import (
    mean_over_topologies,
    quantiles_over_topologies,
    risk_of,
    share_of_topologies,
)
from ntnrobust.model.rules import Choice, ListOf, Number, checked

PARTS = ("energy_ground", "energy_compute", "energy_forward", "energy_propulsion")
UNWEIGHTED = "energy_unweighted"
ENERGIES = ("energy", UNWEIGHTED, *PARTS)
NAMES = {"energy": "weighted energy", UNWEIGHTED: "unweighted energy"}


@documented
def feasibility(cube: xr.Dataset, confidence: float = 0.95) -> xr.Dataset:
    """Give the share of topologies with a design, among those that are not pending.

    A cell that is `not_found` or `error` has no design but may be feasible, so the interval allows
    for both.

    Returns
    -------
    xarray.Dataset
        `feasible_share`, with `_low` and `_high`.
    """
    counts, risk = cell_counts(snapshot(cube)), risk_of(confidence)
    finished = counts.solved + counts.infeasible + counts.not_found + counts.error
    possible = finished - counts.infeasible
    table = xr.Dataset(
        share_of_topologies("feasible_share", counts.solved, possible, finished, risk)
    )
    table.update(counts)
    table = described(table, feasible_share=("share of topologies with a design", "1"))
    return table.assign_attrs(confidence=confidence)


@documented
def energy(
    cube: xr.Dataset,
    confidence: float = 0.95,
    *,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    variable: str = "energy",
) -> xr.Dataset:
    """Give the mean and the quantiles of the energy over the solved topologies.

    Parameters
    ----------
    quantiles : sequence of float
        Levels from 0 to 1.

    Returns
    -------
    xarray.Dataset
        In J, `energy` and `energy_quantile` with their intervals, and `energy_std`. Beside the
        weighted total it has `energy_unweighted`, the joules that these designs spend. An end of a
        quantile's interval is NaN where the topologies are too few to bound it.

    Raises
    ------
    InputError
        If a level or the variable is not one of those above.
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    levels = checked("quantiles", quantiles, ListOf(Number(0, 1), "a list of levels"))
    values = energies(cube, variable)
    table = mean_over_topologies(values, "energy", risk)
    table.update(quantiles_over_topologies(values, "energy_quantile", levels, risk))
    if variable == "energy" and has_parts(cube):
        table.update(mean_over_topologies(energies(cube, UNWEIGHTED), UNWEIGHTED, risk))
    table.update(cell_counts(cube))
    named = NAMES.get(variable, variable)
    table = described(
        table,
        energy=(f"mean of {named}", "J"),
        energy_std=(f"standard deviation of {named} over topologies", "J"),
        energy_quantile=(f"quantile of {named}", "J"),
        energy_unweighted=("mean of unweighted energy", "J"),
        energy_unweighted_std=("standard deviation of unweighted energy over topologies", "J"),
    )
    return table.assign_attrs(confidence=confidence)


def energies(cube: xr.Dataset, variable: str) -> xr.DataArray:
    """One of `ENERGIES` for each cell, NaN unless it is solved."""
    variable = checked("variable", variable, Choice(ENERGIES))
    if variable != UNWEIGHTED:
        return solved_values(cube, variable)
    first, *others = (solved_values(cube, part) for part in PARTS)
    return sum(others, first)


def has_parts(cube: xr.Dataset) -> bool:
    """A selection of variables may have left them out."""
    return all(part in cube for part in PARTS)
