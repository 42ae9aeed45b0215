"""How narrow a cube's intervals are, against the targets of its [precision].

The tests simulate the stopping rule on normal and skewed energies:

    Topologies needed   Mean number used        95th percentile   The 95 % interval covers
    12                  1.4 to 1.5 times that   up to 2.3 times   94 to 96 %
    30                  1.2 to 1.3 times        up to 1.9 times   94 to 96 %
    200                 1.2 times               up to 1.5 times   94 to 96 %
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ntnrobust.analysis.formatting import counted, number
from ntnrobust.analysis.intervals import (
    exact_interval,
)
from ntnrobust.analysis.statistics import cost, paired

# A row needs no energy or price once the 95 % interval of its feasible share ends below this.
NEGLIGIBLE_SHARE = 0.02

_STATISTICS = {
    "energy": (cost.energy, "solved", " J"),
    "price": (paired.price_of_robustness, "pairs", " J"),
    "feasible_share": (cost.feasibility, "solved", ""),
}


@dataclass(frozen=True)
class Precision:
    """The intervals that the summary shows, against their targets.

    `widths` has the largest half-width of any row's 95 % interval. It is infinite while a row has
    too few designs for one, and NaN if every row is given up.
    """

    targets: Mapping[str, float]
    widths: dict[str, float]
    given_up: dict[str, int]  # rows whose feasible share is negligible
    undecided: bool  # whether cells that may be feasible, but have no design, keep a row too wide

    @classmethod
    def of(cls, cube: xr.Dataset, targets: Mapping[str, float]) -> "Precision":
        widths, given_up, undecided = {}, {}, False
        for name in (name for name in _STATISTICS if name in targets):
            statistic, used, _ = _STATISTICS[name]
            table = statistic(cube[["status", "energy"]])
            half = ((table[f"{name}_high"] - table[f"{name}_low"]) / 2).fillna(np.inf)
            unknown = table.not_found + table.error
            possible = table[used] + unknown
            most = exact_interval(possible, possible + table.infeasible, 0.05)[1]
            wide, is_share = half > targets[name], name == "feasible_share"
            dropped = wide & (most <= NEGLIGIBLE_SHARE) & (not is_share)
            blocked = wide & ~dropped & (unknown > 0) & (np.isinf(half) | is_share)
            widths[name], given_up[name] = float(half.where(~dropped).max()), int(dropped.sum())
            undecided |= bool(blocked.any())
        return cls(targets, widths, given_up, undecided)

    @property
    def needs_more(self) -> bool:
        return any(width > self.targets[name] for name, width in self.widths.items())

    def widths_in_words(self) -> str:
        def worded(name: str, width: float) -> str:
            if np.isnan(width):
                return f"{name} has none"
            if np.isinf(width):
                return f"{name} has none in a row with too few designs"
            unit = _STATISTICS[name][2]
            return f"{name} ± {number(width, 2)}{unit} (target {self.targets[name]:g})"

        return ", ".join(worded(name, width) for name, width in self.widths.items())

    def in_words(self, topologies: int) -> str:
        count = counted(topologies, "topology", "topologies")
        if self.needs_more and topologies >= self.targets["count"]:
            outcome = f"is not reached: the run stopped at its count of {count}"
        elif self.needs_more:
            outcome = f"is not reached yet, with {count}"
        elif np.isnan([*self.widths.values()]).any():
            outcome = f"is not reached: the run gave up after {count}"
        else:
            exception = ", except in rows given up" if any(self.given_up.values()) else ""
            outcome = f"is reached with {count}{exception}"
        text = f"The precision {outcome}. The widest 95 % intervals: {self.widths_in_words()}."
        for name, rows in self.given_up.items():
            if rows:
                text += (
                    f" The {name} is given up in {counted(rows, 'row')}, whose feasible share is "
                    f"shown to be negligible: below {100 * NEGLIGIBLE_SHARE:g} %."
                )
        if self.undecided:
            text += (
                " Cells that are not_found or failed may be feasible, so they widen the share's "
                "interval however many topologies there are."
            )
        return text
