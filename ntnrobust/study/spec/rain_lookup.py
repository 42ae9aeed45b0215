"""Checks what a study asks of rain, and looks it up for each site, carrier and pass."""

from dataclasses import replace
from itertools import product

from ntnrobust.inputs import Satellite
from ntnrobust.inputs.rain import RAIN_DEFAULTS, rain_year
from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import MAX_RAIN_LOSS_DB
from ntnrobust.study.spec.dependence import rain_dims
from ntnrobust.study.spec.keys import blaming
from ntnrobust.study.spec.rain_plan import RainPlan
from ntnrobust.study.spec.study import Study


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
            return study
        plan = _look_up(study, satellite)
    return replace(study, rain=plan, warnings=(*study.warnings, *_warnings(study, plan)))


def _check(study: Study, satellite: Satellite) -> None:
    if any(study.exceedances) and study.values_of("rain_loss_db") != (None,):
        raise InputError("rain_exceedance and rain_loss_db both set the rain margin; keep one")
    if study.uses_site_rain and not satellite.places:
        raise InputError(
            "rain needs to know where the site is; give latitude_deg and longitude_deg, "
            "or a site file in degrees or with crs"
        )


def _look_up(study: Study, satellite: Satellite) -> RainPlan:
    dims = tuple(dim for dim in study.sweep if dim in rain_dims(study))
    keys, first, years = RAIN_DEFAULTS | satellite.keys, study.first_settings(), {}
    link = {name: keys[name] for name in ("polarisation_tilt_deg", "site_height_m")}
    for site, (longitude, latitude) in enumerate(satellite.places):
        for values in product(*(study.sweep[dim] for dim in dims)):
            flown = study.flown(
                satellite, first | dict(zip(dims, values, strict=True), topology=site)
            )
            carrier = flown.true.carrier_ghz
            years[site, *values] = rain_year(
                latitude, longitude, carrier, flown.elevation_deg, **link
            )
    return RainPlan(dims, len(satellite.places), years, keys["rain_exceedance"])


def _warnings(study: Study, plan: RainPlan) -> list[str]:
    shares = [share for share in study.exceedances if share]
    if not shares or all(y.loss_db(shares).max() <= MAX_RAIN_LOSS_DB for y in plan.years.values()):
        return []
    return [
        f"the rain margin of some slots is cut to {MAX_RAIN_LOSS_DB} dB, the most that "
        "rain_loss_db can be; rain exceeds it there more often than rain_exceedance says"
    ]
