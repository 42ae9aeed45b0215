"""The study of a cube, rebuilt from the cube alone."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from ntnrobust.methods.definitions import stored_methods
from ntnrobust.model.rain import STORED_AS, RainYear
from ntnrobust.model.rules import checked
from ntnrobust.model.scenario import KEYS, Scenario
from ntnrobust.results import cell_dims, cell_scenario, resolved_study
from ntnrobust.results.schema import VARIABLES, Part
from ntnrobust.study.spec.generated import GeneratedTopologies
from ntnrobust.study.spec.grid import Settings
from ntnrobust.study.spec.own_methods import Methods
from ntnrobust.study.spec.static_values import Static
from ntnrobust.study.spec.stress_plan import read_stress
from ntnrobust.study.spec.study import Study
from ntnrobust.study.spec.topologies import GivenTopologies, Topologies, UniformTopologies


@dataclass(frozen=True, eq=False)
class _StudyWithoutFiles(Study):
    """Takes from the cube's static variables what site files, orbits and rain maps once gave."""

    known: xr.Dataset = field(kw_only=True)

    def scenarios(self, settings: Settings) -> tuple[Scenario, Scenario | None]:
        cell = self._known_of(settings)
        flown = cell_scenario(cell, true_pass=True) if "satellite_range" in cell else None
        return cell_scenario(cell), flown

    @property
    def exceedances(self) -> tuple[float, ...]:
        stated = resolved_study(self.known)["satellite"].get("rain_exceedance", 0.0)
        return self.sweep.get("rain_exceedance", (stated,))

    def weather(self, settings: Settings) -> RainYear | None:
        cell = self._known_of(settings)
        cell = cell.isel(slot=slice(0, int(cell["slot_count"])))
        columns = (cell[name] for name, _ in STORED_AS.values() if name in cell)
        return RainYear(*(tuple(column.values.tolist()) for column in columns))

    def _known_of(self, settings: Settings) -> xr.Dataset:
        return self.known.isel({dim: axis.index(settings[dim]) for dim, axis in self.axes.items()})

    def resolved(self) -> dict[str, Any]:
        return resolved_study(self.known)

    def _static(self) -> dict[str, Static]:
        return {
            str(name): (tuple(map(str, variable.dims)), variable.values)
            for name, variable in self.known.data_vars.items()
            if name != "status"
        }


def study_of_cube(
    cube: xr.Dataset, run_code: bool = False, at_hand: Methods | None = None
) -> Study:
    """It has the cube's cells in the cube's order, and gives each the inputs that it had.

    A user's method is the one `at_hand`, or else its stored source, which runs only if `run_code`.
    """
    document = resolved_study(cube)
    methods, at_hand = stored_methods(document, run_code), at_hand or {}
    for key in methods.keys() & at_hand.keys():
        methods[key] = replace(at_hand[key], stored=methods[key].record)
    kept: dict[str, Any] = {
        "methods": methods,
        "earlier_records": tuple(document.get("records", ())),
        "dropped": document.get("dropped", {}),
    }
    swept = [dim for dim in cell_dims(cube) if isinstance(document["sweep"].get(dim), list)]
    sweep = {dim: tuple(cube[dim].values.tolist()) for dim in swept}
    fixed = {
        key: checked(key, value, KEYS[key].rule)
        for key, value in document["scenario"].items()
        if key not in sweep
    }
    topologies = _topologies(cube, document["topologies"], sweep.get("nodes"))
    stress = read_stress(document["stress"], methods)
    parts = (document["name"], document["name"], document["seed"], fixed, sweep, topologies, stress)
    if "node_name" not in cube and "satellite_range" not in cube:
        return Study(*parts, **kept, precision=document.get("precision", {}))
    static = [name for name in cube if VARIABLES[str(name)].part is Part.STATIC]
    return _StudyWithoutFiles(
        *parts, **kept, known=cube[["status", *static]].compute().copy(deep=True)
    )


def _topologies(cube: xr.Dataset, table: dict[str, Any], nodes: Any) -> Topologies:
    if table.get("generated"):
        stored = cube["node_position"]
        layouts = {
            n: (stored.sel(nodes=n) if nodes else stored).values[:, :n]
            for n in nodes or [table["nodes"]]
        }
        return GeneratedTopologies(table["count"], layouts, tuple(table["area_m"]))
    if "area_m" in table:
        width, height = table["area_m"]
        return UniformTopologies(table["count"], nodes or (table["nodes"],), (width, height))
    padded = cube["node_position"].values
    return GivenTopologies(tuple(row[~np.isnan(row[:, 0])] for row in padded))
