"""A cube's single numbers as a table, with a row for each cell."""

from pathlib import Path

import pandas as pd
import xarray as xr

from ntnrobust.model.solution import Status
from ntnrobust.results.cells import cell_dims, condition_dims
from ntnrobust.results.export.files import PathLike, checked_target, write_bytes
from ntnrobust.results.export.spreadsheet import as_text
from ntnrobust.results.schema import VARIABLES

_MARK = "status,reason,computed_by,"


def cell_table(cube: xr.Dataset) -> pd.DataFrame:
    """A row for each cell, or where true conditions are swept, for each cell under each of them.

    The columns are the swept keys, `status` as a word, every variable that is one value for the
    row, and the measured `outage`. What a cell lacks is missing, never 0 or −1.
    """
    dims = cell_dims(cube) + condition_dims(cube)
    names = [name for name in VARIABLES if name in cube and set(cube[name].dims) <= set(dims)]
    picked = [str(name) for name, coordinate in cube.coords.items() if not coordinate.ndim]
    # A dimension that a selection has dropped is still a column.
    flat = cube[names].expand_dims(picked)
    table = flat.to_dataframe([*picked, *dims]).reset_index()
    for name in names:
        if VARIABLES[name].dtype.startswith("int"):
            table[name] = table[name].astype("Int64").mask(table[name] == VARIABLES[name].fill)
    table["status"] = table["status"].map({int(status): str(status) for status in Status})
    trials = table["busy_slot_count"] * table["sample_count"]
    table["outage"] = (table["outage_total"] / trials).astype(float)
    return table


def write_cell_table(cube: xr.Dataset, path: PathLike) -> Path:
    """Writes `cell_table` as CSV at full precision. It replaces no file but an earlier table."""
    target = checked_target(path, "table of cells", lambda start: _MARK in start.partition("\n")[0])
    table = cell_table(cube)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map({text: as_text(text) for text in table[name].unique()})
    text = table.to_csv(index=False, lineterminator="\r\n")
    # Excel needs the byte-order mark to recognise UTF-8, and plain scripts do better without it.
    write_bytes(target, text.encode("ascii" if text.isascii() else "utf-8-sig"))
    return target
