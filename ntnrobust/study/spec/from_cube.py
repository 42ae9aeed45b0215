"""What a study takes from a stored cube: all of itself, or what it needs to continue there."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from ntnrobust.methods.definitions import stored_methods
from ntnrobust.model.combinations import stated_in
from ntnrobust.model.errors import InputError
from ntnrobust.model.rain import STORED_AS, RainYear
from ntnrobust.model.rules import checked
from ntnrobust.model.scenario import DEFAULTS, KEYS, Scenario
from ntnrobust.model.sky import Sky
from ntnrobust.results import cell_dims, cell_scenario, resolved_study
from ntnrobust.results.schema import BY_SECOND, VARIABLES, Part
from ntnrobust.results.store.study_changes import Stated, compare_settings
from ntnrobust.study.spec.grid import Settings
from ntnrobust.study.spec.own_methods import Methods, with_own
from ntnrobust.study.spec.static_values import Static
from ntnrobust.study.spec.stress_plan import read_stress
from ntnrobust.study.spec.study import Study
from ntnrobust.study.spec.sweep import in_order
from ntnrobust.study.spec.topologies import (
    GeneratedTopologies,
    GivenTopologies,
    Topologies,
    UniformTopologies,
)


@dataclass(frozen=True, eq=False)
class _StudyWithoutFiles(Study):
    """Takes from the cube's static variables what site files, orbits and rain maps once gave."""

    known: xr.Dataset = field(kw_only=True)

    def scenarios(self, settings: Settings) -> tuple[Scenario, Scenario | None]:
        cell = self._known_of(settings)
        own = self.own_policy(settings)
        flown = cell_scenario(cell, true_pass=True) if "satellite_range" in cell else None
        return cell_scenario(cell).replace(**own), flown and flown.replace(**own)

    @property
    def _stated_exceedance(self) -> Any:
        return resolved_study(self.known)["satellite"].get("rain_exceedance", 0.0)

    def weather(self, settings: Settings) -> RainYear | None:
        cell = self._known_of(settings)
        cell = cell.isel(slot=slice(0, int(cell["slot_count"])))
        columns = (cell[name] for name, _ in STORED_AS.values() if name in cell)
        return RainYear(*(tuple(column.values.tolist()) for column in columns))

    def sky(self, settings: Settings) -> Sky | None:
        if "second" not in self.known.dims:
            return None
        cell = self._known_of(settings)
        range_m, visible = (cell[f"satellite_{n}{BY_SECOND}"].values for n in ("range", "visible"))
        names = (name + BY_SECOND * (dim == "slot") for name, dim in STORED_AS.values())
        columns = [tuple(cell[name].values.tolist()) for name in names if name in cell]
        year = RainYear(*columns) if columns else None
        return Sky(range_m, visible == 1, year, self.exceedance(settings))

    def _known_of(self, settings: Settings) -> xr.Dataset:
        return self.known.isel({dim: axis.index(settings[dim]) for dim, axis in self.axes.items()})

    def resolved(self) -> dict[str, Any]:
        document = {k: v for k, v in resolved_study(self.known).items() if k != "dropped"}
        return document | ({"dropped": self.dropped} if self.dropped else {})

    def _static(self) -> dict[str, Static]:
        return {
            str(name): (tuple(map(str, variable.dims)), variable.values)
            for name, variable in self.known.data_vars.items()
            if name != "status"
        }


def study_of_cube(
    cube: xr.Dataset, run_code: bool = False, at_hand: Methods | None = None
) -> Study:
    """Rebuild a study from its cube alone, without any site, orbit or rain file.

    Parameters
    ----------
    cube : xarray.Dataset
        A whole cube, as `open_results` gives it.
    run_code : bool, default False
        Allow the source that the cube stores of a user's method to run.
    at_hand : dict, optional
        Methods of a loaded study, to use in place of their stored source.

    Returns
    -------
    Study
        It has the cube's cells in the cube's order, and gives each the inputs that it had.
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
        key: checked(key, value, with_own(key, KEYS[key], methods).rule)
        for key, value in stated_in(document["scenario"], DEFAULTS).items()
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


def whole_study(part: Study, cube: xr.Dataset, name: str) -> Study:
    """The study of the cube called `name`, to compute the cells of a `part` of it."""
    whole = study_of_cube(cube, at_hand=part.methods)
    if lacking := sorted(whole.stress.methods.keys() - part.methods.keys()):
        raise InputError(
            f"every cell of {name} is tested under {whole.methods[lacking[0]]}, "
            "so the study must keep it"
        )
    # A dropped method that the part names is in use again.
    dropped = {
        kind: left
        for kind, names in whole.dropped.items()
        if (left := [each for each in names if each not in part.values_of(kind)])
    }
    # The cube does not keep what only paces a run.
    return replace(
        whole, dropped=dropped, deadline_s=part.deadline_s, method_seconds=part.method_seconds
    )


def continuing(
    study: Study, stored: Mapping[str, Any], redo: Collection[str], notify: Callable[[str], object]
) -> Study:
    """The study, with what it must take over from a cube so that nothing stored is lost.

    `stored` is the cube's resolved study, and `redo` has the methods to be computed again.
    """
    study = replace(study, earlier_records=tuple(stored.get("records", ())))
    for key, method in study.methods.items():
        old = stored.get("methods", {}).get(key)
        if not old or "code" in old or key in redo:
            continue
        if unseen := sorted(method.record["source"].keys() - old["source"].keys()):
            notify(
                f"Warning: version 0.2 did not see that {method} imports {', '.join(unseen)}. "
                f"If that has been edited since, run with --redo {method.name}."
            )
    changes = compare_settings(Stated(stored), Stated(study.resolved()), redo)
    # A study that only leaves out is a part of the cube. A precision needs every cell.
    if not (changes.less and (changes.more or redo)) or changes.clashes or study.precision:
        return study
    return _with_dropped(study, stored)


def _with_dropped(study: Study, stored: Mapping[str, Any]) -> Study:
    """The schemes and solvers that only the cube has keep their place, but get no new designs."""
    sweep, methods, dropped = dict(study.sweep), dict(study.methods), {}
    known = stored_methods(stored, run_code=False)
    for kind in ("scheme", "solver"):
        before = stored["sweep"][kind]
        before = [before] if isinstance(before, str) else before
        if not (names := [name for name in before if name not in study.values_of(kind)]):
            continue
        dropped[kind], sweep[kind] = tuple(names), (*study.values_of(kind), *names)
        methods |= {key: known[key] for name in names if (key := f"{kind}.{name}") in known}
        for key, values in stored["sweep"].items():
            if key.rpartition(".")[0] in names:
                sweep[key] = tuple(values)
    sweep = {key: sweep[key] for key in in_order(sweep)}
    return replace(study, sweep=sweep, methods=methods, dropped=dropped)
