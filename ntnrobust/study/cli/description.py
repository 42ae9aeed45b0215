"""What `check` prints: what was understood of a study, and its size and cost."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from ntnrobust.geo.fit import ENDS
from ntnrobust.inputs.sites.projection import place
from ntnrobust.model.scenario import KEYS, Scenario
from ntnrobust.sources import CONDITION_KEYS, SOURCES, Cause, Source, true_values
from ntnrobust.sources.clock import CLOCK_KEYS
from ntnrobust.sources.conditions import SATELLITE_CONDITIONS
from ntnrobust.study.cli.consequences import consequences
from ntnrobust.study.cli.terminal import as_text
from ntnrobust.study.spec import Study
from ntnrobust.study.spec.cost import core_seconds, cube_bytes
from ntnrobust.study.spec.grid import RainPlan
from ntnrobust.study.spec.keys import blaming

_MOST_VALUES = 12
# What a design assumes and promises beyond the satellite link.
_WORLD = {key.assumed for name, key in CONDITION_KEYS.items() if name not in SATELLITE_CONDITIONS}
_TIMED = ("true_policy", *CLOCK_KEYS)
_WORLD -= {CONDITION_KEYS[name].assumed for name in _TIMED}
_WORLD |= {"ground_epsilon", "wind_epsilon", "mission_epsilon", "rest_at_ends"}
_WORLD |= {"backhaul", "free_duration", "objective"}


def describe(study: Study, out: str) -> str:
    lines = [f"{study.label} is valid: study {study.name}, seed {study.seed}"]
    lines += _topologies(study)
    if study.satellite:
        with blaming(f"{study.label}:"), blaming("[satellite]"):
            lines += study.satellite.describe(study.stated_scenario(study.first_settings()))
    if study.rain:
        lines += _rain(study, study.rain)
    lines += _design_world(study)
    lines += ["From these keys" + ", in the first cell" * (study.size > 1) + ":"]
    first = study.cell(0)
    lines += [f"  {line}" for line in consequences(first.scenario, first.positions)]
    axes = study.axes | ({"epsilon": ["one per slot"]} if study.per_slot_epsilon else {})
    if not study.forwards:
        axes = {dim: values for dim, values in axes.items() if dim not in ("scheme", "epsilon")}
    lines += [f"Size: {_counted(study.size, 'cell')}", *_dimensions(axes)]
    stress = f"Stress test: {_counted(study.samples, 'draw')} per slot"
    if study.stress.swept:
        stress += f" under {_counted(prod(study.stress.shape), 'true condition')}"
    lines += [
        stress
        + ", and breaking points" * study.stress.breaking_point
        + ", and rare outages" * study.stress.rare_events
    ]
    lines += [*_dimensions(study.stress.swept), *_sources(study), *_in_time(study)]
    lines += [f"Own method: {each}, from {each.record['use']}" for each in study.methods.values()]
    if study.precision:
        lines += ["Precision: the run may stop sooner, so the size and the cost are the most."]
    lines += [
        f"Cost: roughly {_duration(core_seconds(study))} on one core; workers share it. "
        "The first run also compiles.",
        f"Cube: {out}, {_bytes(cube_bytes(study))} before compression",
    ]
    return "\n".join(lines)


def _topologies(study: Study) -> list[str]:
    scenario = study.stated_scenario(study.first_settings())
    if study.sites:
        return study.sites.describe(scenario, study.fixed)
    ends = (
        "  {}: {:,.1f} m east, {:,.1f} m north".format(key[:-2], *getattr(scenario, key))
        for key in ENDS
    )
    return [*study.topologies.describe(), *ends]


def _rain(study: Study, rain: RainPlan) -> list[str]:
    """The losses of each site over all its passes, for the margins or else for 1 % of the year."""
    total = study.satellite and study.satellite.keys.get("atmosphere") == "total"
    what = "Rain, gases, clouds and scintillation" if total else "Rain"
    lines = [f"{what} from ITU-R P.618: the loss that is exceeded for a share of the year"]
    shares = [share for share in study.exceedances if share][:_MOST_VALUES] or [0.01]
    places = study.satellite.places if study.satellite else ()
    for site, where in enumerate(places[:_MOST_VALUES]):
        years = [year for key, year in rain.years.items() if key[0] == site]
        losses = np.hstack([year.loss_db(shares) for year in years])
        spans = (
            f"{loss.min():.2f} to {loss.max():.2f} dB for {100 * share:g} %"
            for share, loss in zip(shares, losses, strict=True)
        )
        lines.append(f"  at {place(np.array(where))}: {', '.join(spans)}")
    return lines + ["  ..."] * (len(places) > _MOST_VALUES)


def _design_world(study: Study) -> list[str]:
    stated = {
        key: study.values_of(key)
        for key in KEYS
        if key in _WORLD and study.values_of(key) != (Scenario.model_fields[key].default,)
    }
    if not stated:
        return ["Designed for: a ground link in free space, and still air"]
    return ["Designed for:", *(f"  {key} = {_listed(values)}" for key, values in stated.items())]


def _sources(study: Study) -> list[str]:
    """What the flights meet and what they do not, from the sources' own declarations."""
    met, perfect = [], []
    for source in (each for each in SOURCES if study.forwards or each.cause is not Cause.SATELLITE):
        acts = _acts(study, source)
        if not any(acts):
            perfect.append(source.phrase)
            continue
        some = ", in some cases" * (not all(acts))
        met.append(f"  {source.phrase}{some}: {_stated(study, source.keys) or 'as designed for'}")
    sourceless = CONDITION_KEYS.keys() - {name for source in SOURCES for name in source.keys}
    met += [f"  {text}" for text in [_stated(study, sorted(sourceless - {*_TIMED}))] if text]
    return ["Flights meet:", *(met or ["  nothing random"])] + [
        f"Not drawn: {', '.join(perfect)}"
    ] * bool(perfect)


