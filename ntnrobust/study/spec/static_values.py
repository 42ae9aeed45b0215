"""The variables of a study's cube that need no solver, and the dimensions of each."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ntnrobust.inputs import PASS_SWEEP_KEYS, Satellite, Sites
from ntnrobust.inputs.orbits.passes import utc_text
from ntnrobust.model.channel import one_each, slot_epsilon
from ntnrobust.model.rain import STORED_AS
from ntnrobust.results.schema import BY_SECOND
from ntnrobust.study.spec.grid import Grid, RainPlan, Settings
from ntnrobust.study.spec.keys import blaming

Static = tuple[tuple[str, ...], NDArray[Any]]

_TIMING = {"duration_s", "slots", "slot_s"}


def static_values(study: Grid) -> dict[str, Static]:
    def slot_time(settings: Settings) -> float:
        scenario = study.stated_scenario(settings)
        return scenario.duration_s / scenario.slots

    def target(settings: Settings) -> Any:
        scenario = study.scenarios(settings)[0]
        return slot_epsilon(scenario) * (1 if scenario.forwards else np.nan)

    static = {
        "node_position": _node_positions(study),
        "slot_time": _tabulate(study, _TIMING, slot_time),
        "slot_count": _tabulate(
            study, _slot_dims(study), lambda at: study.stated_scenario(at).slots
        ),
    }
    if study.sites:
        static["node_name"] = node_names(study.sites)
    with blaming(f"{study.label}:"), blaming("[satellite]"):
        if study.satellite:
            static |= _pass(study, study.satellite)
        if study.rain:
            static |= _rain(study, study.rain)
        if study.satellite and study.sky_seconds:
            static |= _sky(study, study.satellite)
        dims, targets = _tabulate(study, _target_dims(study) | {"backhaul"}, target)
    return static | {"outage_target": (dims + ("slot",) * study.per_slot_epsilon, targets)}


def _slot_dims(study: Grid) -> set[str]:
    return _TIMING if study.derives("slots") else {"slots"}


def pass_dims(study: Grid) -> set[str]:
    """The keys that change the pass that is flown, whatever a design assumes."""
    if study.satellite is None:
        return set()
    by_site = {"topology"} if study.satellite.distinct_places > 1 else set()
    return {*_TIMING, *PASS_SWEEP_KEYS} - {"design_for"} | by_site


def rain_dims(study: Grid) -> set[str]:
    """The keys that change the year of rain along the pass."""
    if study.satellite is None or not study.uses_site_rain:
        return set()
    by_site = {"topology"} if len(study.satellite.places) > 1 else set()
    return pass_dims(study) - {"elevation_mask_deg"} | {"carrier_ghz"} | by_site


def _target_dims(study: Grid) -> set[str]:
    """A target for the flight is split over the slots that can forward."""
    if "flight" not in study.values_of("epsilon_scope"):
        return {"epsilon"}
    own = {"epsilon", "epsilon_scope", *_slot_dims(study), "satellite_visible", "design_for"}
    return own | pass_dims(study)


def _tabulate(study: Grid, depends_on: set[str], value: Callable[[Settings], Any]) -> Static:
    """The value at each place along these dimensions, as far as the study has them."""
    axes = {dim: values for dim, values in study.axes.items() if dim in depends_on}
    repeats = 1
    if "topology" in axes and study.sites:  # topologies take the site files in turn
        axes["topology"] = range(len(study.sites.sites))
        repeats = study.sites.count // len(study.sites.sites)
    first = study.first_settings()
    places = (dict(zip(axes, place, strict=True)) for place in product(*axes.values()))
    table = np.array([value(first | place) for place in places] * repeats)
    return tuple(axes), table.reshape((*(len(study.axes[dim]) for dim in axes), *table.shape[1:]))


def _node_positions(study: Grid) -> Static:
    topologies, counts = study.topologies, study.sweep.get("nodes", (None,))
    table = np.full((topologies.count, len(counts), topologies.max_nodes, 2), np.nan)
    for topology, place in np.ndindex(table.shape[:2]):
        positions = study.positions(topology, counts[place])
        table[topology, place, : len(positions)] = positions
    if "nodes" not in study.sweep:
        return ("topology", "node", "xy"), table[:, 0]
    return ("topology", "nodes", "node", "xy"), table


def node_names(sites: Sites) -> Static:
    table = np.full((sites.count, sites.max_nodes), "", dtype=object)
    for topology, row in enumerate(table):
        names = sites.names(topology)
        row[: len(names)] = names
    return ("topology", "node"), table


def _pass(study: Grid, satellite: Satellite) -> dict[str, Static]:
    def track(settings: Settings) -> ArrayLike:
        flown = study.flown(satellite, settings)
        elevation = np.radians(flown.elevation_deg)
        return [flown.range_m, elevation, flown.direction_cosine, flown.visible]

    def start(settings: Settings) -> str:
        moment = study.flown(satellite, settings).start
        return utc_text(moment) if moment else ""

    dims, (range_m, elevation, cosine, visible) = _by_slot(study, pass_dims(study), track)
    columns = {
        "satellite_range": range_m,
        "satellite_elevation": elevation,
        "satellite_direction_cosine": cosine,
        "satellite_visible": np.nan_to_num(visible, nan=-1).astype(np.int8),
    }
    static = {name: (dims, values) for name, values in columns.items()}
    if satellite.elements:
        static["start_utc"] = _tabulate(study, pass_dims(study), start)
    return static


def _rain(study: Grid, rain: RainPlan) -> dict[str, Static]:
    def margin(settings: Settings) -> ArrayLike:
        scenario = study.scenarios(settings)[0]
        loss = np.nan if study.chooses_weather else scenario.rain_loss_db or 0.0
        return [one_each(loss, scenario.slots)]

    def weather(attribute: str, dim: str) -> Static:
        def values(settings: Settings) -> ArrayLike:
            return [getattr(rain.year(settings), attribute)]

        if dim == "slot":
            dims, (table,) = _by_slot(study, rain_dims(study), values)
            return dims, table
        dims, table = _tabulate(study, rain_dims(study), values)
        return (*dims, dim), table[..., 0, :]

    own = rain_dims(study) | {"rain_exceedance", "rain_loss_db"}
    margin_dims, (margins,) = _by_slot(study, own, margin)
    first = rain.year(study.first_settings())
    return {"rain_loss": (margin_dims, margins)} | {
        name: weather(attribute, dim)
        for attribute, (name, dim) in STORED_AS.items()
        if getattr(first, attribute)
    }


def _sky(study: Grid, satellite: Satellite) -> dict[str, Static]:
    """The pass and its weather by the second, so that a cube can fly its cells again."""

    def along_seconds(dims: set[str], values: Callable[[Settings], ArrayLike]) -> Static:
        swept, table = _tabulate(study, dims, values)
        return (*swept, "second"), table

    def weather(attribute: str, rain: RainPlan) -> Static:
        return along_seconds(rain_dims(study), lambda at: vars(rain.year(at, True))[attribute])

    dims, track = pass_dims(study), partial(study.track, satellite)
    static = {
        "satellite_range": along_seconds(dims, lambda at: track(at)[0].range_m),
        "satellite_visible": along_seconds(dims, lambda at: track(at)[1].astype(np.int8)),
    }
    for attribute, (name, dim) in STORED_AS.items():
        if (
            study.rain
            and dim == "slot"
            and vars(study.rain.year(study.first_settings()))[attribute]
        ):
            static[name] = weather(attribute, study.rain)
    return {name + BY_SECOND: values for name, values in static.items()}


def _by_slot(study: Grid, depends_on: set[str], rows: Callable[[Settings], ArrayLike]) -> Static:
    """Several variables with a value for each slot, padded, along a new first axis."""
    slots = max(study.values_of("slots"))

    def padded(settings: Settings) -> NDArray[Any]:
        values = np.array(rows(settings))
        return np.pad(values, [(0, 0), (0, slots - values.shape[1])], constant_values=np.nan)

    dims, table = _tabulate(study, depends_on, padded)
    return (*dims, "slot"), np.moveaxis(table, -2, 0)
