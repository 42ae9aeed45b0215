"""What does it cost? Feasible share, energy, and differences paired by topology."""

import warnings
from collections.abc import Sequence
from typing import Any

import xarray as xr

from ntnrobust.analysis.cube_access import (
    LEFT_OUT,
    cell_counts,
    described,
    has_history,
    per_cell,
    snapshot,
    solved_values,
    versions_of,
)
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.intervals import risk_of
from ntnrobust.analysis.statistics.counts import exact_interval, share
from ntnrobust.analysis.statistics.spread import (
    mean_over_topologies,
    quantiles_over_topologies,
    ratio_over_topologies,
)
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rules import Choice, ListOf, Number, checked
from ntnrobust.model.solution import Status

PARTS = ("energy_ground", "energy_compute", "energy_forward", "energy_propulsion")
UNWEIGHTED = "energy_unweighted"
ENERGIES = ("energy", UNWEIGHTED, *PARTS)
_NAMES = {"energy": "weighted energy", UNWEIGHTED: "unweighted energy"}


class MixedVersionsWarning(UserWarning):
    """A comparison pairs designs that different versions of this package made."""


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
    sample = finished.where(finished > 1, 0)
    table = xr.Dataset(
        {
            "feasible_share": share(counts.solved, finished),
            "feasible_share_low": exact_interval(counts.solved, sample, risk)[0],
            "feasible_share_high": exact_interval(finished - counts.infeasible, sample, risk)[1],
        }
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
        weighted total it has `energy_unweighted`, the joules that these designs spend.

    Raises
    ------
    InputError
        If a level or the variable is not one of those above.
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    levels = checked("quantiles", quantiles, ListOf(Number(0, 1), "a list of levels"))
    values = _energies(cube, variable)
    table = mean_over_topologies(values, "energy", risk)
    table.update(quantiles_over_topologies(values, "energy_quantile", levels, risk))
    if variable == "energy" and _has_parts(cube):
        table.update(mean_over_topologies(_energies(cube, UNWEIGHTED), UNWEIGHTED, risk))
    table.update(cell_counts(cube))
    named = _NAMES.get(variable, variable)
    table = described(
        table,
        energy=(f"mean of {named}", "J"),
        energy_std=(f"standard deviation of {named} over topologies", "J"),
        energy_quantile=(f"quantile of {named}", "J"),
        energy_unweighted=("mean of unweighted energy", "J"),
        energy_unweighted_std=("standard deviation of unweighted energy over topologies", "J"),
    )
    return table.assign_attrs(confidence=confidence)


@documented
def paired_difference(
    cube: xr.Dataset, key: str, baseline: Any, confidence: float = 0.95, *, variable: str = "energy"
) -> xr.Dataset:
    """Compare the energy at each value of a swept key with that at one of them.

    Only the topologies that are solved under both values count.

    Parameters
    ----------
    key : str
        A key of `[sweep]`.
    baseline : float or str
        One of its values.

    Returns
    -------
    xarray.Dataset
        `difference` in J and `difference_percent`, with their intervals, from so many `pairs`.
        Other topologies are counted by the status of the unsolved side, and `baseline_only` says
        how many the baseline alone has a design for. `mixed_versions`, if there are any, counts the
        pairs whose designs come from two versions of this package; that also gives a warning.

    Raises
    ------
    InputError
        If the cube lacks the baseline, or has no other value of the key.
    """
    return _paired(cube, key, baseline, confidence, variable, "difference")


@documented
def price_of_robustness(cube: xr.Dataset, confidence: float = 0.95) -> xr.Dataset:
    """Give the extra energy of each scheme over "nonrobust", paired by topology.

    Returns
    -------
    xarray.Dataset
        As `paired_difference`, with `price` (J) and `price_percent` of the weighted energy.
        `price_unweighted` and `price_unweighted_percent` are of the joules that these designs
        happen to spend. Designs with both weights at 1 give the least price in joules.

    Raises
    ------
    InputError
        If the cube lacks "nonrobust", or has no other scheme.

    Examples
    --------
    >>> import tempfile, ntnrobust
    >>> study = {"scenario": {"slots": 12, "data_mbit": 60}, "topologies": {"count": 2, "nodes": 3}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cube = ntnrobust.run_study(study, f"{folder}/c.zarr", workers=0, progress=False).load()
    >>> bool(price_of_robustness(cube).price.sel(scheme="robust") > 0)
    True
    """
    table = _paired(cube, "scheme", "nonrobust", confidence, "energy", "price")
    if _has_parts(cube):
        table.update(
            _paired(cube, "scheme", "nonrobust", confidence, UNWEIGHTED, "price_unweighted")
        )
    return table


@documented
def search_error(cube: xr.Dataset, confidence: float = 0.95) -> xr.Dataset:
    """Say by how much each effort's weighted energy is above that of the highest effort.

    Returns
    -------
    xarray.Dataset
        `excess_percent`, the mean over the topologies solved under both, and
        `worst_excess_percent`. `baseline_only` counts those that only the highest effort solved.

    Raises
    ------
    InputError
        If the cube has only one `effort`.
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    highest = max(cube["effort"].values.ravel().tolist()) if "effort" in cube.coords else 1
    paired = _paired(cube, "effort", highest, confidence, "energy", "difference")
    values = _energies(cube, "energy")
    excess = 100 * (values.drop_sel(effort=highest) / values.sel(effort=highest, drop=True) - 1)
    excess = excess.round(9)  # the same schedule, converged twice, differs by rounding
    table = mean_over_topologies(excess, "excess_percent", risk).drop_vars("excess_percent_std")
    table["excess_percent_low"] = table.excess_percent_low.clip(
        min=excess.min("topology").clip(max=0)
    )
    table["worst_excess_percent"] = excess.max("topology")
    table.update(paired.drop_vars([name for name in paired if "difference" in str(name)]))
    table = described(
        table,
        excess_percent=(f"mean weighted energy above effort = {highest}", "%"),
        worst_excess_percent=(f"most weighted energy above effort = {highest}", "%"),
    )
    return table.assign_attrs(confidence=confidence, highest_effort=highest)


@documented
def needless_price(cube: xr.Dataset, confidence: float = 0.95) -> xr.Dataset:
    """Say how much of the robust scheme's price the calibrated scheme saves.

    Returns
    -------
    xarray.Dataset
        `needless` in J of weighted energy, and `needless_percent` of the price, on the topologies
        that are solved under all three schemes.

    Raises
    ------
    InputError
        If the cube lacks "robust", "calibrated" or "nonrobust".
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    schemes = ("robust", "calibrated", "nonrobust")
    for scheme in schemes:
        _require(cube, "scheme", scheme)
    values, status = _energies(cube, "energy"), per_cell(cube, "status")
    robust, calibrated, nonrobust = (values.sel(scheme=scheme, drop=True) for scheme in schemes)
    joint = _joint_status(*(status.sel(scheme=scheme, drop=True) for scheme in schemes))
    saved = (robust - calibrated).where(joint == Status.SOLVED)
    table = mean_over_topologies(saved, "needless", risk)
    table.update(ratio_over_topologies(100 * saved, robust - nonrobust, "needless_percent", risk))
    table.update(_pair_counts(joint))
    mixed = _mixed_versions(cube, "scheme", "robust", schemes[1:], joint == Status.SOLVED)
    table.update(mixed.max("scheme") if mixed else mixed)
    table = described(
        table,
        needless=("mean weighted energy of robust above calibrated", "J"),
        needless_std=("standard deviation of the paired differences", "J"),
        needless_percent=("share of the price of robust that calibrated saves", "%"),
    )
    return table.assign_attrs(confidence=confidence)


def compares(cube: xr.Dataset, *schemes: str) -> bool:
    """Whether the cube has these schemes, and at least two in all."""
    return cube.sizes.get("scheme", 0) > 1 and set(schemes) <= set(cube.scheme.values)


def _paired(
    cube: xr.Dataset, key: str, baseline: Any, confidence: float, variable: str, name: str
) -> xr.Dataset:
    cube, risk = snapshot(cube), risk_of(confidence)
    _require(cube, key, baseline)
    values, status = _energies(cube, variable), per_cell(cube, "status")
    base, base_status = (each.sel({key: baseline}, drop=True) for each in (values, status))
    values, status = (each.drop_sel({key: baseline}) for each in (values, status))
    table = mean_over_topologies(values - base, name, risk)
    table.update(ratio_over_topologies(100 * (values - base), base, f"{name}_percent", risk))
    table.update(_pair_counts(_joint_status(status, base_status)))
    unserved = status > Status.SOLVED
    table["baseline_only"] = (unserved & (base_status == Status.SOLVED)).sum("topology")
    table.update(_mixed_versions(cube, key, baseline, values[key].values))
    named = _NAMES.get(variable, variable)
    meanings = {
        name: (f"mean {named} above {key} = {baseline}", "J"),
        f"{name}_std": ("standard deviation of the paired differences", "J"),
        f"{name}_percent": (f"mean {named} above {key} = {baseline}, relative to it", "%"),
    }
    return described(table, **meanings).assign_attrs(confidence=confidence)


def _mixed_versions(
    cube: xr.Dataset, key: str, baseline: Any, others: Any, used: xr.DataArray | bool = True
) -> xr.Dataset:
    """`mixed_versions`, the pairs whose designs come from two versions, if there are any."""
    if not has_history(cube):
        return xr.Dataset()
    versions = versions_of(cube)
    one, other = versions.sel({key: list(others)}), versions.sel({key: baseline}, drop=True)
    mixed = ((one != other) & (one != "") & (other != "") & used).sum("topology")
    if not mixed.any():
        return xr.Dataset()
    warnings.warn(
        f"{int(mixed.sum()):,} pairs along {key} hold designs from two versions of ntnrobust, so "
        "part of their difference may be that of the versions; compute the study into a new cube",
        MixedVersionsWarning,
        stacklevel=4,
    )
    return xr.Dataset({"mixed_versions": mixed})


def _energies(cube: xr.Dataset, variable: str) -> xr.DataArray:
    variable = checked("variable", variable, Choice(ENERGIES))
    if variable != UNWEIGHTED:
        return solved_values(cube, variable)
    first, *others = (solved_values(cube, part) for part in PARTS)
    return sum(others, first)


def _has_parts(cube: xr.Dataset) -> bool:
    """A selection of variables may have left them out."""
    return all(part in cube for part in PARTS)


def _require(cube: xr.Dataset, key: str, value: Any) -> None:
    keys = [str(dim) for dim in cube.status.dims if dim != "topology" and cube.sizes[dim] > 1]
    if key not in keys:
        offer = f"it has them for {', '.join(keys)}" if keys else "it has them for no key"
        raise InputError(f"a comparison needs several values of {shown(key)} in the cube; {offer}")
    values = cube[key].values.tolist()
    if value not in values:
        raise InputError(
            f"the comparison needs {key} = {shown(value)}; the cube has {shown(values, 120)}"
        )


def _joint_status(first: xr.DataArray, *others: xr.DataArray) -> xr.DataArray:
    """Solved where all are, and otherwise the status of the first that is not."""
    for status in others:
        first = xr.where(first == Status.SOLVED, status, first)
    return first


def _pair_counts(status: xr.DataArray) -> xr.Dataset:
    return cell_counts(status.to_dataset(name="status")).rename(solved="pairs")[
        ["pairs", *LEFT_OUT]
    ]
