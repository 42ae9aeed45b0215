"""The cells of a study, and what each is to compute."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ntnrobust.geo.orbits import Track
from ntnrobust.inputs import PASS_SWEEP_KEYS, Pass, Satellite, Sites
from ntnrobust.methods.method import Method, built_in
from ntnrobust.methods.table import Kind, tested_with
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.combinations import DERIVED_FROM
from ntnrobust.model.rain import CHOSEN, RainYear
from ntnrobust.model.scenario import KEYS, Scenario
from ntnrobust.model.sky import Sky, margin_db
from ntnrobust.model.solution import UNSWEPT
from ntnrobust.sources import flies_in_time, tests_mission
from ntnrobust.sources.rain import widest_rain
from ntnrobust.study.spec.own_methods import METHOD_KINDS, Methods
from ntnrobust.study.spec.stress_plan import StressPlan
from ntnrobust.study.spec.sweep import Sweep
from ntnrobust.study.spec.topologies import GeneratedTopologies, Topologies

# A value for each cell dimension.
Settings = Mapping[str, Any]

# The kinds of method that a cell's own settings choose.
_CELL_KINDS = Kind.SCHEME, Kind.SOLVER, Kind.POLICY


@dataclass(frozen=True, eq=False)
class Cell:
    """All that a cell's values depend on, but for the seed and the stress plan."""

    topology: int
    scheme: str
    route: str
    solver: str
    scenario: Scenario
    true_scenario: Scenario | None  # the pass that is flown, if there is one
    positions: Floats
    weather: RainYear | None = None  # the site's rain, if the stress test draws from it
    effort: int = 1
    options: Settings = field(default_factory=dict)  # the swept ones, by "NAME.OPTION"
    mission_rain: Settings = field(default_factory=dict)  # the arguments of `solve` on the weather
    sky: Sky | None = None  # the pass by the second, for flights in time


@dataclass(frozen=True, eq=False)
class RainPlan:
    """The rain of a study's sites. It is looked up once, so that workers need no maps."""

    dims: tuple[str, ...]  # the swept keys that change a site's rain
    sites: int  # topologies take them in turn
    years: dict[tuple[Any, ...], RainYear]  # by the site's number and the values of `dims`
    exceedance: float  # where it is not swept
    years_by_second: dict[tuple[Any, ...], RainYear]  # likewise, if flights are flown in time

    def year(self, settings: Settings, by_second: bool = False) -> RainYear:
        years = self.years_by_second if by_second else self.years
        return years[settings["topology"] % self.sites, *(settings[d] for d in self.dims)]

    def with_margin(self, scenario: Scenario, settings: Settings) -> Scenario:
        share = settings.get("rain_exceedance", self.exceedance)
        return _with_margin(scenario, self.year(settings), share) if share else scenario


