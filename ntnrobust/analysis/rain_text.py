"""What the summary and the report say about rain: a table by site, and sentences."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ntnrobust.analysis import formatting
from ntnrobust.analysis.cube_access import key_value
from ntnrobust.analysis.formatting import chance_estimate
from ntnrobust.analysis.statistics.by_setting import Answers, ends, rows
from ntnrobust.analysis.statistics.rain import CLEAR_SKY, outage_causes
from ntnrobust.analysis.text_tables import Columns, Table, _table
from ntnrobust.model.rain import COMMONEST_SHARE

# The paper's median loss is 0.0002 dB. Anything below this is no rain to speak of.
_CLEAR_DB = 0.01

DRY_SHARE = (
    f"ITU-R P.618 gives no loss for the driest {100 - 100 * COMMONEST_SHARE:g} % of the year, "
    f"which is flown as clear sky. Where rain's part is near {100 * COMMONEST_SHARE:g} %, "
    "it has reached that limit, and lighter rain may add to it."
)
POOLED = "Only the figures by cause tell the sites apart; all others are means over the sites."


def rain_rows(answers: Answers) -> pd.DataFrame | None:
    """A row for each site and setting that was flown through the site's weather."""
    if CLEAR_SKY not in answers.cube:
        return None
    frames = []
    for site, cube in _by_site(answers):
        table = outage_causes(cube, answers.confidence)
        table["margin_db"] = _largest_margin(cube)
        table["drawn"] = key_value(cube, "rain") == "itu"
        frames.append(rows(table, answers.keys).assign(site=site))
    frame = pd.concat(frames, ignore_index=True)
    return frame[frame.drawn] if frame.drawn.any() else None


def rain_table(answers: Answers) -> Table | None:
    frame = rain_rows(answers)
    if frame is None:
        return None
    columns: Columns = {
        "site": lambda row: row["site"],
        "margin (dB)": lambda row: formatting.fixed(row["margin_db"], 2),
        "outage": lambda row: formatting.percent(row["outage"]),
        "from rain": lambda row: chance_estimate(*ends(row, "rain_outage"), 100),
        "from phase error": lambda row: chance_estimate(*ends(row, "phase_outage"), 100),
    }
    notes = [
        f"Brackets: {100 * answers.confidence:g} % interval. The margin is the largest of any slot "
        "in sight. Phase error's part is the outage that the same draws give under a clear sky.",
        *other_causes(answers),
        DRY_SHARE,
    ]
    if frame.site.nunique() == 1:
        del columns["site"]
    else:
        notes.append(POOLED)
    return _table("Outage per slot over a year's weather, by cause", answers, frame, columns, notes)


def other_causes(answers: Answers) -> Iterator[str]:
    designs = answers.cube.coords.get("design_for", answers.study["satellite"].get("design_for"))
    if "constant_range" in np.ravel(designs).tolist():
        yield "For constant_range designs, phase error's part includes what the true range causes."


def weather_left_out(answers: Answers) -> Iterator[str]:
    """Says so when the study knows where it is, but its flights do not meet the rain there."""
    cube, study = answers.cube, answers.study
    framed = any(site.get("frame") for site in study["topologies"].get("sites", ()))
    if not framed and "latitude_deg" not in study.get("satellite", {}):
        return
    if (key_value(cube, "rain", "median") == "itu").any():
        return
    advice = 'Set rain = "itu" in [stress] to fly the designs through a year of it.'
    if _assumes_clear_sky(answers):
        yield (
            "This study of a real place assumes a clear sky, so its outages and verdicts leave out "
            f"the site's rain, which can cause more outage than the phase error does. {advice}"
        )
    else:
        yield f"The flights meet the rain that the study states, not the site's weather. {advice}"


def _assumes_clear_sky(answers: Answers) -> bool:
    cube, scenario = answers.cube, answers.study["scenario"]
    losses = [np.exp(key_value(cube, "rain_log_mean").values), cube.get("rain_loss", 0)]
    losses.append(cube.coords.get("rain_loss_db", scenario["rain_loss_db"] or 0))
    return all(np.nanmax(np.asarray(loss)) < _CLEAR_DB for loss in losses)


def _largest_margin(cube: xr.Dataset) -> xr.DataArray:
    margin = cube.rain_loss.where(cube.satellite_visible == 1)
    return margin.max([dim for dim in ("topology", "slot") if dim in margin.dims])


def _by_site(answers: Answers) -> Iterator[tuple[str, xr.Dataset]]:
    """Climates differ, so the topologies of different site files are not pooled."""
    cube, sites = answers.cube, answers.study["topologies"].get("sites") or [{}]
    if "topology" not in cube.dims or len(sites) == 1:
        yield "", cube
        return
    numbers = cube.topology.values % len(sites)
    for number in np.unique(numbers).tolist():
        yield _label(number, sites[number]), cube.isel(topology=np.flatnonzero(numbers == number))


def _label(number: int, site: dict[str, Any]) -> str:
    corner = re.search(r"lat_0=(\S+) \+lon_0=(\S+)", (site.get("frame") or {}).get("proj", ""))
    if corner is None:
        return f"file {number + 1}"
    north, east = map(float, corner.groups())
    place = f"{abs(north):.1f}°{'NS'[north < 0]} {abs(east):.1f}°{'EW'[east < 0]}"
    return f"file {number + 1} at {place}"
