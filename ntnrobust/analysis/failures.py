"""The cells that were tried and have no design, grouped by their reason."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ntnrobust.analysis.cube_access import blocks, per_cell, snapshot
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.formatting import printable
from ntnrobust.analysis.statistics.by_setting import swept_keys
from ntnrobust.model.solution import Status

_FIGURES = re.compile(r"\d[\d.,]*")


@documented
def failures(cube: xr.Dataset) -> pd.DataFrame:
    """Group the cells that were tried and have no design by their reason.

    Reasons that differ only in their numbers are one kind.

    Returns
    -------
    pandas.DataFrame
        A row for each kind, errors first: `status`, `cells`, and the `reason` of an `example`,
        which is written as `replay` takes it.
    """
    cube = snapshot(cube)
    keys = ["topology", *swept_keys(cube.status, cube)]
    groups: dict[tuple[int, str], dict[str, Any]] = {}
    for block in blocks(cube, "reason", values=100_000):
        status = per_cell(block, "status")
        codes = status.values.ravel()
        places = np.flatnonzero(codes > Status.SOLVED)
        if not len(places):
            continue
        reasons = per_cell(block, "reason").values.ravel()[places].tolist()
        for place, code, reason in zip(places, codes[places].tolist(), reasons, strict=True):
            kind = (int(code), _FIGURES.sub("#", reason))
            if kind not in groups:
                cell = status[np.unravel_index(place, status.shape)]
                name = str(Status(code))
                groups[kind] = {"status": name, "cells": 0, "reason": reason, "example": cell}
            groups[kind]["cells"] += 1
    ordered = sorted(groups, key=lambda kind: (-kind[0], -groups[kind]["cells"]))
    rows = [groups[kind] | {"example": _named(groups[kind]["example"], keys)} for kind in ordered]
    return pd.DataFrame(rows, columns=["status", "cells", "reason", "example"])


def _named(cell: xr.DataArray, keys: list[str]) -> str:
    values = {key: cell[key].item() for key in keys if key in cell.coords}
    return printable(" ".join(f"{key}={value}" for key, value in values.items() if pd.notna(value)))
