"""Changes to a scenario that give it a design, each near the least that does."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.link.links import Scheme
from ntnrobust.methods.method import MethodError
from ntnrobust.model.channel import design_rain_loss_db
from ntnrobust.model.distance_law import is_uniform
from ntnrobust.model.errors import InputError
from ntnrobust.model.rain import RainYear
from ntnrobust.model.scenario import MAX_RAIN_LOSS_DB, MAX_SLOTS, Scenario, epsilon_within
from ntnrobust.model.solution import Solution
from ntnrobust.solvers.solve import solve

Changes = dict[str, Any]
# Solves the scenario with these keys changed. It raises InputError for a value out of range.
Trial = Callable[[Changes], Solution]
Remedy = Callable[[Scenario, Trial], Changes | None]

CLOSE = 1.02  # the ratio of a change that works to one that does not
AMPLE_BATTERY = 1e12
LOOSEST_TARGET = 0.5
HEIGHT_STEP = 1.3


def remedies(
    scenario: Scenario,
    positions: ArrayLike,
    *,
    scheme: Scheme = "robust",
    route: str = "optimized",
    solver: str | Callable[..., Any] = "joint",
    effort: int = 1,
    rain: str = "median",
    weather: RainYear | None = None,
    rain_exceedance: str | None = None,
) -> list[Changes]:
    """Find changes to a scenario that give it a design, each near the least that does.

    They offer less data, a longer or a free duration, a larger battery,
    more power and a faster processor.
    Outdoors they also offer another height, looser targets, calmer air and a faster or more agile
    UAV. For ``mission_epsilon`` they add a lower ``epsilon``, a rain margin and an adaptive rate.
    With real radios they add a higher top rate and a lower least SNR.
    Only those that help are listed.

    Parameters
    ----------
    scenario : Scenario
        A scenario for which `solve` gives no design.
    positions, scheme, route, solver, effort, rain, weather, rain_exceedance
        As for `solve`.

    Returns
    -------
    list of dict
        Scenario keys and values. For each, ``scenario.replace(**each)`` has been solved. The list
        is empty if the scenario has a design as it is, or if no one change is enough.

    Raises
    ------
    InputError
        For bad input, as `solve` does.

    Examples
    --------
    >>> import ntnrobust
    >>> scenario = ntnrobust.Scenario(slots=10, data_mbit=60, battery_j=5000)
    >>> [list(each) for each in ntnrobust.remedies(scenario, [[200, 300]], scheme="nonrobust")]
    [['battery_j']]
    """

    method: dict[str, Any] = {"scheme": scheme, "route": route, "solver": solver, "effort": effort}
    method |= {"rain": rain, "weather": weather, "rain_exceedance": rain_exceedance}

    def trial(changes: Changes) -> Solution:
        changed = scenario.replace(**changes) if changes else scenario
        return solve(changed, positions, **method)

    if trial({}).solved:
        return []
    found = (remedy(scenario, trial) for remedy in REMEDIES.values())
    return [changes for changes in found if changes]


def less_data(scenario: Scenario, trial: Trial) -> Changes | None:
    return _least(lambda factor: _scaled(scenario, 1 / factor, "data_mbit"), trial, 1000)


def longer_flight(scenario: Scenario, trial: Trial) -> Changes | None:
    """The shortest flight that works with any battery, and then the least battery for it."""
    ample = {"battery_j": AMPLE_BATTERY}
    flight: Changes | None = ample
    if not works(trial, ample):
        flight = _least(lambda factor: _stretched(scenario, factor) | ample, trial, 16)
    if flight is None:
        return None
    if works(trial, kept := flight | {"battery_j": scenario.battery_j}):
        return {key: value for key, value in kept.items() if key != "battery_j"}
    report = trial(flight).audit
    used = report.energy.propulsion / scenario.battery_j if report else 1.0
    return _least(
        lambda factor: flight | _scaled(scenario, factor, "battery_j"), trial, 2 * used, used
    )


def more_power(scenario: Scenario, trial: Trial) -> Changes | None:
    """For the nodes if that is enough, else for the UAV, else for both."""

    def raised(*keys: str) -> Changes | None:
        return _least(lambda factor: _scaled(scenario, factor, *keys), trial, 256)

    nodes, uav = "node_max_power_w", "uav_max_power_w"
    return raised(nodes) or (raised(uav) or raised(nodes, uav) if scenario.forwards else None)


def higher_top_rate(scenario: Scenario, trial: Trial) -> Changes | None:
    if scenario.max_rate_mbps is None:
        return None
    return _least(lambda factor: _scaled(scenario, factor, "max_rate_mbps"), trial, 1000)


def lower_least_snr(scenario: Scenario, trial: Trial) -> Changes | None:
    if (least := scenario.min_snr_db) is None:
        return None
    return _least(
        lambda factor: {"min_snr_db": math.floor(10 * least - 100 * math.log10(factor)) / 10},
        trial,
        1e4,
    )


def later_time_limit(scenario: Scenario, trial: Trial) -> Changes | None:
    if not (scenario.mission_epsilon and scenario.policy) or scenario.policy == "plan":
        return None
    stated = scenario.replace(time_limit_s=scenario.time_limit_s or scenario.duration_s)
    return _least(lambda factor: _scaled(stated, factor, "time_limit_s"), trial, 8)


def more_slots(scenario: Scenario, trial: Trial) -> Changes | None:
    if not (scenario.mission_epsilon and scenario.policy == "plan"):
        return None
    length, slots = scenario.slot_s, scenario.slots
    tries = ({"slot_s": length / n} if length else {"slots": slots * n} for n in (2, 4, 8))
    return next((each for each in tries if works(trial, each)), None)


def free_duration(scenario: Scenario, trial: Trial) -> Changes | None:
    changes = {"free_duration": True}
    return changes if not scenario.chooses_duration and works(trial, changes) else None


def faster_processor(scenario: Scenario, trial: Trial) -> Changes | None:
    if not scenario.forwards:
        return None
    return _least(lambda factor: _scaled(scenario, factor, "max_cpu_ghz"), trial, 64)


def another_height(scenario: Scenario, trial: Trial) -> Changes | None:
    """Higher clears more lines, and lower shortens them. Only a window may work, so go slowly."""
    if is_uniform(scenario.ground, scenario.ground_epsilon):
        return None

    def moved(power: int, most: float) -> Changes | None:
        def changed(factor: float) -> Changes:
            return _scaled(scenario, factor**power, "altitude_m")

        return _least(changed, trial, most, first=HEIGHT_STEP, growth=HEIGHT_STEP)

    return (moved(1, 16) if scenario.ground.blockage else None) or moved(-1, 4)


def looser_target(key: str, scenario: Scenario, trial: Trial) -> Changes | None:
    target = getattr(scenario, key)
    if target is None or target >= LOOSEST_TARGET:
        return None

    def loosened(factor: float) -> Changes:
        return {key: min(_scaled(scenario, factor, key)[key], LOOSEST_TARGET)}

    return _least(loosened, trial, LOOSEST_TARGET / target)


def calmer_air(scenario: Scenario, trial: Trial) -> Changes | None:
    keys = _wind_keys(scenario)
    return _least(lambda factor: _scaled(scenario, 1 / factor, *keys), trial, 32) if keys else None


def faster_uav(scenario: Scenario, trial: Trial) -> Changes | None:
    """A higher speed limit against the wind, or more acceleration from rest, or both."""

    def raised(*keys: str) -> Changes | None:
        return _least(lambda factor: _scaled(scenario, factor, *keys), trial, 8)

    keys = ["max_speed_mps"] * bool(_wind_keys(scenario))
    keys += ["max_acceleration_mps2"] * scenario.rest_at_ends
    alone = next(filter(None, map(raised, keys)), None)
    return alone or (raised(*keys) if len(keys) > 1 else None)


def lower_epsilon(scenario: Scenario, trial: Trial) -> Changes | None:
    if not (scenario.mission_epsilon and scenario.forwards):
        return None
    changes = {"epsilon": epsilon_within(scenario, scenario.mission_epsilon)}
    is_lower = changes["epsilon"] < np.max(scenario.epsilon)
    return changes if is_lower and works(trial, changes) else None


def rain_margin(scenario: Scenario, trial: Trial) -> Changes | None:
    if not scenario.mission_epsilon or "the rain stands" not in trial({}).reason:
        return None
    least = max(np.max(design_rain_loss_db(scenario)), 0.1)
    return _least(
        lambda factor: {"rain_loss_db": math.ceil(10 * least * factor) / 10},
        trial,
        MAX_RAIN_LOSS_DB / least,
        growth=1.4,
    )


def adaptive_rate(scenario: Scenario, trial: Trial) -> Changes | None:
    changes = {"rate_control": "adaptive"}
    may_help = scenario.mission_epsilon and scenario.rate_control == "fixed"
    return changes if may_help and works(trial, changes) else None


REMEDIES: dict[str, Remedy] = {
    "A lower outage target for the satellite link": lower_epsilon,
    "A larger rain margin": rain_margin,
    "An adaptive rate": adaptive_rate,
    "A looser target for the mission": partial(looser_target, "mission_epsilon"),
    "A later time limit": later_time_limit,
    "More slots": more_slots,
    "Less data": less_data,
    "A longer flight, or a larger battery": longer_flight,
    "A shorter flight, of a free duration": free_duration,
    "More power": more_power,
    "A higher top rate": higher_top_rate,
    "A more sensitive receiver": lower_least_snr,
    "A faster processor": faster_processor,
    "Another flight height": another_height,
    "A looser target for the ground link": partial(looser_target, "ground_epsilon"),
    "A looser target for the wind": partial(looser_target, "wind_epsilon"),
    "Calmer air": calmer_air,
    "A faster or more agile UAV": faster_uav,
}


def _wind_keys(scenario: Scenario) -> list[str]:
    """The keys of the wind that the design depends on."""
    uncertain = bool(scenario.wind_std_mps and (scenario.wind_epsilon or scenario.mission_epsilon))
    return ["wind_mps"] * (scenario.wind_mps > 0) + ["wind_std_mps"] * uncertain


def _least(
    changed: Callable[[float], Changes],
    trial: Trial,
    most: float,
    first: float = 2.0,
    growth: float = 4.0,
) -> Changes | None:
    """The changes for about the least factor, above 1 and up to `most`, that has a design."""
    fails, enough = 1.0, max(first, CLOSE)
    while not works(trial, changed(enough)):
        if enough >= most:
            return None
        fails, enough = enough, min(growth * enough, most)
    while enough > CLOSE * fails:
        middle = math.sqrt(fails * enough)
        fails, enough = (fails, middle) if works(trial, changed(middle)) else (middle, enough)
    return changed(enough)


def works(trial: Trial, changes: Changes) -> bool:
    try:
        return trial(changes).solved
    except MethodError:
        raise
    except InputError:
        return False


def _scaled(scenario: Scenario, factor: float, *keys: str) -> Changes:
    """The values are rounded to three digits, away from the present ones."""

    def scaled(value: float) -> float:
        if value == 0:
            return 0.0
        step = 10.0 ** (math.floor(math.log10(value * factor)) - 2)
        rounded = (math.ceil if factor > 1 else math.floor)(value * factor / step) * step
        return float(f"{rounded:.4g}")

    values = {key: getattr(scenario, key) for key in keys}
    return {k: list(map(scaled, v)) if np.ndim(v) else scaled(v) for k, v in values.items()}


def _stretched(scenario: Scenario, factor: float) -> Changes:
    """More slots of the same length; longer slots where a key has a value for each."""
    slots = math.ceil(scenario.slots * factor)
    if scenario.slot_s:
        return {"duration_s": float(f"{slots * scenario.slot_s:.12g}")}
    if slots > MAX_SLOTS or _fits_only_these_slots(scenario):
        return _scaled(scenario, factor, "duration_s")
    duration = float(f"{scenario.duration_s * slots / scenario.slots:.6g}")
    return {"duration_s": duration, "slots": slots}


def _fits_only_these_slots(scenario: Scenario) -> bool:
    try:
        scenario.replace(slots=scenario.slots % MAX_SLOTS + 1)
    except InputError:
        return True
    return False
