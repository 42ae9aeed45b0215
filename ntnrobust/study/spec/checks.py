"""Checks of a whole study: its size, and every combination of its values."""

import re
from collections.abc import Iterator
from itertools import product
from math import prod
from typing import Any

from ntnrobust.link import check_guarantee
from ntnrobust.methods.method import check_route
from ntnrobust.methods.table import Kind
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.scenario import KEYS, Scenario
from ntnrobust.model.support import check_for_bcd
from ntnrobust.sources import SOURCES
from ntnrobust.sources.conditions import (
    SATELLITE_CONDITIONS,
    Conditions,
    check_targets,
    check_true_gains,
    checked_truth,
    true_values,
    without_effect,
)
from ntnrobust.study.spec import limits
from ntnrobust.study.spec.cost import cube_bytes
from ntnrobust.study.spec.doubts import doubts
from ntnrobust.study.spec.keys import TO_SWEEP, blaming
from ntnrobust.study.spec.limits import check_limit
from ntnrobust.study.spec.static_values import pass_dims, rain_dims
from ntnrobust.study.spec.study import Study
from ntnrobust.study.spec.sweep import LINK_KEYS
from ntnrobust.study.spec.topologies import GivenTopologies, UniformTopologies

# These act jointly: on a slot's outage target, the distance that the UAV can fly, and blockage.
_COUPLED = (
    *("epsilon", "epsilon_scope", "slots", "satellite_visible", "duration_s", "max_speed_mps"),
    *("slot_s", "power_curve_w", "free_duration", "objective"),
    *("ground_channel", "los_loss_db", "blocked_loss_db", "ground_epsilon", "position_std_m"),
)


def check_size(study: Study) -> None:
    """Raises InputError for a study beyond one of the `limits`."""
    sizes = dict(zip(study.dims, study.shape, strict=True))
    factors = " × ".join(f"{size:,} {dim}" for dim, size in sizes.items() if size > 1)
    factors = factors.replace("topology", "[topologies] count")
    check_limit(
        "[sweep] and [stress] sweep {} keys",
        len(study.sweep) + len(study.stress.swept),
        limits.MAX_DIMENSIONS,
    )
    check_limit(f"[sweep] gives {{}} cells ({factors})", study.size, limits.MAX_CELLS)
    check_limit(
        "the cells with their slots and true conditions take {} bytes before compression",
        cube_bytes(study),
        limits.MAX_CUBE_BYTES,
    )
    check_limit(
        "[topologies] count and nodes give {} node positions",
        sizes["topology"] * sizes.get("nodes", 1) * study.topologies.max_nodes,
        limits.MAX_NODE_POSITIONS,
    )
    passes = pass_dims(study)
    if study.uses_site_rain:
        passes |= rain_dims(study) | {"rain_exceedance", "rain_loss_db"}
    check_limit(
        "[satellite] the distinct passes have {} slots in all",
        prod(sizes.get(dim, 1) for dim in passes) * max(study.values_of("slots")),
        limits.MAX_PASS_SLOTS,
    )
    check_limit(
        "[satellite] the distinct passes have {} seconds in all, up to time_limit_s",
        prod(sizes.get(dim, 1) for dim in passes) * study.sky_seconds,
        limits.MAX_PASS_SLOTS,
    )


def check_combinations(study: Study) -> list[str]:
    """Raises InputError for an invalid combination, and returns warnings.

    Each rule that ties keys together either demands one exact count, or gets harder to meet as a
    value rises or falls. So it is enough to try the combinations of lowest and highest values.
    """
    with blaming("[sweep]"):
        for solver, route in product(study.values_of("solver"), study.values_of("route")):
            check_route(study.method(Kind.SOLVER, solver), route)
    _check_backhaul(study)
    scenarios = [_checked_scenario(study, values) for values in _extremes(study)]
    with blaming("[stress]"):
        _check_conditions(study, scenarios)
    if study.flies_in_time:
        _check_clock(study)
    stated = [*study.fixed, *study.sweep, *study.stress.swept]
    stated += [key for key, value in study.stress.fixed.items() if value is not None]
    warnings = [] if study.flies_in_time else without_effect(stated)
    warnings += doubts(study, scenarios)
    if study.sites:
        with blaming("[topologies]"):
            warnings += study.sites.check(scenarios, study.fixed, study.sweep)
    if study.satellite:
        with blaming("[satellite]"):
            warnings += study.satellite.check(scenarios)
    return list(dict.fromkeys(warnings))


