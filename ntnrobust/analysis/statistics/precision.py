"""How narrow a cube's intervals are, against the targets of its [precision]."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ntnrobust.analysis.formatting import number
from ntnrobust.analysis.statistics import cost
from ntnrobust.model.solution import Status

_STATISTICS = {
    "energy": (cost.energy, "solved", " J"),
    "price": (cost.price_of_robustness, "pairs", " J"),
    "feasible_share": (cost.feasibility, "solved", ""),
}


def widest_intervals(cube: xr.Dataset, targets: Mapping[str, float]) -> dict[str, float]:
    """The largest half-width of any row's 95 % interval, for each statistic with a target.

    It is infinite while a row has a single design. A row with none has no energy to pin down, and
    its share is taken as that of a row that is proved infeasible, so it cannot go on for ever.
    """
    status = cube["status"]
    hopeless = (status == Status.NOT_FOUND) & ~(status == Status.SOLVED).any("topology")
    cube = cube[["energy"]].assign(status=status.where(~hopeless, int(Status.INFEASIBLE)))
    widest = {}
    for name in (name for name in _STATISTICS if name in targets):
        statistic, used, _ = _STATISTICS[name]
        table = statistic(cube)
        half = (table[f"{name}_high"] - table[f"{name}_low"]) / 2
        widest[name] = float(xr.where(table[used] > 0, half.fillna(np.inf), half.fillna(0)).max())
    return widest


def width_text(widths: Mapping[str, float], targets: Mapping[str, float]) -> str:
    return ", ".join(
        f"{name} ± {number(width, 2)}{_STATISTICS[name][2]} (target {targets[name]:g})"
        for name, width in widths.items()
    )
