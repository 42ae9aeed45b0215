"""How much of the outage is due to rain, and how much would remain under a clear sky."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ntnrobust.analysis.cube_access import (
    cell_counts,
    described,
    key_value,
    snapshot,
    solved_values,
    study_of,
)
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.intervals import (
    risk_of,
    share,
    with_ends,
)
from ntnrobust.analysis.sources import slots_are_dependent
from ntnrobust.analysis.statistics.counts import slot_interval, stress_counts
from ntnrobust.model.errors import InputError

CLEAR_SKY = "clear_sky_outage_total"


@documented
def outage_causes(cube: xr.Dataset, confidence: float = 0.95) -> xr.Dataset:
    """Split the satellite link's outage into the parts of the weather and of phase error.

    The weather is rain, or with `atmosphere = "total"` also gases, clouds and scintillation.

    Returns
    -------
    xarray.Dataset
        `phase_outage`, what the same phase errors cause with no loss from the weather, and
        `rain_outage`, what the weather adds. They add up to `outage`, and each has its interval.

    Raises
    ------
    InputError
        If the study did not set `rain = "itu"`.
    """
    cube, risk = snapshot(cube), risk_of(confidence)
    if CLEAR_SKY not in cube:
        raise InputError('the cube does not tell the causes apart; set rain = "itu" in [stress]')
    counts = stress_counts(cube)
    clear = solved_values(cube, CLEAR_SKY).sum("topology")
    tied = slots_are_dependent(cube, without=["rain"])
    parts = {
        "rain_outage": (counts.outages - clear, counts.dependent),
        "phase_outage": (clear, tied.any({"topology"} & set(tied.dims))),
    }
    table = xr.Dataset({"outage": share(counts.outages, counts.trials)})
    for name, (outages, dependent) in parts.items():
        # Both are upper bounds on this part's own sum of squares, so the interval stays valid.
        squares = np.minimum(counts.squares, outages * counts.most_slots)
        part = counts.assign(outages=outages, squares=squares, dependent=dependent)
        table.update(with_ends(name, share(outages, counts.trials), *slot_interval(part, risk)))
    table.update(cell_counts(cube))
    table = described(
        table.transpose(*counts.outages.dims),
        outage=("chance of outage in a slot with data", "1"),
        rain_outage=("chance of an outage that a clear sky would have spared", "1"),
        phase_outage=("chance of an outage that a clear sky would not have spared", "1"),
    )
    return table.assign_attrs(confidence=confidence)


def causes_by_site(cube: xr.Dataset, confidence: float) -> Iterator[tuple[str, xr.Dataset]]:
    """`outage_causes` and the largest rain margin of each site file, since climates differ."""
    sites, parts = study_of(cube)["topologies"].get("sites") or [{}], {"": cube}
    if "topology" in cube.dims and len(sites) > 1:
        numbers = cube.topology.values % len(sites)
        parts = {
            _label(number, sites[number]): cube.isel(topology=np.flatnonzero(numbers == number))
            for number in np.unique(numbers).tolist()
        }
    for label, part in parts.items():
        margin = part.get("chosen_rain_loss", part.rain_loss).where(part.satellite_visible == 1)
        table = outage_causes(part, confidence)
        table["margin_db"] = margin.max({"topology", "slot"} & set(margin.dims))
        table["drawn"] = key_value(part, "rain") == "itu"
        yield label, table


def _label(number: int, site: dict[str, Any]) -> str:
    corner = re.search(r"lat_0=(\S+) \+lon_0=(\S+)", (site.get("frame") or {}).get("proj", ""))
    if corner is None:
        return f"file {number + 1}"
    north, east = map(float, corner.groups())
    place = f"{abs(north):.1f}°{'NS'[north < 0]} {abs(east):.1f}°{'EW'[east < 0]}"
    return f"file {number + 1} at {place}"
