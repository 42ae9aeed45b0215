"""Reads the [satellite] table of a study, and the file of elements that it may name."""

from collections.abc import Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from ntnrobust.geo.orbits import Place
from ntnrobust.inputs.key_rules import checked_table, locate
from ntnrobust.inputs.orbits.element_sets import MAX_TLE_BYTES, choose, read_elements
from ntnrobust.inputs.orbits.keys import (
    DEFAULTS,
    NEXT_PASS,
    PASS_SWEEP_KEYS,
    SATELLITE_KEYS,
    check_together,
)
from ntnrobust.inputs.orbits.passes import Satellite
from ntnrobust.inputs.rain import RAIN_SWEEP_KEYS
from ntnrobust.inputs.sites.topologies import Sites
from ntnrobust.inputs.tables.decoding import decode, garbled_part, is_in_doubt, read_bytes
from ntnrobust.model.errors import InputError, shown


def read_satellite(
    table: Mapping[str, Any],
    folder: Path,
    sites: Sites | None = None,
    *,
    given: Collection[str] = (),
    swept: Mapping[str, Any] | None = None,
) -> Satellite:
    """Check a [satellite] table, and read the file of elements that it may name.

    Parameters
    ----------
    table : mapping
        The keys of [satellite], with `height_km` for a circular orbit or `tle_file` for a real one.
    folder : pathlib.Path
        What `tle_file` is relative to.
    sites : Sites, optional
        If they are georeferenced, the satellite is seen from the middle of each.
    given : collection of str
        The keys that [scenario] sets. Those that a pass would override are refused.
    swept : mapping, optional
        The checked values of [sweep], by key.

    Returns
    -------
    Satellite

    Raises
    ------
    InputError
        If a key is unknown, out of range or has no effect, or if the file does not give the
        elements of one satellite.

    Examples
    --------
    >>> from pathlib import Path
    >>> from ntnrobust import Scenario
    >>> satellite = read_satellite({"height_km": 600, "peak_elevation_deg": 30}, Path())
    >>> round(satellite.fly(Scenario()).range_m.min() / 1e3)
    1075
    """
    for name in PASS_SWEEP_KEYS | RAIN_SWEEP_KEYS:
        if isinstance(table.get(name), list):
            raise InputError(f"{name} is a list; give one value, or move it to [sweep]")
    keys, swept = checked_table(table, SATELLITE_KEYS), swept or {}
    check_together(keys, given, swept)
    own = {name: tuple(values) for name, values in swept.items() if name in PASS_SWEEP_KEYS}
    places = _places(keys, sites)
    if "tle_file" not in keys:
        return Satellite(DEFAULTS | {"peak_elevation_deg": 90.0} | keys, own, places=places)

    keys = DEFAULTS | {"start": NEXT_PASS} | keys
    if keys["start"] == NEXT_PASS:
        # One pass serves all values of a swept mask, or their cells would not compare.
        mask = DEFAULTS if "elevation_mask_deg" in own else keys
        keys.setdefault("min_peak_elevation_deg", mask["elevation_mask_deg"])
    near = keys["start"] if isinstance(keys["start"], datetime) else keys.get("after")
    data = b""
    try:
        data = read_bytes(locate(keys["tle_file"], folder), MAX_TLE_BYTES)
        elements = choose(read_elements(decode(data)), keys.get("satellite"), near)
    except InputError as error:
        doubt = "; its encoding is not Unicode, which may be the cause, so save it as UTF-8"
        garbled = is_in_doubt(data) and (not str(error).isascii() or "JSON" in str(error))
        raise InputError(f"{keys['tle_file']}: {error}{doubt * garbled}") from None
    if not places:
        raise InputError(
            "tle_file needs to know where the site is; give latitude_deg and longitude_deg, "
            "or a site file in degrees or with crs"
        )
    warnings = []
    if garbled_part(elements.name) or (is_in_doubt(data) and not elements.name.isascii()):
        warnings.append(
            f"{keys['tle_file']}: the name {shown(elements.name)} may be garbled, since the file's "
            "encoding is or was not Unicode; if it looks wrong, save the original as UTF-8"
        )
    return Satellite(keys, own, elements, places, tuple(warnings))


def _places(keys: Mapping[str, Any], sites: Sites | None) -> tuple[Place, ...]:
    """Empty unless the place of every site is known."""
    centres = [site.centre for site in sites.sites] if sites else [None]
    stated = (keys["longitude_deg"], keys["latitude_deg"]) if "latitude_deg" in keys else None
    if stated and all(centres):
        raise InputError("latitude_deg has no effect: the site file says where it is; remove it")
    places = tuple(where for centre in centres if (where := centre or stated))
    return places if len(places) == len(centres) else ()
