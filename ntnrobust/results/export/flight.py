"""One solved cell as the tables that every export format is written from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ntnrobust.geo.fit import end_warnings, ground_warnings
from ntnrobust.geo.frame import to_degrees, to_grid
from ntnrobust.geo.orbits import Elements, follow, next_peak, utc_text
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Design, slot_energies
from ntnrobust.model.errors import InputError
from ntnrobust.model.problem import Problem
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import Status
from ntnrobust.results.cells import (
    cell_design,
    cell_dims,
    cell_scenario,
    resolved_study,
    select_cell,
    site_number,
)

ENERGIES = ("energy_ground", "energy_compute", "energy_forward", "energy_propulsion")
OUTAGE_COUNTS = ("outage_count", "ground_outage_count")
_OF_THE_SATELLITE = ("uav_power", "array_gain", "beam", "outage_target", "outage_count")
# The satellite covers this in a fraction of a second, and drawn nodes move the site by less.
_SAME_RANGE_M = 1_000

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Flight:
    cell: xr.Dataset
    keys: dict[str, Any]  # the cell's place in the cube
    scenario: Scenario
    problem: Problem
    design: Design
    names: list[str]
    site: dict[str, Any]  # as the resolved study describes it; empty without a site file
    timing: dict[str, str]  # `start_utc`, for a real pass
    warnings: tuple[str, ...] = ()

    @property
    def proj(self) -> str | None:
        """The local frame, if the site is georeferenced."""
        return self.site["frame"]["proj"] if self.site.get("frame") else None

    def coordinates(self, metres: Floats) -> Columns:
        """Points of the local frame in degrees and on the site file's grid, where these exist."""
        columns: Columns = {}
        grid = None
        if self.proj:
            degrees = self.degrees(metres)
            columns["longitude_deg"], columns["latitude_deg"] = degrees.T
            grid = to_grid(self.site["frame"]["crs"], degrees)
        elif any(self.site.get("origin_m") or ()):
            grid = metres + self.site["origin_m"]
        if grid is not None:
            columns["grid_easting"], columns["grid_northing"] = grid.round(4).T
        return columns

    def degrees(self, metres: Floats) -> Floats:
        """WGS 84 [longitude, latitude], rounded to about a tenth of a millimetre."""
        if self.proj is None:
            raise InputError(
                "GeoJSON and mission files need a site that is tied to the Earth: a file in "
                "latitude and longitude, or one with crs; this design is in local metres, "
                "so export it as csv or mat"
            )
        return np.round(to_degrees(self.proj, metres), 9)

    @property
    def ground_speeds(self) -> Floats:
        return self.problem.speeds(self.design.position)

    @property
    def wind(self) -> dict[str, float]:
        """The mean wind that the design is for; empty in still air."""
        keys = ("wind_mps", "wind_from_deg") if self.scenario.wind_mps else ()
        return {key: getattr(self.scenario, key) for key in keys}

    @property
    def chosen(self) -> dict[str, float]:
        """What a free duration and the objective have chosen, if the study has them."""
        names = {"chosen_duration": "chosen_duration_s", "data_share": "data_share"}
        known = {new: float(self.cell[name]) for name, new in names.items() if name in self.cell}
        return {name: value for name, value in known.items() if value > 0}

    def has(self, name: str) -> bool:
        """Whether the cell has a variable that means something for this flight."""
        return name in self.cell and (self.problem.forwards or name not in _OF_THE_SATELLITE)

    def energies(self) -> dict[str, float]:
        return {name: float(self.cell[name]) for name in ("energy", *ENERGIES)}

    def outage_counts(self, name: str = "outage_count") -> Columns:
        """The outages of each slot, for each combination of the true conditions left open."""
        counts = self.cell[name].transpose(..., "slot")
        dims = counts.dims[:-1]
        return {
            " ".join(
                f"{dim}={counts[dim].values[at]}" for dim, at in zip(dims, index, strict=True)
            ): counts.values[index]
            for index in np.ndindex(counts.shape[:-1])
        }

    def slot_table(self) -> Columns:
        """A row for each slot. Slot n, from 1, flies from waypoint n − 1 to waypoint n."""
        problem, design, cell = self.problem, self.design, self.cell
        slot = np.arange(1, problem.slots + 1)
        table: Columns = {"slot": slot, "time_s": slot * problem.slot_time}
        table["east_m"], table["north_m"] = design.position[1:].T
        table |= self.coordinates(design.position[1:])
        table["altitude_m"] = np.full(problem.slots, problem.altitude)
        table["from_east_m"], table["from_north_m"] = design.position[:-1].T
        table["speed_mps"] = self.ground_speeds
        if self.wind:
            table["air_speed_mps"] = problem.air_speeds(design.position)
        table |= {
            "served_node": design.served_node,
            "node_name": np.array(self.names, dtype=object)[design.served_node],
            "offloaded_bits": design.offloaded_bits,
            "offload_share": design.offload_share,
            "node_power_w": design.node_power,
        }
        if problem.forwards:
            table["uav_power_w"] = design.uav_power
            table["array_gain"] = np.broadcast_to(design.array_gain, problem.slots)
        parts = zip(ENERGIES, slot_energies(problem, design), strict=True)
        table |= {f"{name}_j": values for name, values in parts}
        if problem.takeoff_landing:  # so that the columns add up to the design's energies
            table["energy_takeoff_landing_j"] = problem.takeoff_landing * (slot == 1)
        if "satellite_range" in cell:
            table["satellite_range_km"] = cell["satellite_range"].values / 1e3
            table["satellite_elevation_deg"] = np.degrees(cell["satellite_elevation"].values)
            table["satellite_visible"] = cell["satellite_visible"].values
        if "rain_loss" in cell:
            table["rain_loss_db"] = cell.get("chosen_rain_loss", cell["rain_loss"]).values
        table["sample_count"] = np.full(problem.slots, int(cell["sample_count"]))
        for name in filter(self.has, OUTAGE_COUNTS):
            for condition, counts in self.outage_counts(name).items():
                table[f"{name} {condition}".strip()] = counts
        return table | {name: np.full(problem.slots, text) for name, text in self.timing.items()}


