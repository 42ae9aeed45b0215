"""The UTC time at which a design for a real pass must start."""

from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import xarray as xr

from ntnrobust.geo.frame import to_degrees
from ntnrobust.geo.orbits import Elements, follow, next_peak, utc_text
from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import Scenario

# The satellite covers this in a fraction of a second, and drawn nodes move the site by less.
_SAME_RANGE_M = 1_000


def start_of(
    cell: xr.Dataset, scenario: Scenario, keys: dict[str, Any], proj: str | None
) -> str | None:
    """None without elements. `keys` is the resolved [satellite], and `proj` the site's frame."""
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
    """A cube of version 0.1 has no start, but it has the elements and the ranges that they gave."""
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