@dataclass(frozen=True, eq=False)
class Grid:
    """It needs no file, so a worker on any machine can use it.

    A cell is known by its flat index into `shape`, in C order.
    """

    label: str  # what messages call it
    name: str
    seed: int
    fixed: dict[str, Any]  # the keys of [scenario]
    sweep: Sweep
    topologies: Topologies
    stress: StressPlan
    deadline_s: float | None = None  # it changes no result, so the cube does not keep it
    satellite: Satellite | None = None
    warnings: tuple[str, ...] = ()
    rain: RainPlan | None = None
    methods: Methods = field(default_factory=dict)  # the user's own
    precision: Mapping[str, float] = field(default_factory=dict)
    method_seconds: Mapping[str, float] = field(default_factory=dict)  # of a call, once tried
    spellings: Mapping[str, str] = field(default_factory=dict)  # each key as the file writes it
    # From the cube that is continued: its solvers' records, and the schemes and solvers that it
    # has but the study file no longer names.
    earlier_records: tuple[str, ...] = ()
    dropped: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @cached_property
    def axes(self) -> dict[str, Any]:
        """The values along each cell dimension. An ε that is given per slot stands as NaN."""
        epsilon = self.values_of("epsilon")[0]
        return {
            "topology": range(self.topologies.count),
            "scheme": self.sweep["scheme"],
            "epsilon": (math.nan if isinstance(epsilon, tuple) else epsilon,),
        } | self.sweep

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def samples(self) -> int:
        return self.stress.samples

    @property
    def per_slot_epsilon(self) -> bool:
        return isinstance(self.fixed.get("epsilon"), tuple)

    @property
    def sites(self) -> Sites | None:
        return self.topologies if isinstance(self.topologies, Sites) else None

    @property
    def exceedances(self) -> tuple[float, ...]:
        """Every value of `rain_exceedance`. One that is chosen is no part of the scenario."""
        stated = 0.0 if self.chooses_weather else self._stated_exceedance
        return self.sweep.get("rain_exceedance", (stated,))

    @property
    def chooses_weather(self) -> bool:
        return bool(self._stated_exceedance == CHOSEN)

    @property
    def _stated_exceedance(self) -> Any:
        return self.satellite.keys.get("rain_exceedance", 0.0) if self.satellite else 0.0

    @property
    def uses_site_rain(self) -> bool:
        return any(self.exceedances) or self.chooses_weather or self.stress.draws_site_rain

    @cached_property
    def tests_mission(self) -> bool:
        return tests_mission(self._tables)

    @cached_property
    def flies_in_time(self) -> bool:
        return flies_in_time(self._tables)

    @property
    def _tables(self) -> dict[str, Any]:
        return {"scenario": self.fixed, "sweep": self.sweep, "stress": self.stress.resolved()}

    def flown_values(self, key: str) -> tuple[Any, ...]:
        """Every value that the flights meet of a scenario key which has a `true_` form."""
        true = self.stress.values_of(f"true_{key}")
        return self.values_of(key) if true == (None,) else true

    @cached_property
    def sky_seconds(self) -> int:
        """The length of a `Sky`, or 0 for none. No key that is added to a cube shortens it."""
        if not (self.satellite and self.flies_in_time):
            return 0
        stated = (*self.values_of("duration_s"), *self.values_of("time_limit_s"))
        return math.ceil(max(filter(None, (*stated, *self.flown_values("time_limit_s"))))) + 1

    def values_of(self, key: str) -> tuple[Any, ...]:
        """Every value that a scenario key, `scheme`, `route`, `solver` or `effort` takes."""
        if key in self.sweep:
            return self.sweep[key]
        if self.derives(key):
            dims = [dim for dim in DERIVED_FROM[key] if dim in self.sweep]
            places = (
                dict(zip(dims, at, strict=True)) for at in product(*map(self.values_of, dims))
            )
            stated = (self.stated_scenario(self.first_settings() | place) for place in places)
            return tuple(dict.fromkeys(getattr(scenario, key) for scenario in stated))
        return (UNSWEPT.get(key) or self.fixed.get(key, Scenario.model_fields[key].default),)

    def derives(self, key: str) -> bool:
        """Whether a key follows from another one, as `slots` does from `slot_s`."""
        given = self.fixed.get(key) or key in self.sweep
        return key in DERIVED_FROM and not given and any(self.values_of(DERIVED_FROM[key][0]))

    @property
    def forwards(self) -> bool:
        """Whether any cell has a satellite."""
        return "satellite" in self.values_of("backhaul")

    def first_settings(self) -> dict[str, Any]:
        return {dim: values[0] for dim, values in self.axes.items()}

    def settings(self, cell: int) -> dict[str, Any]:
        settings = self.first_settings()
        for dim, values in reversed(self.axes.items()):
            cell, place = divmod(cell, len(values))
            settings[dim] = values[place]
        return settings

    def cell(self, cell: int) -> Cell:
        settings = UNSWEPT | self.settings(cell)
        topology = settings["topology"]
        positions = self.positions(topology, settings.get("nodes"))
        method = settings["scheme"], settings["route"], settings["solver"]
        weather = self.weather(settings) if self.stress.draws_site_rain else None
        options = {key: settings[key] for key in self.option_owners}
        scenarios = self.scenarios(settings)
        effort, rain = settings["effort"], self._mission_rain(scenarios[0], settings)
        sky = self.sky(settings)
        return Cell(topology, *method, *scenarios, positions, weather, effort, options, rain, sky)

    def _mission_rain(self, scenario: Scenario, settings: Settings) -> Settings:
        """A mission's target allows for the site's weather if the design has a margin for it, and
        otherwise for the rain that the stress test draws."""
        if not scenario.mission_epsilon:
            return {}
        has_margin = self.exceedance(settings) or self.chooses_weather
        rain = "itu" if has_margin else widest_rain(self.stress.values_of("rain"))
        return {
            "rain": rain,
            "weather": self.weather(settings) if rain == "itu" else None,
            "rain_exceedance": CHOSEN if self.chooses_weather else None,
        }

    def positions(self, topology: int, nodes: int | None) -> Floats:
        if isinstance(self.topologies, GeneratedTopologies):
            return self.topologies.positions(self.seed, topology, nodes)
        return self.topologies.positions(self.seed, topology)[:nodes]

    @property
    def chosen_methods(self) -> list[str]:
        """All that the study names, built in or not, as in "scheme.mine"."""
        named = [f"{kind}.{name}" for kind in _CELL_KINDS for name in self.values_of(kind) if name]
        return list(dict.fromkeys([*named, *sorted(tested_with(self.stress.resolved()))]))

    @cached_property
    def option_owners(self) -> dict[str, Method]:
        """The method that each swept "NAME.OPTION" is for."""
        named = {each.name: each for each in self.methods.values() if each.kind in METHOD_KINDS}
        return {key: named[key.rpartition(".")[0]] for key in self.sweep if "." in key}

    @cached_property
    def records(self) -> tuple[str, ...]:
        """The labels along `record`. New ones go last, so that stored values keep their place."""
        own = (name for method in self.methods.values() for name in method.records)
        return tuple(dict.fromkeys([*self.earlier_records, *own]))

    def method(self, kind: Kind, name: str, options: Settings | None = None) -> Method:
        """`options` are a cell's values of the swept ones."""
        method = self.methods.get(f"{kind}.{name}") or built_in(kind, name)
        own = tuple(
            each for each in (options or {}).items() if self.option_owners[each[0]] is method
        )
        return _with_options(method, own) if own else method

    def stress_of(self, cell: Cell) -> StressPlan:
        """The plan, with the cell's values of its methods' swept options."""
        own = {
            key: self.method(each.kind, each.name, cell.options)
            for key, each in self.stress.methods.items()
            if each in self.option_owners.values()
        }
        return replace(self.stress, methods=self.stress.methods | own) if own else self.stress

    def own_policy(self, settings: Settings) -> dict[str, Method]:
        """The scenario's key `policy`, if it names one of the user's."""
        name = settings.get("policy", self.fixed.get("policy"))
        if f"{Kind.POLICY}.{name}" not in self.methods:
            return {}
        options = {key: settings[key] for key in self.option_owners if key in settings}
        return {"policy": self.method(Kind.POLICY, name, options)}

    def original(self, cells: ArrayLike, of_design: bool = False) -> Ints:
        """The first cell with the same values as each. An option changes only its own method's."""
        places = dict(
            zip(self.dims, np.unravel_index(np.asarray(cells, int), self.shape), strict=True)
        )
        for key, owner in self.option_owners.items():
            uses: Any = not of_design and owner in self.stress.methods.values()
            if owner.kind in _CELL_KINDS:
                chosen = np.array([name == owner.name for name in self.values_of(owner.kind)])
                uses = uses | chosen[places.get(owner.kind, 0)]
            places[key] = places[key] * uses
        return np.asarray(np.ravel_multi_index(tuple(places.values()), self.shape))

    def methods_of(self, cell: int) -> list[Method]:
        """The user's methods that computing this cell calls."""
        settings = self.fixed | self.settings(cell)
        return [
            method
            for key, method in self.methods.items()
            if key in self.stress.methods or settings.get(method.kind) == method.name
        ]

    def stated_scenario(self, settings: Settings) -> Scenario:
        """The scenario as the study file states it, before a site file or a pass changes it."""
        swept = {key: settings[key] for key in self.sweep if key in KEYS}
        return _scenario(self, tuple((swept | self.own_policy(settings)).items()))

    def scenarios(self, settings: Settings) -> tuple[Scenario, Scenario | None]:
        """The scenario to design for and, with a pass, the one to fly."""
        if self.satellite is None:
            return self._on_site(settings), None
        flown = self.flown(self.satellite, settings)
        if self.rain is None:
            return flown.assumed, flown.true
        with_margin = self.rain.with_margin
        return with_margin(flown.assumed, settings), with_margin(flown.true, settings)

    def weather(self, settings: Settings) -> RainYear | None:
        return self.rain.year(settings) if self.rain else None

    def flown(self, satellite: Satellite, settings: Settings) -> Pass:
        return satellite.fly(self._on_site(settings), settings["topology"], **self._orbit(settings))

    def track(self, satellite: Satellite, settings: Settings) -> tuple[Track, NDArray[np.bool_]]:
        """That pass by the second, and where it is in sight."""
        scenario, topology = self.stated_scenario(settings), settings["topology"]
        return satellite.by_second(scenario, self.sky_seconds, topology, **self._orbit(settings))

    def sky(self, settings: Settings) -> Sky | None:
        if not (self.satellite and self.sky_seconds):
            return None
        track, visible = self.track(self.satellite, settings)
        year = self.rain.year(settings, by_second=True) if self.rain else None
        return Sky(track.range_m, visible, year, self.exceedance(settings))

    def exceedance(self, settings: Settings) -> float:
        return settings.get("rain_exceedance", self.exceedances[0])

    def _orbit(self, settings: Settings) -> dict[str, Any]:
        return {key: settings[key] for key in self.sweep if key in PASS_SWEEP_KEYS}

    def _on_site(self, settings: Settings) -> Scenario:
        scenario = self.stated_scenario(settings)
        return self.sites.scenario(scenario, settings["topology"]) if self.sites else scenario


@lru_cache(maxsize=256)
def _with_options(method: Method, swept: tuple[tuple[str, Any], ...]) -> Method:
    """The same object each time, since links and quantiles are cached by their method."""
    options = {key.rpartition(".")[2]: value for key, value in swept}
    return replace(method, options={**method.options, **options})


@lru_cache(maxsize=256)
def _scenario(study: Grid, swept: tuple[tuple[str, Any], ...]) -> Scenario:
    return Scenario(**study.fixed | dict(swept))


@lru_cache(maxsize=256)
def _with_margin(scenario: Scenario, year: RainYear, share: float) -> Scenario:
    return scenario.replace(rain_loss_db=margin_db(year, share))
