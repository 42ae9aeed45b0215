"""All the statistics of one cube, each computed once, as tables with a row per setting."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ntnrobust.analysis import sources
from ntnrobust.analysis.cube_access import (
    cell_counts,
    forwards,
    freed_keys,
    has_history,
    key_value,
    per_cell,
    snapshot,
    solved_values,
    study_of,
    versions_of,
)
from ntnrobust.analysis.formatting import Row, decimals_for
from ntnrobust.analysis.intervals import ENDS
from ntnrobust.analysis.statistics import (
    comparison,
    cost,
    guarantee,
    mission,
    objectives,
    paired,
    policies,
    rain,
)
from ntnrobust.methods.table import TEST_KEYS, Kind
from ntnrobust.model.batches import SPENDING
from ntnrobust.model.solution import Status
from ntnrobust.sources import CONDITION_KEYS, SOURCES, Cause

# The columns of a solver's own records start with this.
RECORD = "solver_record_"
OVER_TOPOLOGIES = "_over_topologies"
QUANTILES = {"energy_p05": 0.05, "energy_median": 0.5, "energy_p95": 0.95}


class Answers:
    """The statistics that the summary, the report and the plots share. One that does not apply to
    the cube is None.

    `design_keys` are the swept keys that change a design, and `keys` adds the true conditions.
    Conditions such as the wind leave the satellite link's counts as they are, and would only
    repeat its rows. `link_cube` and `link_keys` are without them.
    """

    def __init__(self, cube: xr.Dataset, confidence: float = 0.95) -> None:
        self.cube, self.confidence = snapshot(cube), confidence
        self.study, self.forwards = study_of(cube), bool(forwards(cube).any())
        if not self.forwards:  # its schemes and targets are then all alike
            self.cube = cube = self.cube.isel(scheme=0, epsilon=0, missing_dims="ignore")
        self.design_keys = swept_keys(self.cube.status, cube)
        self.keys = swept_keys(self.cube.outage_total, cube)
        others = CONDITION_KEYS.keys() - {
            key for source in SOURCES if source.cause is Cause.SATELLITE for key in source.keys
        }
        self.link_keys = [key for key in self.keys if key not in others]
        self.link_cube = self.cube.isel({key: 0 for key in others if key in cube.dims})
        self.topologies = cube.sizes.get("topology", 1)
        self.counts = {str(kind): int(n.sum()) for kind, n in cell_counts(self.cube).items()}

    def joined(
        self, left: pd.DataFrame, right: pd.DataFrame, keys: list[str] | None = None
    ) -> pd.DataFrame:
        """`left` with the columns that only `right` has, matched on the design's keys or these."""
        keys = self.design_keys if keys is None else keys
        right = right[[*keys, *right.columns.difference(left.columns, sort=False)]]
        return left.merge(right, "left", keys) if keys else left.merge(right, "cross")

    def computed(
        self, statistic: Callable[..., xr.Dataset], link_only: bool = True, **options: Any
    ) -> xr.Dataset:
        """A statistic of the cube. Tables and plots say themselves that versions are mixed."""
        with warnings.catch_warnings(action="ignore", category=paired.MixedVersionsWarning):
            cube = self.link_cube if link_only else self.cube
            return statistic(cube, confidence=self.confidence, **options)

    @cached_property
    def made_by(self) -> list[str]:
        """The versions that made the designs."""
        return sorted(set(versions_of(self.cube).values.ravel()) - {""})

    @cached_property
    def mixed_versions(self) -> list[str]:
        """The versions behind the designs, or else behind their tests, if they are several."""
        if not has_history(self.cube):
            return []
        tested_by = sorted(set(versions_of(self.cube, "stressed_by").values.ravel()) - {""})
        return next((each for each in (self.made_by, tested_by) if len(each) > 1), [])

    @cached_property
    def as_assumed(self) -> pd.Series:
        """The rows of `stress` whose satellite link is the one that their designs were made for."""
        cube = self.link_cube
        right = sources.as_assumed(cube, "satellite")
        right = right & (key_value(cube, "design_for") != "constant_range")
        right = (right | xr.zeros_like(per_cell(cube, "outage_total"), bool)).all("topology")
        return rows(right.to_dataset(name="right"), self.link_keys).right

    @cached_property
    def has_weights(self) -> bool:
        """Whether the designs minimise anything other than their joules."""
        keys = ("uav_weight", "propulsion_weight")
        return any(bool((key_value(self.cube, key) != 1).any()) for key in keys)

    @cached_property
    def mission(self) -> pd.DataFrame | None:
        """Only where the flights met more than the satellite link."""
        return mission_rows(self) if mission.FAILURES in self.cube else None

    @property
    def choices(self) -> list[str]:
        """Which of the duration and the share of the data the designs have chosen."""
        return [name for name in objectives.CHOICES if name in self.cube]

    @property
    def in_time(self) -> bool:
        return policies.is_flown(self.cube)

    @property
    def causes(self) -> list[str]:
        return list(map(str, mission.causes_of(self.cube)))

    @cached_property
    def policies(self) -> pd.DataFrame | None:
        """Each policy against the baseline."""
        if not policies.policy_key(self.cube):
            return None
        table = self.computed(policies.compare_policies, link_only=False)
        return rows(table, self.keys).assign(baseline=table.attrs["baseline"])

    @property
    def has_random_topologies(self) -> bool:
        """Whether the topologies are a sample, which stands for others like them."""
        table = self.study["topologies"]
        return self.topologies > 1 and bool("area_m" in table or table.get("jitter_m"))

    @cached_property
    def best(self) -> dict[str, pd.DataFrame]:
        """For each key that `best_over` has freed, the values that it chose."""
        return {
            key: rows(_choices(self.cube, key), self.design_keys) for key in freed_keys(self.cube)
        }

    @cached_property
    def records(self) -> pd.DataFrame:
        """The means of the numbers that users' solvers keep of their own."""
        table = cell_counts(self.cube)
        if "solver_record" in self.cube and "record" in self.cube.dims:
            means = solved_values(self.cube, "solver_record").mean("topology")
            means = means.dropna("record", how="all")
            table.update({RECORD + k: means.sel(record=k, drop=True) for k in means.record.values})
        return rows(table, self.design_keys)

    @cached_property
    def stress(self) -> pd.DataFrame:
        table = self.computed(guarantee.outage)
        table.update(self.computed(guarantee.clean_flights))
        table.update(self.computed(guarantee.completion))
        table.update(guarantee.judged_outage(table))
        if "breaking_point" in self.cube:
            table.update(self.computed(guarantee.breaking_points))
        return rows(table, self.link_keys)

    @cached_property
    def rain(self) -> pd.DataFrame | None:
        """A row for each site and setting that was flown through the site's weather."""
        if rain.CLEAR_SKY not in self.cube or not self.forwards:
            return None
        tables = rain.causes_by_site(self.link_cube, self.confidence)
        frames = [rows(table, self.link_keys).assign(site=site) for site, table in tables]
        frame = pd.concat(frames, ignore_index=True)
        return frame[frame.drawn] if frame.drawn.any() else None

    @cached_property
    def breaking(self) -> pd.DataFrame | None:
        """Without rows that differ only in the true deviation, which the search itself sets."""
        if "breaking_point" not in self.cube or not self.forwards:
            return None
        cube = self.link_cube.isel(true_phase_std_deg=0, missing_dims="ignore")
        keys = [key for key in self.link_keys if key != "true_phase_std_deg"]
        return rows(guarantee.breaking_points(cube, self.confidence), keys)

    @cached_property
    def designs(self) -> pd.DataFrame:
        table = cost.feasibility(self.cube, self.confidence)
        energy = cost.energy(self.cube, self.confidence, quantiles=list(QUANTILES.values()))
        table.update(energy.drop_dims("quantile"))
        for name in self.choices:
            chosen = objectives.duration_and_share(self.cube, self.confidence)
            table.update(chosen[[name + end for end in ENDS]])
        for name, level in QUANTILES.items():
            for end in ENDS:
                table[name + end] = energy[f"energy_quantile{end}"].sel(quantile=level, drop=True)
        return rows(table, self.design_keys)

    @cached_property
    def price(self) -> pd.DataFrame | None:
        if not paired.compares(self.cube, "nonrobust"):
            return None
        return rows(self.computed(paired.price_of_robustness), self.design_keys)

    @cached_property
    def needless(self) -> pd.DataFrame | None:
        if not paired.compares(self.cube, "nonrobust", "robust", "calibrated"):
            return None
        return rows(self.computed(paired.needless_price), self.design_keys)

    @cached_property
    def schemes(self) -> pd.DataFrame | None:
        """Only where there is a choice to make: two schemes besides "nonrobust", or a user's."""
        names = set(self.cube.indexes.get("scheme", ()))
        if len(names - {"nonrobust"}) < 2 and names <= {"robust", "nonrobust", "calibrated"}:
            return None
        return rows(self.computed(comparison.compare_schemes), self.link_keys)

    @cached_property
    def solvers(self) -> pd.DataFrame | None:
        if self.cube.sizes.get("solver", 1) < 2:
            return None
        table = self.computed(comparison.compare_solvers)
        return rows(table, self.design_keys).assign(baseline=table.attrs["baseline"])

    @cached_property
    def search(self) -> pd.DataFrame | None:
        """The search error of each effort below the highest."""
        if self.cube.sizes.get("effort", 1) < 2:
            return None
        return rows(self.computed(paired.search_error), self.design_keys)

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

    def varying(self, table: pd.DataFrame | Row) -> list[str]:
        """The keys that tell the rows of a table apart."""
        return [key for key in self.keys if key in table and self.cube.sizes.get(key, 1) > 1]


