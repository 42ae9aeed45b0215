"""Checks what a study asks of rain, and looks it up for each site, carrier and pass."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from ntnrobust.inputs import Satellite
from ntnrobust.inputs.rain import (
    HIGHEST_SCINTILLATION_GHZ,
    LOWEST_TOTAL_DEG,
    RAIN_DEFAULTS,
    RAIN_KEYS,
    rain_year,
)
from ntnrobust.model.errors import InputError
from ntnrobust.model.rain import ATMOSPHERES
from ntnrobust.model.scenario import MAX_RAIN_LOSS_DB
from ntnrobust.study.spec.grid import RainPlan
from ntnrobust.study.spec.keys import blaming
from ntnrobust.study.spec.static_values import rain_dims
from ntnrobust.study.spec.study import Study

_NO_EFFECT = (
    'atmosphere = "total" has no effect without rain_exceedance, or rain = "itu" in [stress]'
)


def with_rain(study: Study) -> Study:
    """The study with its sites' rain, if a margin or the stress test needs that."""
    satellite = study.satellite
    if satellite is None:
        if study.stress.draws_site_rain:
            raise InputError(
                '[stress] rain = "itu" needs the satellite\'s elevation; '
                "give height_km or tle_file in [satellite]"
            )
        return study
    with blaming("[satellite]"):
        _check(study, satellite)
        if not study.uses_site_rain:
            unused = [_NO_EFFECT] if satellite.keys.get("atmosphere") == "total" else []
            return replace(study, warnings=(*study.warnings, *unused))
        plan = _look_up(study, satellite)
    return replace(study, rain=plan, warnings=(*study.warnings, *_warnings(study, satellite, plan)))


def _check(study: Study, satellite: Satellite) -> None:
    if study.chooses_weather and not all(study.values_of("mission_epsilon")):
        raise InputError('rain_exceedance = "chosen" needs mission_epsilon, which chooses it')
    has_margin = any(study.exceedances) or study.chooses_weather
    if has_margin and study.values_of("rain_loss_db") != (None,):
        raise InputError("rain_exceedance and rain_loss_db both set the rain margin; keep one")
    atmosphere = (RAIN_DEFAULTS | satellite.keys)["atmosphere"]
    if (share := max(study.exceedances)) > ATMOSPHERES[atmosphere]:
        raise InputError(
            f"rain_exceedance is {share:g}; it must be 0 for no margin, or a share from 1e-05 to "
            f'{ATMOSPHERES[atmosphere]:g}, unless atmosphere = "total"'
        )
    if "antenna_diameter_m" in satellite.keys and atmosphere != "total":
        raise InputError('antenna_diameter_m has no effect without atmosphere = "total"')
    if study.uses_site_rain and not satellite.places:
        raise InputError(
            "rain needs to know where the site is; give latitude_deg and longitude_deg, "
            "or a site file in degrees or with crs"
        )


def _look_up(study: Study, satellite: Satellite) -> RainPlan:
    dims = tuple(dim for dim in study.sweep if dim in rain_dims(study))
    keys, first = RAIN_DEFAULTS | satellite.keys, study.first_settings()
    years, by_second = {}, {}
    link = {name: keys[name] for name in RAIN_KEYS if name != "rain_exceedance"}
    for site, (longitude, latitude) in enumerate(satellite.places):
        for values in product(*(study.sweep[dim] for dim in dims)):
            settings = first | dict(zip(dims, values, strict=True), topology=site)
            flown = study.flown(satellite, settings)
            path = latitude, longitude, flown.true.carrier_ghz
            years[site, *values] = rain_year(*path, flown.elevation_deg, **link)
            if study.sky_seconds:
                track, _ = study.track(satellite, settings)
                by_second[site, *values] = rain_year(*path, track.elevation_deg, **link)
    return RainPlan(dims, len(satellite.places), years, study.exceedances[0], by_second)


def _warnings(study: Study, satellite: Satellite, plan: RainPlan) -> Iterator[str]:
    shares = [share for share in study.exceedances if share]
    if shares and any(y.loss_db(shares).max() > MAX_RAIN_LOSS_DB for y in plan.years.values()):
        yield (
            f"the rain margin of some slots is cut to {MAX_RAIN_LOSS_DB} dB, the most that "
            "rain_loss_db can be; rain exceeds it there more often than rain_exceedance says"
        )
    masks = study.sweep.get("elevation_mask_deg", [satellite.keys["elevation_mask_deg"]])
    is_total = satellite.keys.get("atmosphere") == "total"
    if is_total and max(study.values_of("carrier_ghz")) > HIGHEST_SCINTILLATION_GHZ:
        yield (
            f"carrier_ghz is above {HIGHEST_SCINTILLATION_GHZ:g}, where the ITU's method for "
            "scintillation ends; that part of the loss is extrapolated"
        )
    if is_total and min(masks) < LOWEST_TOTAL_DEG:
        yield (
            f"elevation_mask_deg is below {LOWEST_TOTAL_DEG:g}°, where the ITU's methods for "
            "gases, clouds and scintillation end; any lower slot gets their losses at that "
            "elevation, which are too small"
        )
