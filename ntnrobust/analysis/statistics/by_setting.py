"""All the statistics of one cube, each computed once, as tables with a row per setting."""

from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from ntnrobust.analysis.cube_access import LEFT_OUT, cell_counts, snapshot, solved_values, study_of
from ntnrobust.analysis.formatting import decimals_for
from ntnrobust.analysis.statistics import comparison, cost, guarantee

Row = dict[Any, Any]

QUANTILES = {"energy_p05": 0.05, "energy_median": 0.5, "energy_p95": 0.95}


class Answers:
    """`design_keys` are the swept keys that change a design; `keys` adds the true conditions."""

    def __init__(self, cube: xr.Dataset, confidence: float = 0.95) -> None:
        self.cube, self.confidence = snapshot(cube), confidence
        self.study = study_of(cube)
        self.design_keys = swept_keys(cube.status, cube)
        self.keys = swept_keys(cube.outage_total, cube)
        self.topologies = cube.sizes.get("topology", 1)
        self.counts = {str(kind): int(n.sum()) for kind, n in cell_counts(self.cube).items()}

    @cached_property
    def stress(self) -> pd.DataFrame:
        table = guarantee.outage(self.cube, self.confidence)
        table.update(guarantee.clean_flights(self.cube, self.confidence))
        table.update(guarantee.completion(self.cube, self.confidence))
        if "breaking_point" in self.cube:
            table.update(guarantee.breaking_points(self.cube, self.confidence))
        return rows(table, self.keys)

    @cached_property
    def breaking(self) -> pd.DataFrame | None:
        """Without rows that differ only in the true deviation, which the search itself sets."""
        if "breaking_point" not in self.cube:
            return None
        cube = self.cube.isel(true_phase_std_deg=0, missing_dims="ignore")
        keys = [key for key in self.keys if key != "true_phase_std_deg"]
        return rows(guarantee.breaking_points(cube, self.confidence), keys)

    @cached_property
    def designs(self) -> pd.DataFrame:
        table = cost.feasibility(self.cube, self.confidence)
        energy = cost.energy(self.cube, self.confidence, quantiles=list(QUANTILES.values()))
        table.update(energy.drop_dims("quantile"))
        for name, level in QUANTILES.items():
            for end in ("", "_low", "_high"):
                table[name + end] = energy[f"energy_quantile{end}"].sel(quantile=level, drop=True)
        return rows(table, self.design_keys)

    @cached_property
    def price(self) -> pd.DataFrame | None:
        if not cost.compares(self.cube, "nonrobust"):
            return None
        return rows(cost.price_of_robustness(self.cube, self.confidence), self.design_keys)

    @cached_property
    def needless(self) -> pd.DataFrame | None:
        if not cost.compares(self.cube, "nonrobust", "robust", "calibrated"):
            return None
        return rows(cost.needless_price(self.cube, self.confidence), self.design_keys)

    @cached_property
    def schemes(self) -> pd.DataFrame | None:
        """Only where there is a choice to make: two schemes besides "nonrobust", or a user's."""
        names = (
            set(self.cube["scheme"].values.ravel().tolist())
            if "scheme" in self.cube.dims
            else set()
        )
        if len(names - {"nonrobust"}) < 2 and names <= {"robust", "nonrobust", "calibrated"}:
            return None
        return rows(comparison.compare_schemes(self.cube, self.confidence), self.keys)

    @cached_property
    def solvers(self) -> pd.DataFrame | None:
        if self.cube.sizes.get("solver", 1) < 2:
            return None
        table = comparison.compare_solvers(self.cube, confidence=self.confidence)
        return rows(table, self.design_keys).assign(baseline=table.attrs["baseline"])

    @cached_property
    def search(self) -> pd.DataFrame | None:
        """The search error of each effort below the highest."""
        if self.cube.sizes.get("effort", 1) < 2:
            return None
        return rows(cost.search_error(self.cube, self.confidence), self.design_keys)

    @cached_property
    def short_of_draws(self) -> int:
        """The solved cells that a rerun with more samples has not reached yet."""
        wanted = self.study["stress"]["samples"]
        return int((solved_values(self.cube, "sample_count") < wanted).sum())

    @cached_property
    def energy_decimals(self) -> int:
        """Enough for two digits of the least difference between rows that is not just rounding."""
        means = self.designs.energy.dropna().sort_values()
        gaps = means.diff()
        sizes = [gaps[gaps > 1e-9 * means].min(), means.min() / 1000]
        if self.price is not None:
            sizes.append(self.price.price[self.price.price > 1e-9 * means.min()].min())
        return max(map(decimals_for, sizes))

    def varying(self, table: pd.DataFrame) -> list[str]:
        """The keys that tell the rows of a table apart."""
        return [key for key in self.keys if key in table and self.cube.sizes.get(key, 1) > 1]

    def tidy(self) -> pd.DataFrame:
        """Everything in one table."""
        table = _joined(self.designs, self.stress, self.design_keys)
        if self.price is not None:
            unpaired = {kind: f"unpaired_{kind}" for kind in LEFT_OUT}
            table = _joined(table, self.price.rename(columns=unpaired), self.design_keys)
            counts = ["pairs", "baseline_only", *unpaired.values()]
            table[counts] = table[counts].astype("Int64")
        if self.needless is not None:
            own = self.needless.drop(columns=list(LEFT_OUT)).assign(scheme="robust")
            table = _joined(table, own.rename(columns={"pairs": "triples"}), self.design_keys)
            table["triples"] = table.triples.astype("Int64")
        if self.search is not None:
            own = self.search.drop(columns=["pairs", "baseline_only", *LEFT_OUT])
            table = _joined(table, own, self.design_keys)
        if self.solvers is not None:
            own = self.solvers.filter(regex="^(difference|win_share|seconds)").add_prefix("solver_")
            table = _joined(table, self.solvers[self.design_keys].join(own), self.design_keys)
        table["epsilon_used"] = with_judged(table).judged / table.target
        first = [*self.keys, "solved", *LEFT_OUT]
        # The unweighted columns come last, so that scripts which count columns keep working.
        others = sorted(table.columns.drop(first), key=lambda name: "unweighted" in name)
        return table[[*first, *others]].assign(confidence=self.confidence)


