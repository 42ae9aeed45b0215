"""A cube's single numbers as a table, with a row for each cell."""

from pathlib import Path

import pandas as pd
import xarray as xr

from ntnrobust.model.solution import Status
from ntnrobust.results.cells import cell_dims, condition_dims
from ntnrobust.results.export.files import PathLike, as_text, checked_target, csv_bytes, write_bytes
from ntnrobust.results.schema import VARIABLES

_MARK = "status,reason,computed_by,"


def cell_table(cube: xr.Dataset) -> pd.DataFrame:
    """Tabulate the variables of a cube that are one value for each cell.

    Parameters
    ----------
    cube : xarray.Dataset
        A cube, a selection from one, or the result of `analysis.best_over`.

    Returns
    -------
    pandas.DataFrame
        A row for each cell, or where true conditions are swept, for each cell under each of them.
        The columns are the swept keys, ``status`` as a word, those variables in SI units, each of
        a solver's records as ``record_NAME``, and the measured ``outage``. A cube that tests the
        whole mission adds ``mission_failure``, ``delivered_share`` and ``ground_outage``. What a
        cell lacks is missing, never 0 or −1.
    """
    dims = cell_dims(cube) + condition_dims(cube)
    if "solver_record" in cube:
        records, kept = cube["solver_record"], cube["record"].values
        cube = cube.assign({f"record_{n}": records.sel(record=n, drop=True) for n in kept})
    ordered = dict.fromkeys([*(name for name in VARIABLES if name in cube), *map(str, cube)])
    names = {name: VARIABLES.get(name) for name in ordered if set(cube[name].dims) <= set(dims)}
    picked = [str(name) for name, coordinate in cube.coords.items() if not coordinate.ndim]
    # A dimension that a selection has dropped is still a column.
    flat = cube[list(names)].expand_dims(picked)
    table = flat.to_dataframe([*picked, *dims]).reset_index()
    for name, variable in names.items():
        if variable and variable.dtype.startswith("int"):
            table[name] = table[name].astype("Int64").mask(table[name] == variable.fill)
    table["status"] = table["status"].map({int(status): str(status) for status in Status})
    flights = table["sample_count"]
    slots = table["busy_slot_count"] * flights
    shares = {"outage": table["outage_total"] / slots}
    if "mission_failure_count" in table:
        shares["mission_failure"] = table["mission_failure_count"] / flights
        shares["delivered_share"] = 1 - table["undelivered_total"] / flights
        shares["ground_outage"] = table["ground_outage_total"] / slots
    return table.assign(**{name: share.astype(float) for name, share in shares.items()})


def write_cell_table(cube: xr.Dataset, path: PathLike) -> Path:
    """Write `cell_table` as a CSV file, at full precision.

    Parameters
    ----------
    cube : xarray.Dataset
        A cube, a selection from one, or the result of `analysis.best_over`.
    path : str or path-like
        The file. Only an earlier table of cells is replaced.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    InputError
        If another file is in the way, or the file cannot be written.
    """
    target = checked_target(path, "table of cells", lambda start: _MARK in start.partition("\n")[0])
    table = cell_table(cube)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map({text: as_text(text) for text in table[name].unique()})
    write_bytes(target, csv_bytes(table.to_csv(index=False, lineterminator="\r\n")))
    return target
