"""How long do the chosen flights take, and how much of the data do they collect?"""

import xarray as xr

from ntnrobust.analysis.cube_access import (
    cell_counts,
    described,
    scenario_value,
    snapshot,
    solved_values,
)
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.intervals import mean_over_topologies, risk_of

# The name of each in a sentence, and its unit.
CHOICES = {"chosen_duration": ("duration", "s"), "data_share": ("share of the data collected", "1")}
# Values of an objective this close, relative to their size, differ only by rounding.
_TIE = 1e-9


@documented
def duration_and_share(cube: xr.Dataset, confidence: float = 0.95) -> xr.Dataset:
    """Give the mean duration of the designs, and the mean share of the data that they collect.

    Returns
    -------
    xarray.Dataset
        `chosen_duration` in s and `data_share`, each with `_low`, `_high` and `_std` over the
        topologies. Unless the study lets designs choose them, they are ``duration_s`` and 1.
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    table = cell_counts(cube)
    for name in CHOICES:
        table.update(mean_over_topologies(choices(cube, name), name, risk))
    table["data_share_high"] = table.data_share_high.clip(max=1)
    meanings = {name: (f"mean {words}", unit) for name, (words, unit) in CHOICES.items()}
    return described(table, **meanings).assign_attrs(confidence=confidence)


def choices(cube: xr.Dataset, name: str) -> xr.DataArray:
    """One of `CHOICES` for each cell, NaN unless it is solved."""
    energy = solved_values(cube, "energy")
    stated = scenario_value(cube, "duration_s") if name == "chosen_duration" else xr.DataArray(1.0)
    stated = 0 * energy + stated
    return solved_values(cube, name).fillna(stated) if name in cube else stated


def objective_values(cube: xr.Dataset) -> xr.DataArray:
    """What each design has made as low as it can: its energy, its duration or 1/share."""
    values, objective = solved_values(cube, "energy"), scenario_value(cube, "objective")
    if (objective == "energy").all():
        return values
    values = values.where(objective != "time", choices(cube, "chosen_duration"))
    return values.where(objective != "data", 1 / choices(cube, "data_share"))


def has_other_objective(cube: xr.Dataset) -> bool:
    return bool((scenario_value(cube, "objective") != "energy").any())


def contending_energies(cube: xr.Dataset, key: str) -> xr.DataArray:
    """The energies of the designs that are best in their objective along a key; others' are NaN."""
    energy = solved_values(cube, "energy")
    if not has_other_objective(cube):
        return energy
    values = objective_values(cube)
    return energy.where(values <= values.min(key) * (1 + _TIE))