def swept_keys(values: xr.DataArray, cube: xr.Dataset) -> list[str]:
    """The keys that a variable is swept over, with those that a selection has fixed."""
    dims = [str(dim) for dim in values.dims if dim != "topology"]
    study = study_of(cube)
    tables = ("sweep", "stress") if values.name != "status" else ("sweep",)
    known = dict.fromkeys(["scheme", "epsilon", *(key for name in tables for key in study[name])])
    keys = [key for key in known if key in values.coords and key not in dims] + dims
    return sorted(keys, key=lambda key: (key != "scheme", key != "epsilon"))


def ends(row: Row, name: str) -> tuple[float, float, float]:
    return row[name], row[f"{name}_low"], row[f"{name}_high"]


def with_judged(stress: pd.DataFrame) -> pd.DataFrame:
    """Adds `judged` and its interval: the outage, of a slot or a flight, that ε is about."""
    per_slot, mirror = stress.scope == "slot", {"": "", "_low": "_high", "_high": "_low"}
    judged = {
        f"judged{end}": stress[f"outage{end}"].where(
            per_slot, stress.get(f"flight_outage{end}", 1 - stress[f"clean_flight{other}"])
        )
        for end, other in mirror.items()
    }
    return stress.assign(**judged)


def rows(table: xr.Dataset, keys: list[str]) -> pd.DataFrame:
    """A row for each setting, with the keys as the first columns."""
    keys = [key for key in keys if key in table.coords]
    dims = [key for key in keys if key in table.dims]
    frame = table.expand_dims("row").to_dataframe(["row", *dims]).reset_index()
    return frame[[*keys, *map(str, table.data_vars)]]


def _joined(left: pd.DataFrame, right: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    right = right[[*keys, *right.columns.difference(left.columns, sort=False)]]
    return left.merge(right, "left", keys) if keys else left.merge(right, "cross")
