"""Reads a cube, or any selection from one, without loading more than a question needs."""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import RareStatus, Status
from ntnrobust.results.versions import history_of, identity_of

LEFT_OUT = tuple(str(status) for status in Status if status is not Status.SOLVED)


def snapshot(cube: xr.Dataset) -> xr.Dataset:
    """The cube with its status read once, so that all figures agree while a run adds cells."""
    if not isinstance(cube, xr.Dataset) or "status" not in cube:
        raise InputError(
            "the analysis needs a cube from open_results or run_study, or a selection from one; "
            f"it was given a {type(cube).__name__} with no status"
        )
    if cube.status.size == 0:
        raise InputError("the selection has no cells")
    if "topology" in cube.indexes and not cube.indexes["topology"].is_unique:
        raise InputError("the selection repeats a topology, which would count it twice")
    # A freed key that differs from cell to cell is data, not a label of the results.
    varying = [key for key in freed_keys(cube) if key in cube.coords and cube[key].ndim]
    cube = cube.reset_coords(varying)
    cube["status"] = cube.variables["status"].compute()
    return cube


def freed_keys(cube: xr.Dataset) -> list[str]:
    """The keys that `best_over` has chosen for each cell."""
    return json.loads(cube.attrs.get("best_over", "[]"))


def study_of(cube: xr.Dataset) -> dict[str, Any]:
    """The resolved study."""
    if "study" not in cube.attrs:
        raise InputError("the cube has lost its attributes; select from it with .sel or .isel")
    return _parsed(cube.attrs["study"])


@lru_cache(maxsize=4)
def _parsed(text: str) -> dict[str, Any]:
    return json.loads(text)


def key_value(cube: xr.Dataset, key: str, default: Any = None) -> xr.DataArray:
    """A key of the study: its coordinate if it is swept, and each cell's value if it is freed."""
    if key in cube.variables:
        return cube[key].reset_coords(drop=True)
    study = study_of(cube)
    tables = (study.get(table) or {} for table in ("sweep", "stress", "scenario", "satellite"))
    value = next((table[key] for table in tables if table.get(key) is not None), default)
    if not isinstance(value, list):
        return xr.DataArray(value)
    if len(value) > 1:
        raise InputError(f"the selection no longer says which {key} it has; leave out drop=True")
    return xr.DataArray(value[0])


def scenario_value(cube: xr.Dataset, key: str) -> xr.DataArray:
    """As `key_value`, with the default for a key that the cube's release did not have."""
    return key_value(cube, key, Scenario.model_fields[key].default)


def forwards(cube: xr.Dataset) -> xr.DataArray:
    """Where the designs have a satellite."""
    return scenario_value(cube, "backhaul") != "none"


def require_satellite(cube: xr.Dataset) -> None:
    if not forwards(cube).any():
        raise InputError(
            'these designs have backhaul = "none", so they have no satellite link to measure; '
            "analysis.mission says how often they fail"
        )


def require_keys(cube: xr.Dataset) -> None:
    """Refuses a selection that has dropped a swept key which is needed to interpret its values."""
    study = study_of(cube)
    for key in (*study["sweep"], *study["stress"]):
        if key not in ("scheme", "epsilon"):
            key_value(cube, key)


def per_cell(cube: xr.Dataset, name: str) -> xr.DataArray:
    """A variable in memory, with `topology` as a dimension even if a single one is selected."""
    if name not in cube:
        raise InputError(f"the cube has no variable {shown(name)}")
    values = cube[name].copy(deep=False).load()
    values.attrs = {}
    return values if "topology" in values.dims else values.expand_dims("topology")


def solved_values(cube: xr.Dataset, name: str) -> xr.DataArray:
    """A variable as floats, NaN unless the cell is solved. Only the status says what is whole."""
    values = per_cell(cube, name)
    # Bare variables need no alignment, which would be most of the time of a small summary.
    bare, known = values.variable, per_cell(cube, "status").variable == Status.SOLVED
    if values.dtype.kind == "i":
        known = known & (bare >= 0)
    if name.startswith("rare_") or name == "breaking_point":
        known = known & ~unsound_estimates(cube).variable
    return values.copy(deep=False, data=bare.astype(float).where(known).transpose(*bare.dims).data)


def blocks(cube: xr.Dataset, name: str, values: int = 1_000_000) -> Iterator[xr.Dataset]:
    """The cube in runs of topologies, each with about this many values of a variable."""
    count = cube.sizes.get("topology")
    if count is None:
        yield cube
        return
    step = max(1, values * count // max(1, cube[name].size))
    for start in range(0, count, step):
        yield cube.isel(topology=slice(start, start + step))


def cell_counts(cube: xr.Dataset, per_topology: bool = False) -> xr.Dataset:
    """How many cells are solved, and how many are left out for each reason."""
    status = per_cell(cube, "status")
    dims = [dim for dim in status.dims if per_topology or dim != "topology"]
    axes = tuple(place for place, dim in enumerate(status.dims) if dim not in dims)
    counts = {
        kind: (dims, np.sum(status.values == Status[kind.upper()], axis=axes))
        for kind in ("solved", *LEFT_OUT)
    }
    return xr.Dataset(
        counts, (status if per_topology else status.drop_vars("topology", errors="ignore")).coords
    )


def has_history(cube: xr.Dataset) -> bool:
    """Whether more than one set of versions has written to the cube."""
    return bool(cube.attrs.get("earlier_versions", "[]") != "[]")


def versions_of(cube: xr.Dataset, name: str = "computed_by") -> xr.DataArray:
    """The version that made each design, or with "stressed_by" tested it; empty with no design."""
    solved = per_cell(cube, "status") == Status.SOLVED
    if "computed_by" not in cube or "versions" not in cube.attrs:
        return xr.where(solved, "unknown", "")
    names = np.array([identity_of(versions) for versions in history_of(cube.attrs)], dtype=object)
    places = per_cell(cube, name if name in cube else "computed_by")
    return places.copy(data=names[places.values]).where(solved, "")


def unsound_estimates(cube: xr.Dataset) -> xr.DataArray:
    """Where version 0.2 estimated a rare outage of errors that are not normal, and may be wrong."""
    if "rare_status" not in cube:
        return xr.DataArray(False)
    versions = versions_of(cube, "stressed_by")
    old = versions.isin([name for name in set(versions.values.flat) if name.startswith("0.2.")])
    if not old.any():
        return xr.DataArray(False)
    covered = per_cell(cube, "rare_status") != RareStatus.NOT_COVERED
    return old & covered & (key_value(cube, "error_law", "normal") != "normal")


def first_solved(cube: xr.Dataset) -> dict[str, int] | None:
    """The place of the first solved cell along each cell dimension."""
    solved = cube.status.values == Status.SOLVED
    place = np.unravel_index(np.argmax(solved), solved.shape)
    dims = map(str, cube.status.dims)
    return dict(zip(dims, map(int, place), strict=True)) if solved.any() else None


def described(table: xr.Dataset, **variables: tuple[str, str]) -> xr.Dataset:
    """Gives each variable its `long_name` and `units`, and the ends of its interval too."""
    table = table.drop_attrs(deep=False)
    for name, (meaning, units) in variables.items():
        ends = {"": meaning, "_low": f"{meaning}, lower end", "_high": f"{meaning}, upper end"}
        for suffix, long_name in ends.items():
            if name + suffix in table:
                table[name + suffix].attrs = {"long_name": long_name, "units": units}
    return table
