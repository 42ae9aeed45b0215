"""Which sources of uncertainty a cube's flights met, from the sources' own declarations."""

from collections.abc import Callable, Iterable
from functools import reduce
from operator import and_, or_
from typing import Any

import numpy as np
import xarray as xr

from ntnrobust.analysis.cube_access import forwards, key_value, study_of
from ntnrobust.analysis.formatting import listed
from ntnrobust.model.scenario import Scenario
from ntnrobust.sources import CONDITION_KEYS, SOURCES, Cause, Source, true_values
from ntnrobust.sources.fading import FADING
from ntnrobust.sources.rain import RAIN
from ntnrobust.sources.source import Truth


def acting(cube: xr.Dataset) -> dict[str, xr.DataArray]:
    """By each source's name, where it acts."""
    found = {source.name: _where(cube, source, source.acts) for source in SOURCES}
    of_link = (source.name for source in SOURCES if source.cause is Cause.SATELLITE)
    return found | {name: found[name] & forwards(cube) for name in of_link}


def slots_are_dependent(cube: xr.Dataset, without: Iterable[str] = ()) -> xr.DataArray:
    """Where the satellite link's outages are correlated within a flight, so slots are no trials.

    `without` names sources to leave out.
    """
    return reduce(
        or_,
        (
            _where(cube, source, source.acts) & _where(cube, source, source.ties_slots)
            for source in SOURCES
            if source.cause is Cause.SATELLITE and source.name not in without
        ),
    )


def as_assumed(cube: xr.Dataset, link: str | None = None) -> xr.DataArray:
    """Where the flights meet just what the designs assumed; with `link`, on that one alone."""
    others = {key for source in SOURCES if link in (None, source.cause) for key in source.keys}
    names = CONDITION_KEYS if link is None else others

    def same(name: str) -> xr.DataArray:
        def test(given: Truth, assumed: Truth) -> bool:
            return bool(true_values(given, assumed)[name] == true_values({}, assumed)[name])

        return _evaluated(cube, [name, *filter(None, [CONDITION_KEYS[name].goes_with])], test)

    return reduce(and_, map(same, names))


def stated(cube: xr.Dataset) -> dict[str, Any]:
    """The sources' unswept keys, assumed and true, that are not at their defaults."""
    study, found = study_of(cube), {}
    for name, key in CONDITION_KEYS.items():
        usual = {name: ("stress", key.default)}
        if key.assumed:
            usual = {key.assumed: ("scenario", Scenario.model_fields[key.assumed].default)} | usual
        for each, (table, default) in usual.items():
            value = study.get(table, {}).get(each)
            if value not in (None, default) and not isinstance(value, list):
                found[each] = value
    return found


def scope_sentence(cube: xr.Dataset) -> str:
    """What the flights were tested against, and what was assumed perfect."""
    tested, untested, where = [], [], acting(cube)
    for source in SOURCES:
        if source.cause is Cause.SATELLITE and not forwards(cube).any():
            continue
        acts, phrase, left_out = where[source.name], source.phrase, []
        if source is RAIN:  # the study's atmosphere says how much of the weather it stands for
            total = study_of(cube).get("satellite", {}).get("atmosphere") == "total"
            if total and (key_value(cube, "rain", "median") == "itu").any():
                phrase = "the whole atmosphere"
            else:
                left_out = ["gases", "clouds", "scintillation"]
        if source is FADING and acts.any() and "spent_energy" not in cube:
            phrase += " (drawn once a slot)"
        if acts.any():
            tested.append(phrase if acts.all() else f"{phrase} (in some rows)")
        untested += [phrase] * (not acts.any()) + left_out
    rest = f"not against {listed(untested, 'or')}. All else" if untested else "all else"
    how = "Flown in time, and tested" if "spent_energy" in cube else "Tested"
    met = listed(tested or ["nothing random"])
    return f"{how} against {met}; {rest} is assumed perfect, or as designed for."


def _where(cube: xr.Dataset, source: Source, test: Callable[[Truth], bool]) -> xr.DataArray:
    return _evaluated(cube, source.keys, lambda given, assumed: test(true_values(given, assumed)))


def _evaluated(
    cube: xr.Dataset, conditions: Iterable[str], test: Callable[[Truth, Truth], bool]
) -> xr.DataArray:
    """A test of these conditions and their scenario keys, along the dimensions that change it."""
    given = list(conditions)
    assumed = [key for name in given if (key := CONDITION_KEYS[name].assumed)]
    values = {name: _values(cube, name) for name in (*given, *assumed)}

    def at_one_place(*place: Any) -> bool:
        known = {n: v for n, v in zip(values, place, strict=True) if v is not None and v == v}
        return test(*({n: known[n] for n in names if n in known} for names in (given, assumed)))

    result = xr.apply_ufunc(np.vectorize(at_one_place, otypes=[bool]), *values.values())
    for dim in result.dims:
        first = result.isel({dim: 0}, drop=True)
        result = first if (result == first).all() else result
    return result


def _values(cube: xr.Dataset, key: str) -> xr.DataArray:
    stated = study_of(cube).get("scenario", {}).get(key)
    if isinstance(stated, list):  # a matrix, which is one value and not a sweep
        return xr.DataArray(str(stated))
    return key_value(cube, key)
