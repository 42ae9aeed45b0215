"""What an opened cube says of its study, and of one cell: its place, values and scenario."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from ntnrobust.methods.definitions import stored_method
from ntnrobust.methods.table import Kind
from ntnrobust.model.combinations import stated_in
from ntnrobust.model.design import Design
from ntnrobust.model.errors import InputError, shown, unknown_key
from ntnrobust.model.problem import Problem, build_problem
from ntnrobust.model.rain import CHOSEN
from ntnrobust.model.scenario import DEFAULTS, KEYS, NO_RATE_LIMIT, Scenario
from ntnrobust.results.schema import study_in
from ntnrobust.results.versions import Versions, history_of


def resolved_study(cube: xr.Dataset) -> dict[str, Any]:
    """Give the study that a cube was computed for.

    Parameters
    ----------
    cube : xarray.Dataset
        A cube, or a selection from one.

    Returns
    -------
    dict
        ``name``, ``seed`` and the tables ``scenario``, ``topologies``, ``sweep``, ``stress`` and
        ``satellite``, with every default filled in. A swept key is None in ``scenario``. Some
        studies have more:

        - ``precision``: that table of the study file.
        - ``topologies["sites"]``: each site file's fingerprint and map frame. Topology t uses
          entry t modulo their number.
        - ``site_notes``: the ground elevations and stated ends, for the warnings of an export.
        - ``methods``: the ``use``, ``options``, ``digest`` and ``source`` of each of the user's
          methods, under a key such as ``"scheme.mine"``.
        - ``records``: the labels along the dimension ``record``.
        - ``dropped``: the methods that keep their cells, but get no new designs.
    """
    return study_in(cube.attrs)


def package_versions(cube: xr.Dataset) -> list[Versions]:
    """List the versions of this package and its libraries that computed a cube.

    Parameters
    ----------
    cube : xarray.Dataset
        Any dataset that has kept a cube's attributes.

    Returns
    -------
    list of dict
        Version numbers by package name, oldest first. ``ntnrobust_source`` is a digest of the
        source that decides the numbers. The variables ``computed_by`` and ``stressed_by`` are
        indexes into this list.
    """
    return history_of(cube.attrs)


def cell_dims(cube: xr.Dataset) -> tuple[str, ...]:
    """Name the dimensions whose values pick out a cell.

    Parameters
    ----------
    cube : xarray.Dataset
        A cube, or a selection from one.

    Returns
    -------
    tuple of str
        ``topology``, ``scheme``, ``epsilon`` and the other swept keys, as far as it has them.
    """
    return tuple(map(str, cube["status"].dims))


def condition_dims(cube: xr.Dataset) -> tuple[str, ...]:
    """Name the swept true conditions of the stress test.

    Parameters
    ----------
    cube : xarray.Dataset
        A cube, or a selection that includes the stress test's counts.

    Returns
    -------
    tuple of str
        The dimensions that those counts have beyond `cell_dims`.
    """
    return tuple(str(dim) for dim in cube["clean_flight_count"].dims if dim not in cell_dims(cube))


def cell_index(cube: xr.Dataset, selection: Iterable[str]) -> dict[str, int]:
    """Find the cell that texts name, as on the command line.

    Parameters
    ----------
    cube : xarray.Dataset
        The cube to look in.
    selection : iterable of str
        "KEY=VALUE" for each cell dimension that has several values, and for any true conditions.

    Returns
    -------
    dict
        The index along each cell dimension and each true condition named, for ``cube.isel``.

    Raises
    ------
    InputError
        If the cube lacks a key or a value, or more than one cell matches.
    """
    dims, index = cell_dims(cube) + condition_dims(cube), {}
    for text in selection:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"{shown(text)} is not KEY=VALUE; the keys are {', '.join(dims)}")
        if key in index:
            raise InputError(f"{key} is given twice; a cell has one value of each key")
        if key in dims:
            index[key] = _place(key, value, cube[key].values.tolist())
        elif (fixed := _unswept(cube, key)) is not None:
            _place(key, value, [fixed])
        else:
            raise unknown_key(key, dims)
    open_dims = [dim for dim in cell_dims(cube) if dim not in index and cube.sizes[dim] > 1]
    if open_dims:
        choices = "; ".join(f"{dim}= ({_listed(cube[dim].values.tolist())})" for dim in open_dims)
        raise InputError(f"more than one cell matches; also give {choices}")
    return dict.fromkeys(cell_dims(cube), 0) | index


def select_cell(cube: xr.Dataset, selection: Iterable[str]) -> xr.Dataset:
    """Load one cell.

    Parameters
    ----------
    cube, selection
        As for `cell_index`, whose errors it raises.

    Returns
    -------
    xarray.Dataset
        The cell, in memory and without padding.
    """
    return without_padding(cube.isel(cell_index(cube, selection)).load())


def without_padding(cell: xr.Dataset) -> xr.Dataset:
    """Cut off the missing values that pad a cell to the size of the cube's largest.

    Parameters
    ----------
    cell : xarray.Dataset
        One cell of a cube.

    Returns
    -------
    xarray.Dataset
        The cell with its own number of slots, nodes, antennas and iterations.
    """
    slots = int(cell["slot_count"])
    if (duration := float(cell.get("chosen_duration", np.nan))) > 0:
        slots = round(duration / float(cell["slot_time"]))
    sizes = {
        "slot": slots,
        "waypoint": slots + 1,
        "node": int(cell["node_position"].notnull().all("xy").sum()),
        "antenna": _setting(cell, resolved_study(cell), "scenario", "antennas"),
        "iteration": int(cell["energy_trace"].notnull().sum()),
    }
    return cell.isel({dim: slice(0, size) for dim, size in sizes.items()})


def cell_scenario(cell: xr.Dataset, true_pass: bool = False) -> Scenario:
    """Give the scenario that a cell was designed for.

    Parameters
    ----------
    cell : xarray.Dataset
        One cell of a cube, with its coordinates.
    true_pass : bool, default False
        Give the scenario that it flew. That differs for ``design_for = "constant_range"``.

    Returns
    -------
    Scenario
        With the cell's swept values, its site's own values, its pass and its rain margin.

    Raises
    ------
    InputError
        If this is more than one cell, or the selection has dropped a coordinate that is needed.
    """
    if open_dims := [dim for dim in cell_dims(cell) if cell.sizes[dim] > 1]:
        raise InputError(f"this is more than one cell; select one {', '.join(open_dims)} first")
    cell, study = cell.squeeze(cell_dims(cell)), resolved_study(cell)
    keys = {key: _setting(cell, study, "scenario", key) for key in study["scenario"] if key in KEYS}
    if sites := study["topologies"].get("sites"):
        for key, given in sites[site_number(cell, study)].get("scenario", {}).items():
            usual = NO_RATE_LIMIT if keys[key] is None else keys[key]
            stated = np.broadcast_to(usual, len(given)) if None in given else given
            keys[key] = [own if v is None else v for v, own in zip(given, stated, strict=True)]
    slots = int(cell["slot_count"]) if "slot_count" in cell else keys["slots"]

    def by_slot(name: str) -> Any:
        """Where the cell is cut to a chosen duration, the last value stands for the slots left."""
        values = cell[name].values[:slots]
        return np.pad(values, (0, slots - len(values)), "edge")

    if "satellite_range" in cell:
        design_for = _setting(cell, study, "satellite", "design_for")
        if true_pass or design_for != "constant_range":
            keys["satellite_range_km"] = by_slot("satellite_range") / 1e3
            keys["direction_cosine"] = by_slot("satellite_direction_cosine")
            keys["satellite_visible"] = by_slot("satellite_visible") == 1
    if _setting(cell, study, "satellite", "rain_exceedance") not in (None, 0, CHOSEN):
        keys["rain_loss_db"] = by_slot("rain_loss")
    if record := study.get("methods", {}).get(f"{Kind.POLICY}.{keys.get('policy')}"):
        keys["policy"] = stored_method(Kind.POLICY, keys["policy"], record, run_code=False)
    return Scenario(**stated_in(keys, DEFAULTS))


def cell_design(cell: xr.Dataset) -> tuple[Problem, Design]:
    """Of a solved cell without padding. The problem has the slots and the data that were chosen."""
    design = Design(**{field.name: cell[field.name].values for field in fields(Design)})
    problem = build_problem(cell_scenario(cell), cell["node_position"].values)
    share = np.nan_to_num(float(cell.get("data_share", 1)), nan=1)
    return problem.as_chosen(len(design.served_node), share), design


def site_number(cell: xr.Dataset, study: dict[str, Any]) -> int:
    """Which of the study's site files the cell is for. Topologies take them in turn."""
    count = len(study["topologies"]["sites"])
    if count > 1 and "topology" not in cell.coords:
        raise _dropped("topology")
    return int(cell.coords.get("topology", 0)) % count