def swept_keys(values: xr.DataArray, cube: xr.Dataset) -> list[str]:
    """The keys that a variable is swept over, with those that a selection has fixed."""
    dims = [str(dim) for dim in values.dims if dim != "topology"]
    study = study_of(cube)
    tables = ("sweep", "stress") if values.name != "status" else ("sweep",)
    known = dict.fromkeys(["scheme", "epsilon", *(key for name in tables for key in study[name])])
    keys = [key for key in known if key in values.coords and key not in dims] + dims
    if not forwards(cube).any():
        keys = [key for key in keys if key in dims or key not in ("scheme", "epsilon")]
    return sorted(keys, key=lambda key: (key != "scheme", key != "epsilon"))


def mission_rows(answers: Answers) -> pd.DataFrame:
    """`mission` with a row for each setting, and columns CAUSE_failure for each cause.

    Where topologies are random, each NAME_over_topologies has the interval for all of their kind.
    """
    table = answers.computed(mission.mission, link_only=False)
    if answers.has_random_topologies:
        wide = answers.computed(mission.mission, link_only=False, over="topologies")
        for name in filter(wide.__contains__, ("failure", "delivered_share", *SPENDING)):
            table.update({f"{name}{OVER_TOPOLOGIES}{end}": wide[name + end] for end in ENDS})
    for cause in answers.causes:
        own = table.sel(cause=cause, drop=True)
        table.update({f"{cause}_failure{end}": own[f"cause_failure{end}"] for end in ENDS})
    return rows(table, answers.keys)


