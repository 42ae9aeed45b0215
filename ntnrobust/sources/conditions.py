"""The true conditions of a stress test: the keys of all sources, and their values in a flight."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any, Self, TypeVar

from ntnrobust.methods.method import method_of
from ntnrobust.methods.table import TEST_KEYS
from ntnrobust.model.errors import InputError
from ntnrobust.model.key_units import given_twice
from ntnrobust.model.rules import checked
from ntnrobust.model.scenario import Scenario
from ntnrobust.sources.clock import CLOCK_KEYS, Clock
from ntnrobust.sources.source import Cause, Condition, Source, Truth, true_keys
from ntnrobust.sources.table import SOURCES

# `Conditions` takes its arguments in this order, so those of the released sources stay first.
CONDITION_KEYS: dict[str, Condition] = {
    **{name: key for source in SOURCES[:8] for name, key in source.keys.items()},
    **true_keys("rate_control", "policy"),
    **{name: key for source in SOURCES for name, key in source.keys.items()},
    **true_keys("power_curve_w", "hover_power_w", "node_gain_db"),
    **CLOCK_KEYS,
}
SATELLITE_CONDITIONS = frozenset(
    name for source in SOURCES if source.cause is Cause.SATELLITE for name in source.keys
)
_MISSION_KEYS = ("ground_epsilon", "wind_epsilon", "mission_epsilon", "backhaul")

Class = TypeVar("Class", bound=type)


def _with_a_field_for_each_key(cls: Class) -> Class:
    cls.__annotations__ = dict.fromkeys(CONDITION_KEYS, Any)
    for name, key in CONDITION_KEYS.items():
        setattr(cls, name, key.default)
    dataclass(frozen=True)(cls)
    return cls


@_with_a_field_for_each_key
class Conditions:
    """What a flight really meets, where that differs from what its design assumed.

    Parameters
    ----------
    **keys
        The true conditions of a study's ``[stress]`` table, such as ``true_phase_std_deg``,
        ``error_law``, ``rain`` and ``true_ground_channel``. Each is by default as assumed.
        ``error_law`` may be a function of the deviation, and ``true_policy`` one of a problem
        and a design.

    Raises
    ------
    InputError
        If a value is out of range.
    """

    if TYPE_CHECKING:  # the fields come from the sources' table, which a checker cannot follow

        def __init__(self, *values: Any, **keys: Any) -> None: ...
        def __getattr__(self, name: str) -> Any: ...

    def __post_init__(self) -> None:
        for name, key in CONDITION_KEYS.items():
            value = getattr(self, name)
            is_own = name in TEST_KEYS and callable(value)
            value = method_of(TEST_KEYS[name], value) if is_own else checked(name, value, key.rule)
            object.__setattr__(self, name, value)
        if self.true_power_curve_w and self.true_hover_power_w:
            raise given_twice("true_power_curve_w", "true_hover_power_w")

    def only(self, names: frozenset[str]) -> Self:
        """A copy that keeps these conditions, with all others as assumed."""
        return type(self)(**{name: getattr(self, name) for name in names})

    def __repr__(self) -> str:
        given = (name for name, key in CONDITION_KEYS.items() if getattr(self, name) != key.default)
        return f"Conditions({', '.join(f'{name}={getattr(self, name)!r}' for name in given)})"


AS_ASSUMED = Conditions()


def true_values(conditions: Mapping[str, Any], scenario: Mapping[str, Any]) -> Truth:
    """The value of every condition in a flight: as given, or else as the scenario assumes."""

    def value(name: str) -> Any:
        key, given = CONDITION_KEYS[name], conditions.get(name)
        if given is not None:
            return given
        applies = key.goes_with is None or value(key.goes_with) == assumed(key.goes_with)
        return assumed(name) if key.assumed and applies else key.default

    def assumed(name: str) -> Any:
        key = str(CONDITION_KEYS[name].assumed)
        return scenario[key] if key in scenario else Scenario.model_fields[key].default

    return {name: value(name) for name in CONDITION_KEYS}


def checked_truth(conditions: Conditions, scenario: Scenario) -> Truth:
    """`true_values`, or an InputError if they contradict each other."""
    truth = true_values(vars(conditions), vars(scenario))
    for source in SOURCES:
        source.check(truth)
        if truth["true_policy"] and source.acts(truth) and source.in_time is None:
            raise InputError(f"{source.phrase} cannot be drawn for flights with a policy")
    if truth["true_policy"]:
        Clock.of(truth, scenario)
    return truth


def check_true_gains(gains: Any, nodes: int) -> None:
    if isinstance(gains, tuple) and len(gains) != nodes:
        raise InputError(
            f"true_node_gain_db has {len(gains):,} entries for {nodes:,} nodes; "
            "it must be one value, or a list with one per node"
        )


def acting_sources(truth: Truth, forwards: bool) -> list[Source]:
    """Those that act in a flight, with a satellite or without."""
    present = (each for each in SOURCES if forwards or each.cause is not Cause.SATELLITE)
    return [source for source in present if source.acts(truth)]


def check_targets(scenario: Scenario) -> None:
    """Raises InputError for a target that would be promised without a source that it covers."""
    covered = {
        "mission_epsilon": set(Cause),
        "ground_epsilon": {Cause.GROUND},
        "wind_epsilon": {Cause.WIND},
    }
    for source, (key, causes) in product(SOURCES, covered.items()):
        if source.in_designs or not getattr(scenario, key) or source.cause not in causes:
            continue
        if source.acts(true_values({}, vars(scenario))):
            raise InputError(
                f"{key} cannot allow for {source.phrase} (the source {source.name}), whose law "
                f"designs do not know; leave out {key}, or let the source act only in the test"
            )


def without_effect(names: Iterable[str]) -> list[str]:
    """For a test without a policy, a warning if any of these keys is for flights in time."""
    idle = [name for name in names if name in CLOCK_KEYS or f"true_{name}" in CLOCK_KEYS]
    advice = "no effect without policy or true_policy, so flights are tested slot by slot"
    return [f"{' and '.join(idle)} {'have' if idle[1:] else 'has'} {advice}"] if idle else []


def flies_in_time(study: Mapping[str, Any]) -> bool:
    """Whether a resolved study has a policy. If so, all its tests have one."""
    places = ("stress", "true_policy"), ("scenario", "policy"), ("sweep", "policy")
    return any(study.get(table, {}).get(key) for table, key in places)


def tests_mission(study: Mapping[str, Any]) -> bool:
    """Whether a resolved study has any key that reaches beyond the satellite link.

    Only then does its cube store the counts of the whole mission.
    """
    beyond = {name: key for name, key in CONDITION_KEYS.items() if name not in SATELLITE_CONDITIONS}
    stress, scenario, sweep = (study.get(table, {}) for table in ("stress", "scenario", "sweep"))
    if any(stress.get(name, key.default) != key.default for name, key in beyond.items()):
        return True
    assumed = (*(key.assumed for key in beyond.values() if key.assumed), *_MISSION_KEYS)
    defaults = {name: Scenario.model_fields[name].default for name in assumed}
    return any(
        name in sweep or scenario.get(name, usual) != usual for name, usual in defaults.items()
    )