def _setting(cell: xr.Dataset, study: dict[str, Any], table: str, key: str) -> Any:
    """The cell's value of a swept key, or else the study's. A per-slot ε is NaN on its axis."""
    value = np.nan
    if key in cell.coords:
        value = cell.coords[key].item()
    elif isinstance(swept := study["sweep"].get(key), list):
        if len(swept) > 1:
            raise _dropped(key)
        value = swept[0]
    return value if value == value else study[table].get(key)


def _dropped(key: str) -> InputError:
    return InputError(f"the selection has dropped the coordinate {key}; select without drop=True")


def _unswept(cube: xr.Dataset, key: str) -> Any:
    """The one value that a key has in all cells, or None."""
    if key in cube.coords and not cube[key].ndim:
        return cube[key].item()
    tables = (table for table in resolved_study(cube).values() if isinstance(table, dict))
    value = next((table[key] for table in tables if key in table), None)
    return None if isinstance(value, list | dict) else value


def _place(key: str, text: str, values: list[Any]) -> int:
    word = text.strip("\"'")
    for spelled in (str, str.lower):  # an option's values may differ in their case alone
        if spelled(word) in (words := [spelled(str(value)) for value in values]):
            return words.index(spelled(word))
    if not isinstance(values[0], str | bool):
        try:
            distance = np.abs(np.array(values, dtype=float) - float(word))
            # Tables print six digits of a fraction, and what they print should select.
            allowed = 5e-6 * abs(float(word)) if isinstance(values[0], float) else 0
            if np.isfinite(distance.min()) and distance.min() <= allowed:
                return int(distance.argmin())
        except ValueError:
            pass
    raise InputError(f"{key} is {shown(text)}; the cube has {_listed(values)}")


def _listed(values: list[Any]) -> str:
    words = [value if isinstance(value, str) else str(value).lower() for value in values]
    return ", ".join(words if len(words) <= 12 else [*words[:5], "...", words[-1]])