def _choices(cube: xr.Dataset, key: str) -> xr.Dataset:
    values = per_cell(cube, f"best_{key}")
    solved = per_cell(cube, "status") == Status.SOLVED
    options = xr.DataArray(pd.unique(values.values[solved.values]), dims="option")
    wins = ((values == options) & solved).sum("topology")
    table = cell_counts(cube).assign(commonest=np.nan, wins=0)
    if options.size:
        table["commonest"] = options[wins.argmax("option")].where(table.solved > 0)
        table["wins"] = wins.max("option")
    table["at_edge"] = per_cell(cube, f"best_{key}_at_edge").sum("topology")
    if values.dtype.kind == "f":
        table["least"], table["greatest"] = values.min("topology"), values.max("topology")
    return table


def rows(table: xr.Dataset, keys: list[str]) -> pd.DataFrame:
    """A row for each setting, with the keys as the first columns."""
    table = table.drop_dims(["cause", "record"], errors="ignore")
    keys = [key for key in keys if key in table.coords]
    dims = [key for key in keys if key in table.dims]
    frame = table.expand_dims("row").to_dataframe(["row", *dims]).reset_index()
    return frame[[*keys, *map(str, table.data_vars)]]


def without_repeats(frame: pd.DataFrame) -> pd.DataFrame:
    """Drops the rows that repeat a method along another's option, and blanks the option there."""
    for key in (key for key in frame if "." in key):
        methods = frame[[kind for kind in dict.fromkeys([*Kind, *TEST_KEYS]) if kind in frame]]
        own = (methods == key.rpartition(".")[0]).any(axis=1)
        if own.any():
            first = frame[key] == frame[key].iloc[0]
            frame = frame.assign(**{key: frame[key].astype(object).where(own, "")})[own | first]
    return frame


def main_causes(row: Row, causes: list[str]) -> list[str]:
    """The commonest cause of failure, and any others whose intervals reach into its own."""
    seen = [cause for cause in causes if row[f"{cause}_failure"] > 0]
    seen.sort(key=lambda cause: -row[f"{cause}_failure"])
    shares = [row[f"{cause}_failure"] for cause in seen]
    # At an adaptive rate, the links can fail together where neither does alone.
    if row["failure"] - sum(shares) > max(shares, default=0):
        return ["both links"]
    return [c for c in seen if row[f"{c}_failure_high"] >= row[f"{seen[0]}_failure_low"]]
