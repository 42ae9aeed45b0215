"""Frees a swept key, by keeping for each cell the value that gives the least energy."""

import json
import warnings
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ntnrobust.analysis.cube_access import freed_keys, snapshot, versions_of
from ntnrobust.analysis.formatting import counted, printable, value_text
from ntnrobust.analysis.statistics.objectives import contending_energies
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.solution import Status

# Energies this close, relative to their size, differ only by rounding.
_TIE = 1e-9
# With no design at any value, the first of these that occurs stands for the cell. It is proved
# infeasible only if every value is.
_PRECEDENCE = (Status.SOLVED, Status.PENDING, Status.ERROR, Status.NOT_FOUND, Status.INFEASIBLE)


def best_over(cube: xr.Dataset, key: str) -> xr.Dataset:
    """Keep, along a swept key, the solved design of least weighted energy.

    Under another objective it keeps the shortest flight or the most data, and energy breaks ties.
    The choice looks at the designs alone, so it does not bias what the stress test measured. Nor
    does it favour the safer design: compare values that have the same targets.

    Parameters
    ----------
    cube : xarray.Dataset
        A cube, a selection from one, or the result of another `best_over`.
    key : str
        A key of `[sweep]`, such as "altitude_m" or "duration_s".

    Returns
    -------
    xarray.Dataset
        A cube without that dimension, whose values are still read when first used. `best_KEY` is
        the chosen value, or NaN or empty with no design. `best_KEY_at_edge` is true where the least
        or the greatest value of the sweep beats all others. `best_KEY_unknown` counts the values
        that are pending or ended in an error, and so may be better. A cell with no design is
        `infeasible` only if every value is.

    Raises
    ------
    InputError
        If the designs do not vary along `key`.

    Warns
    -----
    UserWarning
        If a best value lies at the edge, was chosen among incomplete cells, or was chosen among
        the designs of several versions of this package.

    Examples
    --------
    >>> import tempfile, ntnrobust
    >>> study = {
    ...     "scenario": {"slots": 12, "data_mbit": 60},
    ...     "topologies": {"count": 2, "nodes": 3},
    ...     "sweep": {"scheme": ["robust"], "duration_s": [20, 110, 200]},
    ... }
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cube = ntnrobust.run_study(study, f"{folder}/c.zarr", workers=0, progress=False)
    ...     best_over(cube, "duration_s").best_duration_s.values.ravel().tolist()
    [110.0, 110.0]
    """
    cube = snapshot(cube)
    keys = [str(dim) for dim in cube.status.dims if dim != "topology"]
    if key not in keys:
        raise InputError(
            f"best_over needs a swept key that changes the design, not {shown(key)}; "
            f"the cube has {', '.join(keys) or 'none'}"
        )
    status = cube.status
    if key == "objective":
        raise InputError("best_over cannot choose an objective, since each has its own best design")
    energy = contending_energies(cube, key).fillna(np.inf)
    energy = energy if "topology" in status.dims else energy.squeeze("topology")
    rank = status.copy(data=np.argsort(_PRECEDENCE)[status.values])
    solved = (status == Status.SOLVED).any(key)
    place = xr.where(solved, energy.argmin(key), rank.argmin(key))

    # The key stays as a coordinate of each cell, from which an export rebuilds its scenario.
    best = cube.isel({key: place.variable}).set_coords(freed_keys(cube))
    values = best[key].variable.to_base_variable()
    lacking = "" if values.dtype.kind in "OTU" else np.nan
    best[f"best_{key}"] = values.where(solved.variable, lacking)
    best[f"best_{key}_at_edge"] = _at_edge(energy, key).variable
    best[f"best_{key}_unknown"] = status.isin([Status.PENDING, Status.ERROR]).sum(key).variable
    for earlier in freed_keys(cube):
        best[f"best_{earlier}_unknown"] = cube[f"best_{earlier}_unknown"].sum(key).variable
    best.attrs = cube.attrs | {"best_over": json.dumps([*freed_keys(cube), key])}
    versions, chosen = versions_of(cube), versions_of(snapshot(best))
    if ((versions != "") & (versions != chosen)).any():
        best.attrs["best_over_spans_versions"] = 1
    for caveat in caveats(best, key):
        warnings.warn(caveat, stacklevel=2)
    return best


def caveats(best: xr.Dataset, key: str) -> Iterator[str]:
    """Sentences on where the chosen values of a freed key may not be the best."""
    name, solved = printable(key), best.status == Status.SOLVED
    designs = counted(int(solved.sum()), "design")
    if (edge := best[f"best_{key}_at_edge"].values).any():
        ends = np.unique(best[f"best_{key}"].values[edge])
        yield (
            f"The best {name} lies at the edge of the sweep, at "
            f"{' or '.join(value_text(key, end) for end in ends)}, for {edge.sum():,} of "
            f"{designs}. A value beyond it may be better."
        )
    if partial := int((solved & (best[f"best_{key}_unknown"] > 0)).sum()):
        yield (
            f"For {partial:,} of {designs}, some values of {name} are pending or ended in an "
            "error. The best is of the others, so its energy may be too high."
        )
    if best.attrs.get("best_over_spans_versions"):
        yield f"The best {name} was chosen among the designs of different versions of ntnrobust."


def _at_edge(energy: xr.DataArray, key: str) -> xr.DataArray:
    values, least = energy[key], energy.min(key)
    if values.dtype.kind not in "if" or values.isnull().any():
        return xr.zeros_like(least, dtype=bool)
    as_good = energy <= least * (1 + _TIE)
    outermost = (values == values.min()) | (values == values.max())
    return (least < np.inf) & (as_good & outermost).any(key) & (as_good.sum(key) == 1)
