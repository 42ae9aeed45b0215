"""The warnings and the advice that the summary, its tables and the report have in common."""

from collections.abc import Iterator
from functools import reduce
from operator import or_

import numpy as np
import xarray as xr

from ntnrobust.analysis import best, formatting
from ntnrobust.analysis.cube_access import (
    freed_keys,
    key_value,
    scenario_value,
    solved_values,
    unsound_estimates,
)
from ntnrobust.analysis.sources import acting
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.analysis.statistics.precision import Precision
from ntnrobust.model.problem import NOTABLE_MISS_M, corner_miss
from ntnrobust.model.rain import COMMONEST_SHARE
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import RareStatus
from ntnrobust.sources.spacing import BY_PLACE, coarse_slots_warning, is_coarse

# In m/s². It takes a tilt of 27°.
HIGH_ACCELERATION = 5.0
# With more outages than this counted, an estimate would be no more precise.
FEW_OUTAGES = 2500
# The paper's median loss is 0.0002 dB. Anything below this is no rain to speak of.
_CLEAR_DB = 0.01

_WEATHER_LIMITS = {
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
ENERGIES = (
    "The weighted energy is what a design minimises. The unweighted energy is the joules that "
    "these same designs spend, which need not be the fewest possible."
)
UNWEIGHTED_PRICE = (
    "The unweighted price is what these designs happen to spend. For the least price in joules, "
    "set uav_weight and propulsion_weight to 1."
)
FAILED_FLIGHTS = "The means include failed flights, which may end early or wait for the time limit."
RANKS = (
    "A rank is 1 plus the number of policies that do better: they fail less often, or else their "
    "successful flights spend less weighted energy."
)
OVER_TOPOLOGIES = (
    '"Over topologies" is the interval for the mean of all topologies that are drawn like these '
    "and have a design. Quote it for any claim beyond these designs."
)
BOTH_LINKS = (
    "At an adaptive rate, good slots make up for bad ones only as far as the other link allows, so "
    "both links can fail a mission that neither would alone."
)


def unflyable_paths(answers: Answers) -> Iterator[str]:
    if "peak_acceleration" not in answers.cube:
        return
    peaks = solved_values(answers.cube, "peak_acceleration")
    if count := int((peaks > HIGH_ACCELERATION * (1 + 1e-6)).sum()):
        yield (
            f"The acceleration exceeds {HIGH_ACCELERATION:g} m/s² in {count:,} of "
            f"{formatting.counted(answers.counts['solved'], 'design')}, and reaches "
            f"{formatting.number(float(peaks.max()))} m/s². A real UAV may not fly these paths; "
            "max_acceleration_mps2 in [scenario] limits it."
        )
    misses = corner_miss(peaks, _slot_time(answers))
    if count := int((misses > NOTABLE_MISS_M).sum()):
        yield (
            f"A UAV that rounds the corners misses waypoints by more than {NOTABLE_MISS_M:g} m in "
            f"{formatting.counted(count, 'design')}, and by up to {float(misses.max()):,.0f} m. "
            "More slots, or a lower max_acceleration_mps2, bring it nearer."
        )


def long_slots(answers: Answers) -> Iterator[str]:
    cube = answers.cube
    if "spent_energy" in cube:
        return
    reach = _top_speed(answers) * _slot_time(answers)
    distance = key_value(cube, "true_shadowing_distance_m", np.nan)
    distance = distance.fillna(scenario_value(cube, "shadowing_distance_m"))
    where = acting(cube)
    matters = reduce(or_, (where[source.name] for source in BY_PLACE))
    if (coarse := matters & is_coarse(reach, distance)).any():
        warning = coarse_slots_warning(float(reach.where(coarse).max()))
        yield f"Warning: {warning}."


def _slot_time(answers: Answers) -> xr.DataArray:
    cube = answers.cube
    whole = scenario_value(cube, "duration_s") / scenario_value(cube, "slots")
    return key_value(cube, "slot_s", np.nan).fillna(whole)


def _top_speed(answers: Answers) -> xr.DataArray:
    study = answers.study
    curves = study["sweep"].get("power_curve_w") or [study["scenario"].get("power_curve_w")]
    ends = (Scenario(power_curve_w=curve).max_speed_mps for curve in curves)
    return key_value(answers.cube, "max_speed_mps", max(ends))


def mixed_versions(answers: Answers) -> Iterator[str]:
    if names := list(map(formatting.printable, answers.mixed_versions)):
        yield (
            "Warning: these figures come from different versions of ntnrobust, "
            f"{formatting.listed(names)}, so part of a difference may be that of the versions."
        )


def caveats(answers: Answers) -> Iterator[str]:
    """What any number taken from this cube should be quoted with."""
    yield from mixed_versions(answers)
    for key in freed_keys(answers.cube):
        yield from best.caveats(answers.cube, key)


def dropped_methods(answers: Answers) -> Iterator[str]:
    names = [name for kind in answers.study.get("dropped", {}).values() for name in kind]
    if names and answers.counts["pending"]:
        yield (
            f"The study no longer has {formatting.listed(map(formatting.printable, names))}, "
            "whose pending cells will stay so."
        )


def advice_on_unsolved(answers: Answers) -> Iterator[str]:
    if answers.counts["infeasible"] or answers.counts["not_found"]:
        yield "`ntnrobust advise STUDY.toml` finds changes that give the unsolved cells a design."


def rare_notes(answers: Answers) -> Iterator[str]:
    """What became of the estimates of rare outages, or that they would help."""
    if not answers.forwards:
        return
    if "rare_status" not in answers.cube:
        stress = answers.stress
        if ((stress.verdict == "undecided") & (stress.outages < FEW_OUTAGES)).any():
            yield (
                "Some verdicts are undecided for want of draws; rare_events = true in [stress] "
                "estimates such outages, without solving again."
            )
        return
    yield "Outages are the rare-event estimates, except where the plain counts are more precise."
    status = solved_values(answers.cube, "rare_status")
    for kind, why in (
        (RareStatus.NOT_CONVERGED, "has not converged"),
        (RareStatus.NOT_COVERED, "does not cover the drawn rain"),
    ):
        if count := int((status == kind).sum()):
            tests = formatting.counted(count, "test")
            yield f"The estimate {why} in {tests}, whose rows keep the counts."
    if count := int(unsound_estimates(answers.cube).sum()):
        yield (
            "Version 0.2 could miss outages of errors that are not normal, so its estimates and "
            f"breaking points are left out in {formatting.counted(count, 'test')}. `run` with "
            "`--redo LAW --mix-versions` repeats these tests without solving again."
        )


def precision_reached(answers: Answers) -> Iterator[str]:
    targets = answers.study.get("precision")
    if not targets or answers.counts["pending"] or "topology" not in answers.cube.dims:
        return
    if freed_keys(answers.cube):  # the run stopped on other rows than these
        return
    if "price" in targets and answers.price is None:  # a selection has left out a scheme
        return
    yield Precision.of(answers.cube, targets).in_words(answers.topologies)


def weather(answers: Answers) -> str:
    """What the cube's variables on rain stand for, as named in a sentence."""
    return "the atmosphere" if _atmosphere(answers) == "total" else "rain"


def rain_limits(answers: Answers) -> Iterator[str]:
    """What the outages by cause include, and what they leave out."""
    if answers.rain is None:
        return
    if (key_value(answers.cube, "design_for") == "constant_range").any():
        yield "For constant_range designs, phase error's part includes what the true range causes."
    yield _WEATHER_LIMITS[_atmosphere(answers)]
    if answers.rain.site.nunique() > 1:
        yield "Only the figures by cause tell the sites apart; all others are means over the sites."


def weather_left_out(answers: Answers) -> Iterator[str]:
    """Says so when the study knows where it is, but its flights do not meet the rain there."""
    cube, study = answers.cube, answers.study
    framed = any(site.get("frame") for site in study["topologies"].get("sites", ()))
    if not (answers.forwards and (framed or "latitude_deg" in study.get("satellite", {}))):
        return
    if (key_value(cube, "rain", "median") == "itu").any():
        return
    advice = 'Set rain = "itu" in [stress] to fly the designs through a year of it'
    if _atmosphere(answers) != "total":
        advice += ', and atmosphere = "total" in [satellite] to add gases, clouds and scintillation'
    if _assumes_clear_sky(answers):
        yield (
            "This study of a real place assumes a clear sky, so its outages and verdicts leave out "
            f"the site's rain, which can cause more outage than the phase error does. {advice}."
        )
    else:
        yield f"The flights meet the rain that the study states, not the site's weather. {advice}."


def _atmosphere(answers: Answers) -> str:
    return key_value(answers.cube, "atmosphere", "rain").item()


def _assumes_clear_sky(answers: Answers) -> bool:
    cube, scenario = answers.cube, answers.study["scenario"]
    losses = [np.exp(key_value(cube, "rain_log_mean").values), cube.get("rain_loss", 0)]
    losses.append(cube.get("rain_loss_db", scenario["rain_loss_db"] or 0))
    return all(np.nanmax(np.asarray(loss)) < _CLEAR_DB for loss in losses)