def select_flight(cube: xr.Dataset, selection: Iterable[str]) -> Flight:
    cell, study = select_cell(cube, selection), resolved_study(cube)
    # A key that `sel` or `analysis.best_over` has taken from the dimensions is still a coordinate.
    swept = dict.fromkeys(("topology", *cell_dims(cube), *study["sweep"]))
    keys = {key: cell[key].item() for key in swept if key in cell.coords}
    keys = {dim: value for dim, value in keys.items() if value == value}  # a per-slot ε is NaN
    status = Status(int(cell["status"]))
    if status is not Status.SOLVED:
        label = " ".join(f"{key}={value}" for key, value in keys.items())
        pending = "run the study again to compute it"
        why = pending if status is Status.PENDING else cell["reason"].item()
        raise InputError(f"{label} has no design to export: its status is {status} ({why})")

    scenario, (problem, design) = cell_scenario(cell), cell_design(cell)
    names = [f"node {number}" for number in range(problem.nodes)]
    if "node_name" in cell:
        names = [str(name) for name in cell["node_name"].values]
    site, warnings = {}, []
    if sites := study["topologies"].get("sites"):
        number = site_number(cell, study)
        site, note = sites[number], study.get("site_notes", [{}] * len(sites))[number]
        layout = scenario, problem.node_position, names
        warnings += end_warnings(*layout, {*site.get("scenario", ()), *note.get("stated", ())})
        warnings += ground_warnings(*layout, note.get("elevation_m", ()))
    flight = Flight(cell, keys, scenario, problem, design, names, site, {}, tuple(warnings))
    try:
        start = _start_utc(cell, scenario, study["satellite"], flight.proj)
    except InputError as error:
        warning = f"the cube does not store the flight's UTC start, which `check` prints: {error}"
        return replace(flight, warnings=(*warnings, warning))
    return replace(flight, timing={"start_utc": start} if start else {})


def _start_utc(
    cell: xr.Dataset, scenario: Scenario, keys: dict[str, Any], proj: str | None
) -> str | None:
    """None without orbital elements. `keys` is the resolved [satellite]."""
    if "start_utc" in cell:
        return str(cell["start_utc"].item())
    if "elements" not in keys:
        return None
    if keys["start"][0].isdigit():
        return utc_text(datetime.fromisoformat(keys["start"]).astimezone(UTC))
    return utc_text(_found_again(cell, scenario, keys, proj))


def _found_again(
    cell: xr.Dataset, scenario: Scenario, keys: dict[str, Any], proj: str | None
) -> datetime:
    """A cube of release 0.1 has no start, but it has the elements and the ranges that they gave."""
    elements = Elements("", tuple(keys["elements"]))
    if proj:
        nodes = cell["node_position"].values
        middle = (nodes.min(axis=0, keepdims=True) + nodes.max(axis=0)) / 2
        longitude, latitude = to_degrees(proj, middle)[0].tolist()
    else:
        longitude, latitude = keys["longitude_deg"], keys["latitude_deg"]
    place = longitude, latitude
    after = datetime.fromisoformat(keys["after"]) if "after" in keys else elements.epoch
    offset = keys.get("time_from_peak_s", -scenario.duration_s / 2)
    offset = float(cell.coords.get("time_from_peak_s", offset))
    peak = next_peak(elements, place, after, keys["min_peak_elevation_deg"])
    seconds = np.linspace(0, scenario.duration_s, scenario.slots + 1)[1:]

    def misfit(start: datetime) -> float:
        ranges = follow(elements, place, start, seconds).range_m
        return float(np.abs(ranges - cell["satellite_range"].values).max())

    # The peak was rounded to a second, perhaps the other way.
    start = min((peak + timedelta(seconds=offset + step) for step in (0, -1, 1)), key=misfit)
    if misfit(start) > _SAME_RANGE_M:
        raise InputError("its pass could not be found again")
    return start
