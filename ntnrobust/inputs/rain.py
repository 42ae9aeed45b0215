"""Looks up a site's rain, gases, clouds and scintillation in the ITU's maps, through itur.

At 20 GHz and an elevation of 45°, these losses in dB are exceeded for a share of the year:

                        50 %    5 %    1 %   0.1 %
    London, rain           0   0.25   0.84    3.53
    London, total       0.41   1.24   2.23    4.93
    Singapore, rain        0   1.48   4.50   21.19
    Singapore, total    1.43   4.11   7.67   24.36
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.inputs.key_rules import Described
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError
from ntnrobust.model.extras import extra_package
from ntnrobust.model.rain import (
    ATMOSPHERES,
    CHOSEN,
    MAPPED_SHARES,
    RAREST_SHARE,
    REFERENCE_SHARE,
    RainYear,
    latitude_term,
)
from ntnrobust.model.rules import Choice, Number, OneOrEach, Unset, checked
from ntnrobust.model.scenario import Key

CIRCULAR_TILT_DEG = 45.0
LOWEST_GHZ, HIGHEST_GHZ = 1, 55
HIGHEST_SCINTILLATION_GHZ = 20.0
LOWEST_TOTAL_DEG = 5.0  # the methods for gases, clouds and scintillation end at this elevation
DIAMETER_M = 0.5
_TRACE_DB = 1e-6  # where its map has no rain, itur puts in a trace to avoid the logarithm of 0


PLACE_KEYS: dict[str, Key] = {
    "latitude_deg": Key("latitude of a site given in metres", Number(-90, 90)),
    "longitude_deg": Key("longitude of a site given in metres", Number(-180, 180)),
}


def _exceedance(value: Any) -> float:
    share = Number(0, ATMOSPHERES["total"]).clean(value)
    if 0 < share < RAREST_SHARE:
        raise ValueError
    return share


def _exceedance_or_chosen(value: Any) -> float | str:
    return Choice((CHOSEN,)).clean(value) if isinstance(value, str) else _exceedance(value)


RAIN_SWEEP_KEYS: dict[str, Key] = {
    "rain_exceedance": Key(
        "share of the year in which rain may exceed the design's margin",
        Described(
            "0 for no margin, or a share from 1e-05 to 0.05 (0.01 is 1 %), "
            'or to 0.5 with atmosphere = "total"',
            _exceedance,
        ),
    ),
}
_SWEPT = RAIN_SWEEP_KEYS["rain_exceedance"]
RAIN_KEYS: dict[str, Key] = {
    "rain_exceedance": Key(
        _SWEPT.meaning, Described(f'{_SWEPT.rule}; or "{CHOSEN}"', _exceedance_or_chosen)
    ),
    "polarisation_tilt_deg": Key("0 is horizontal, 90 vertical and 45 circular", Number(0, 90)),
    "site_height_m": Key("the site's height above sea level", Unset(Number(-500, 9000))),
    "atmosphere": Key(
        "rain alone, or gases, clouds and scintillation too", Choice(tuple(ATMOSPHERES))
    ),
    "antenna_diameter_m": Key("of the UAV's antenna, for scintillation", Number(1e-3, 100)),
}
RAIN_DEFAULTS: dict[str, Any] = {
    "rain_exceedance": 0.0,
    "polarisation_tilt_deg": CIRCULAR_TILT_DEG,
    "site_height_m": None,
    "atmosphere": "rain",
    "antenna_diameter_m": DIAMETER_M,
}


def rain_year(
    latitude_deg: float,
    longitude_deg: float,
    carrier_ghz: float,
    elevation_deg: ArrayLike,
    *,
    polarisation_tilt_deg: float = CIRCULAR_TILT_DEG,
    site_height_m: float | None = None,
    atmosphere: str = "rain",
    antenna_diameter_m: float = DIAMETER_M,
) -> RainYear:
    """Look up a year's weather on the path to a satellite, by Recommendation ITU-R P.618.

    Parameters
    ----------
    latitude_deg, longitude_deg : float
        The site.
    carrier_ghz : float
        From 1 to 55.
    elevation_deg : float or array_like
        Of the satellite: one value, or one for each slot. Below the horizon it counts as 0°, and
        for all but rain as at least 5°.
    polarisation_tilt_deg : float, optional
        45 is circular polarisation, 0 horizontal and 90 vertical.
    site_height_m : float, optional
        Above sea level; by default from the ITU's map.
    atmosphere : {"rain", "total"}, optional
        Rain alone, or gases, clouds and scintillation too.
    antenna_diameter_m : float, optional
        Of the UAV's antenna. A larger one averages out more scintillation.

    Returns
    -------
    RainYear
        Its ``loss_db(share)`` is the loss that is exceeded for a share of the year. It is also
        the ``weather`` of `ntnrobust.stress_test`.

    Raises
    ------
    InputError
        If a value is out of range, or the ``rain`` extra is not installed.

    References
    ----------
    Recommendation ITU-R P.618-13 (2017), "Propagation data and prediction methods required for the
    design of Earth-space telecommunication systems".

    Examples
    --------
    >>> london = rain_year(51.5, -0.14, 20, 45, atmosphere="total")
    >>> round(london.loss_db(0.01).item(), 2)
    2.23
    """
    keys = PLACE_KEYS | RAIN_KEYS
    latitude = checked("latitude_deg", latitude_deg, keys["latitude_deg"].rule)
    longitude = checked("longitude_deg", longitude_deg, keys["longitude_deg"].rule)
    tilt = checked(
        "polarisation_tilt_deg", polarisation_tilt_deg, keys["polarisation_tilt_deg"].rule
    )
    height_m = checked("site_height_m", site_height_m, keys["site_height_m"].rule)
    atmosphere = checked("atmosphere", atmosphere, keys["atmosphere"].rule)
    diameter = checked("antenna_diameter_m", antenna_diameter_m, keys["antenna_diameter_m"].rule)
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
        rest = []
        if atmosphere == "total":
            rest = _other_losses(latitude, longitude, height_m / 1e3, carrier, elevation, diameter)
    if not all(np.isfinite(each).all() for each in (loss, *rest)):
        raise InputError(f"the ITU's maps give no loss at {latitude:g}°, {longitude:g}°")
    loss = np.where(loss > _TRACE_DB, loss, 0.0)
    term = latitude_term(latitude, elevation)
    return RainYear(*(tuple(np.ravel(each).tolist()) for each in (loss, term, *rest)))


def _other_losses(
    latitude: float, longitude: float, km: float, ghz: float, elevation: Floats, diameter: float
) -> list[Floats]:
    """The last four attributes of a `RainYear`. Gas and cloud losses grow as 1/sin θ."""
    import itur

    elevation, place = np.maximum(elevation, LOWEST_TOTAL_DEG), (latitude, longitude, ghz)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The approximated method", RuntimeWarning)  # at 90°
        at_zenith = [
            itur.atmospheric_attenuation_slant_path(
                *place,
                90,
                100 * share,
                diameter,
                hs=km,
                include_rain=False,
                include_scintillation=False,
                return_contributions=True,
            )
            for share in MAPPED_SHARES
        ]
    gas, cloud = (np.array([each[part].value for each in at_zenith]) for part in (0, 1))
    deviation = itur.models.itu618.scintillation_attenuation_sigma(*place, elevation, 1, diameter)
    return [1 / np.sin(np.radians(elevation)), deviation.value, gas, cloud]