def _in_time(study: Study) -> list[str]:
    if not study.flies_in_time:
        return []
    flown = {
        key: study.flown_values(key) for name in _TIMED if (key := CONDITION_KEYS[name].assumed)
    }
    if flown["time_limit_s"] == (None,):
        flown["time_limit_s"] = study.values_of("duration_s")
    return ["Flown in time:", *(f"  {key} = {_listed(values)}" for key, values in flown.items())]


def _stated(study: Study, names: Iterable[str]) -> str:
    """Those of these conditions that [stress] sets."""
    return ", ".join(
        f"{name} swept" if values[1:] else f"{name} = {_listed(values)}"
        for name in names
        if (values := study.stress.values_of(name)) != (CONDITION_KEYS[name].default,)
    )


def _acts(study: Study, source: Source) -> list[bool]:
    """Whether it acts, for each combination of its true and assumed keys' extreme values."""
    given = {name: study.stress.values_of(name) for name in source.keys}
    assumed = {k.assumed: study.values_of(k.assumed) for k in source.keys.values() if k.assumed}

    def extremes(table: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
        ends = (
            (min(each), max(each)) if isinstance(each[-1], float) and each[1:] else each
            for each in table.values()
        )
        return [dict(zip(table, corner, strict=True)) for corner in product(*ends)]

    return [source.acts(true_values(*pair)) for pair in product(extremes(given), extremes(assumed))]


def _dimensions(axes: Mapping[str, Sequence[Any]]) -> list[str]:
    name_width = max(map(len, axes), default=0)
    size_width = max((len(f"{len(values):,}") for values in axes.values()), default=0)
    return [
        f"  {name:<{name_width}}  {len(values):>{size_width},}  {_listed(values)}"
        for name, values in axes.items()
    ]


def _listed(values: Sequence[Any]) -> str:
    if isinstance(values, range):
        return f"0 to {values[-1]:,}" if len(values) > 1 else "0"
    if len(values) > _MOST_VALUES:
        values = [*values[:3], "...", values[-1]]
    return ", ".join(f"{v:.12g}" if isinstance(v, float) else as_text(v) for v in values)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _two_digits(amount: float) -> str:
    return f"{float(f'{amount:.2g}'):,.12g}"


def _duration(seconds: float) -> str:
    unit, size = ("h", 3600) if seconds >= 7200 else ("min", 60) if seconds >= 120 else ("s", 1)
    return f"{_two_digits(max(seconds / size, 1))} {unit}"


def _bytes(count: int) -> str:
    unit, size = ("GB", 1e9) if count >= 1e9 else ("MB", 1e6) if count >= 1e6 else ("kB", 1e3)
    return f"{_two_digits(count / size)} {unit}"
