"""Differences of energy between two settings, paired by topology."""

import warnings
from typing import Any

import xarray as xr

from ntnrobust.analysis.cube_access import (
    cell_counts,
    described,
    has_history,
    per_cell,
    snapshot,
    versions_of,
)
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.intervals import (
    mean_over_topologies,
    ratio_over_topologies,
    risk_of,
)
from ntnrobust.analysis.statistics.cost import NAMES, UNWEIGHTED, energies, has_parts
from ntnrobust.analysis.statistics.objectives import CHOICES, choices, objective_values
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.solution import Status


class MixedVersionsWarning(UserWarning):
    """A comparison pairs designs that different versions of this package made."""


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
    variable : str
        "energy" for the weighted total, "energy_unweighted", or a part such as "energy_ground".
        Or "chosen_duration" or "data_share", whose difference is then in its own unit.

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
        happen to spend. Designs with both weights at 1 give the least price in joules. Where
        designs choose them, `price_chosen_duration` and `price_data_share` are those differences.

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
    if has_parts(cube):
        table.update(
            _paired(cube, "scheme", "nonrobust", confidence, UNWEIGHTED, "price_unweighted")
        )
    for name in filter(cube.__contains__, CHOICES):
        table.update(_paired(cube, "scheme", "nonrobust", confidence, name, f"price_{name}"))
    return table


@documented
def search_error(cube: xr.Dataset, confidence: float = 0.95) -> xr.Dataset:
    """Say by how much each effort's weighted energy is above that of the highest effort.

    Under another objective, it is the duration, or the reciprocal of the share of the data.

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
    values = objective_values(cube)
    excess = 100 * (values.drop_sel(effort=highest) / values.sel(effort=highest, drop=True) - 1)
    excess = excess.round(9)  # the same schedule, converged twice, differs by rounding
    table = mean_over_topologies(excess, "excess_percent", risk).drop_vars("excess_percent_std")
    # A higher effort is not expected to lose, so the interval goes below 0 only as far as one did.
    least = excess.min("topology").clip(max=0)
    table["excess_percent_low"] = table.excess_percent_low.clip(min=least)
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
    values, status = energies(cube, "energy"), per_cell(cube, "status")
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
    named, unit = CHOICES.get(variable, (NAMES.get(variable, variable), "J"))
    values = choices(cube, variable) if variable in CHOICES else energies(cube, variable)
    status = per_cell(cube, "status")
    base, base_status = (each.sel({key: baseline}, drop=True) for each in (values, status))
    values, status = (each.drop_sel({key: baseline}) for each in (values, status))
    table = mean_over_topologies(values - base, name, risk)
    table.update(ratio_over_topologies(100 * (values - base), base, f"{name}_percent", risk))
    table.update(_pair_counts(_joint_status(status, base_status)))
    unserved = status > Status.SOLVED
    table["baseline_only"] = (unserved & (base_status == Status.SOLVED)).sum("topology")
    table.update(_mixed_versions(cube, key, baseline, values[key].values))
    meanings = {
        name: (f"mean {named} above {key} = {baseline}", unit),
        f"{name}_std": ("standard deviation of the paired differences", unit),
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
    return cell_counts(status.to_dataset(name="status")).rename(solved="pairs")
