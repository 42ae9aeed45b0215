"""What the summary and the report say about rain: a table by site, and sentences."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ntnrobust.analysis import formatting
from ntnrobust.analysis.cube_access import key_value
from ntnrobust.analysis.formatting import percentage
from ntnrobust.analysis.statistics.by_setting import Answers, rows
from ntnrobust.analysis.statistics.rain import CLEAR_SKY, outage_causes
from ntnrobust.analysis.text_tables import Columns, Table, column, table
from ntnrobust.model.rain import COMMONEST_SHARE

# The paper's median loss is 0.0002 dB. Anything below this is no rain to speak of.
_CLEAR_DB = 0.01

_LIMITS = {
    "rain": (
        "Gases, clouds and scintillation are left out, and may cause more outage than rain does; "
        'atmosphere = "total" in [satellite] counts them. '
        f"ITU-R P.618 gives no rain loss for the driest {100 - 100 * COMMONEST_SHARE:g} % of the "
        f"year, which is flown as clear sky. Where rain's part is near {100 * COMMONEST_SHARE:g} "
        "%, it has reached that limit, and lighter rain may add to it."
    ),
    "total": (
        "The atmosphere's loss is that of rain, gases, clouds and scintillation together. ITU-R "
        "P.618 ends at the median, so the better half of the year is flown at the median loss."
    ),
}


def weather(answers: Answers) -> str:
    """What the cube's variables on rain cover, in a sentence."""
    return "the atmosphere" if "total" in _atmospheres(answers) else "rain"


def rain_rows(answers: Answers) -> pd.DataFrame | None:
    """A row for each site and setting that was flown through the site's weather."""
    if CLEAR_SKY not in answers.cube:
        return None
    frames = []
    for site, cube in _by_site(answers):
        causes = outage_causes(cube, answers.confidence)
        causes["margin_db"] = _largest_margin(cube)
        causes["drawn"] = key_value(cube, "rain") == "itu"
        frames.append(rows(causes, answers.link_keys).assign(site=site))
    frame = pd.concat(frames, ignore_index=True)
    return frame[frame.drawn] if frame.drawn.any() else None


def rain_tables(answers: Answers) -> Iterator[Table]:
    if (frame := rain_rows(answers)) is None:
        return
    columns: Columns = {
        "site": column("site"),
        "margin (dB)": column("margin_db", formatting.fixed, 2),
        "outage": column("outage", formatting.percent),
        f"from {weather(answers)}": percentage("rain_outage"),
        "from phase error": percentage("phase_outage"),
    }
    notes = [
        f"Brackets: {100 * answers.confidence:g} % interval. The margin is the largest of any slot "
        "in sight. Phase error's part is the outage that the same draws give with no loss from "
        f"{weather(answers)}.",
        *limits(answers, frame.site.nunique()),
    ]
    if frame.site.nunique() == 1:
        del columns["site"]
    yield table("Outage per slot over a year's weather, by cause", answers, frame, columns, notes)


def limits(answers: Answers, sites: int) -> Iterator[str]:
    """What the figures by cause include, and what they leave out."""
    if (key_value(answers.cube, "design_for") == "constant_range").any():
        yield "For constant_range designs, phase error's part includes what the true range causes."
    yield from (_LIMITS[name] for name in _atmospheres(answers))
    if sites > 1:
        yield "Only the figures by cause tell the sites apart; all others are means over the sites."


def weather_left_out(answers: Answers) -> Iterator[str]:
    """Says so when the study knows where it is, but its flights do not meet the rain there."""
    cube, study = answers.cube, answers.study
    framed = any(site.get("frame") for site in study["topologies"].get("sites", ()))
    if not framed and "latitude_deg" not in study.get("satellite", {}):
        return
    if (key_value(cube, "rain", "median") == "itu").any():
        return
    advice = 'Set rain = "itu" in [stress] to fly the designs through a year of it'
    if "total" not in _atmospheres(answers):
        advice += ', and atmosphere = "total" in [satellite] to add gases, clouds and scintillation'
    if _assumes_clear_sky(answers):
        yield (
            "This study of a real place assumes a clear sky, so its outages and verdicts leave out "
            f"the site's rain, which can cause more outage than the phase error does. {advice}."
        )
    else:
        yield f"The flights meet the rain that the study states, not the site's weather. {advice}."


def _atmospheres(answers: Answers) -> list[str]:
    return np.unique(key_value(answers.cube, "atmosphere", "rain")).tolist()


def _assumes_clear_sky(answers: Answers) -> bool:
    cube, scenario = answers.cube, answers.study["scenario"]
    losses = [np.exp(key_value(cube, "rain_log_mean").values), cube.get("rain_loss", 0)]
    losses.append(cube.get("rain_loss_db", scenario["rain_loss_db"] or 0))
    return all(np.nanmax(np.asarray(loss)) < _CLEAR_DB for loss in losses)


def _largest_margin(cube: xr.Dataset) -> xr.DataArray:
    margin = cube.rain_loss.where(cube.satellite_visible == 1)
    return margin.max([dim for dim in ("topology", "slot") if dim in margin.dims])


def _by_site(answers: Answers) -> Iterator[tuple[str, xr.Dataset]]:
    """Climates differ, so the topologies of different site files are not pooled."""
    cube, sites = answers.link_cube, answers.study["topologies"].get("sites") or [{}]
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
