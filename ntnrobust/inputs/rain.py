"""Looks up a site's rain in the ITU's maps, through itur."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.inputs.key_rules import Described
from ntnrobust.model.errors import InputError
from ntnrobust.model.extras import extra_package
from ntnrobust.model.rain import (
    COMMONEST_SHARE,
    RAREST_SHARE,
    REFERENCE_SHARE,
    RainYear,
    latitude_term,
)
from ntnrobust.model.rules import Number, OneOrEach, Unset, checked
from ntnrobust.model.scenario import Key

CIRCULAR_TILT_DEG = 45.0
LOWEST_GHZ, HIGHEST_GHZ = 1, 55
_TRACE_DB = 1e-6  # where its map has no rain, itur puts in a trace to avoid the logarithm of 0


PLACE_KEYS: dict[str, Key] = {
    "latitude_deg": Key("latitude of a site given in metres", Number(-90, 90)),
    "longitude_deg": Key("longitude of a site given in metres", Number(-180, 180)),
}


def _exceedance(value: Any) -> float:
    share = Number(0, COMMONEST_SHARE).clean(value)
    if 0 < share < RAREST_SHARE:
        raise ValueError
    return share


RAIN_SWEEP_KEYS: dict[str, Key] = {
    "rain_exceedance": Key(
        "share of the year in which rain may exceed the design's margin",
        Described("0 for no margin, or a share from 1e-05 to 0.05 (0.01 is 1 %)", _exceedance),
    ),
}
RAIN_KEYS: dict[str, Key] = RAIN_SWEEP_KEYS | {
    "polarisation_tilt_deg": Key("0 is horizontal, 90 vertical and 45 circular", Number(0, 90)),
    "site_height_m": Key("the site's height above sea level", Unset(Number(-500, 9000))),
}
RAIN_DEFAULTS: dict[str, Any] = {
    "rain_exceedance": 0.0,
    "polarisation_tilt_deg": CIRCULAR_TILT_DEG,
    "site_height_m": None,
}


def rain_year(
    latitude_deg: float,
    longitude_deg: float,
    carrier_ghz: float,
    elevation_deg: ArrayLike,
    *,
    polarisation_tilt_deg: float = CIRCULAR_TILT_DEG,
    site_height_m: float | None = None,
) -> RainYear:
    """The rain of a place by ITU-R P.618, for one elevation or one per slot.

    The height is taken from the ITU's map unless it is given. A satellite below the horizon counts
    as on it. Bad input raises InputError.
    """
    keys = PLACE_KEYS | RAIN_KEYS
    latitude = checked("latitude_deg", latitude_deg, keys["latitude_deg"].rule)
    longitude = checked("longitude_deg", longitude_deg, keys["longitude_deg"].rule)
    tilt = checked(
        "polarisation_tilt_deg", polarisation_tilt_deg, keys["polarisation_tilt_deg"].rule
    )
    height_m = checked("site_height_m", site_height_m, keys["site_height_m"].rule)
    elevation = checked("elevation_deg", elevation_deg, OneOrEach(Number(-90, 90), "slot"))
    elevation = np.maximum(np.atleast_1d(elevation), 0.0)
    try:
        carrier = checked("carrier_ghz", carrier_ghz, Number(LOWEST_GHZ, HIGHEST_GHZ))
    except InputError as error:
        raise InputError(f"{error} for rain, which ITU-R P.618 predicts only there") from None

    # itur changes NumPy's error handling on import, and computes both sides of each branch.
    with np.errstate(all="ignore"):
        models = extra_package("itur", "rain", "rain from ITU-R P.618").models
        if height_m is None:
            height_m = 1e3 * models.itu1511.topographic_altitude(latitude, longitude).value
        loss = np.zeros_like(elevation)
        if height_m < 1e3 * models.itu839.rain_height(latitude, longitude).value:
            loss = models.itu618.rain_attenuation(
                latitude,
                longitude,
                carrier,
                elevation,
                height_m / 1e3,
                100 * REFERENCE_SHARE,
                tau=tilt,
            ).value
    if not np.isfinite(loss).all():
        raise InputError(f"the ITU's maps give no rain loss at {latitude:g}°, {longitude:g}°")
    loss = np.where(loss > _TRACE_DB, loss, 0.0)
    term = latitude_term(latitude, elevation)
    return RainYear(tuple(np.ravel(loss).tolist()), tuple(term.tolist()))