def _check_backhaul(study: Study) -> None:
    """Refuses what would promise answers about a satellite that no cell has."""
    if study.forwards:
        return
    stress, usual = study.stress, Conditions()
    keys = [f"[sweep] {key}" for key in LINK_KEYS if len(study.sweep.get(key, ())) > 1]
    keys += [
        f"[stress] {key}"
        for key in sorted(SATELLITE_CONDITIONS)
        if stress.values_of(key) != (getattr(usual, key),)
    ] or [f"[stress] {key}" for key in ("rare_events", "breaking_point") if getattr(stress, key)]
    if keys := keys + ["[satellite]"] * bool(study.satellite):
        raise InputError(f'backhaul = "none" has no satellite, so leave out {" and ".join(keys)}')


def _check_conditions(study: Study, scenarios: list[Scenario]) -> None:
    counts = [len(site.names) for site in study.sites.sites] if study.sites else []
    counts += getattr(study.topologies, "node_counts", ())
    for pair in product({each.true_node_gain_db for each in study.stress.conditions}, counts):
        check_true_gains(*pair)
    for source in SOURCES:
        assumed = [key.assumed for key in source.keys.values() if key.assumed]
        distinct = {tuple(getattr(each, key) for key in assumed): each for each in scenarios}
        true = dict.fromkeys(each.only(frozenset(source.keys)) for each in study.stress.conditions)
        for conditions, scenario in product(true, distinct.values()):
            source.check(true_values(vars(conditions), vars(scenario)))


def _check_clock(study: Study) -> None:
    """The longest flight in the shortest steps, at each coherence time of the phase errors."""
    pick = {"duration_s": max, "antennas": max, "time_limit_s": max, "time_step_s": min}
    settings = study.first_settings()
    settings |= {key: pick[key](study.sweep[key]) for key in pick if key in study.sweep}
    true = {key: values[0] for key, values in study.stress.swept.items()}
    true |= {f"true_{k}": pick[k](study.flown_values(k)) for k in pick if f"true_{k}" in true}
    scenario = study.stated_scenario(settings)
    for coherence in study.flown_values("phase_coherence_s"):
        keys = study.stress.fixed | true | {"true_phase_coherence_s": coherence}
        checked_truth(study.stress.conditions_of(keys), scenario)


def _extremes(study: Study) -> Iterator[dict[str, Any]]:
    ends = {
        key: dict.fromkeys(values if isinstance(values[0], str) else (min(values), max(values)))
        for key, values in study.sweep.items()
        if key in KEYS
    }
    coupled = [key for key in _COUPLED if key in ends]
    for corner in product(*(ends[key] for key in coupled)):
        yield dict(zip(coupled, corner, strict=True))
    for key, values in ends.items():
        yield from ({key: value} for value in values if key not in coupled)


def _checked_scenario(study: Study, values: dict[str, Any]) -> Scenario:
    settings = study.first_settings() | values
    try:
        scenario = study.stated_scenario(settings)
        if isinstance(study.topologies, UniformTopologies | GivenTopologies):
            for nodes in study.topologies.node_counts:
                scenario.check_node_count(nodes)
        check_targets(scenario)
        if "bcd" in study.values_of("solver"):
            settings["solver"] = "bcd"
            check_for_bcd(scenario)
        for scheme in study.sweep["scheme"]:
            check_guarantee(scenario, study.method(Kind.SCHEME, scheme))
    except InputError as error:
        raise InputError(_placed(str(error), study, settings)) from None
    return scenario


def _placed(message: str, study: Study, settings: dict[str, Any]) -> str:
    """Names the table of the message's first scenario key, and the swept values that it cites."""
    first, *words = re.findall(r"\w+", message)
    blamed = next((word for word in (first, *words) if word in KEYS), None)
    cited = [key for key in study.sweep if key in words and key not in ("scheme", "nodes")]
    notes = [f"{key} = {shown(settings[key])}" for key in cited]
    notes += ["nodes"] * ("nodes" in words and "nodes" in study.sweep)
    note = f" ([sweep] has {', '.join(notes)})" if notes else ""
    note += TO_SWEEP * ("entries" in words and not notes)
    return f"[{'sweep' if blamed in study.sweep else 'scenario'}] {message}{note}"
