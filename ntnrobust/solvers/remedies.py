"""Changes to a scenario that give it a design, each near the least that does."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.link.links import Scheme
from ntnrobust.methods.method import MethodError
from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import MAX_SLOTS, Scenario
from ntnrobust.model.solution import Solution
from ntnrobust.solvers.solve import solve

Changes = dict[str, Any]
# Solves the scenario with these keys changed. It raises InputError for a value out of range.
Trial = Callable[[Changes], Solution]
Remedy = Callable[[Scenario, Trial], Changes | None]

CLOSE = 1.02  # the ratio of a change that works to one that does not
AMPLE_BATTERY = 1e12


def remedies(
    scenario: Scenario,
    positions: ArrayLike,
    *,
    scheme: Scheme = "robust",
    route: str = "optimized",
    solver: str | Callable[..., Any] = "joint",
    effort: int = 1,
) -> list[Changes]:
    """Dictionaries of scenario keys, for each of which `scenario.replace(**each)` has been solved.

    They offer less data, a longer flight or a larger battery, more power and a faster processor,
    as far as each helps. The list is empty if the scenario has a design as it is, or if none does.
    """

    def trial(changes: Changes) -> Solution:
        changed = scenario.replace(**changes) if changes else scenario
        return solve(changed, positions, scheme=scheme, route=route, solver=solver, effort=effort)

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
    if not _works(trial, ample):
        flight = _least(lambda factor: _stretched(scenario, factor) | ample, trial, 16)
    if flight is None:
        return None
    if _works(trial, kept := flight | {"battery_j": scenario.battery_j}):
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
    return raised(nodes) or raised(uav) or raised(nodes, uav)


def faster_processor(scenario: Scenario, trial: Trial) -> Changes | None:
    return _least(lambda factor: _scaled(scenario, factor, "max_cpu_ghz"), trial, 64)


REMEDIES: dict[str, Remedy] = {
    "Less data": less_data,
    "A longer flight, or a larger battery": longer_flight,
    "More power": more_power,
    "A faster processor": faster_processor,
}


def _least(
    changed: Callable[[float], Changes], trial: Trial, most: float, first: float = 2.0
) -> Changes | None:
    """The changes for about the least factor, above 1 and up to `most`, that has a design."""
    fails, works = 1.0, max(first, CLOSE)
    while not _works(trial, changed(works)):
        if works >= most:
            return None
        fails, works = works, min(4 * works, most)
    while works > CLOSE * fails:
        middle = math.sqrt(fails * works)
        fails, works = (fails, middle) if _works(trial, changed(middle)) else (middle, works)
    return changed(works)


def _works(trial: Trial, changes: Changes) -> bool:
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
