"""The true conditions of a stress test, where they differ from what a design assumed."""

from dataclasses import dataclass
from typing import Any

from ntnrobust.methods.method import method_of
from ntnrobust.methods.table import BUILT_IN, Kind
from ntnrobust.model.rules import Choice, Number, Unset, checked
from ntnrobust.model.scenario import KEYS, Key

MAX_SAMPLES = 100_000_000

CONDITION_KEYS: dict[str, Key] = {
    "true_phase_std_deg": Key(
        "true deviation of the phase error; unset, the one that the design assumed",
        Unset(KEYS["phase_std_deg"].rule),
    ),
    "error_law": Key(
        "true law of the phase error, at the same deviation",
        Choice(tuple(BUILT_IN[Kind.ERROR_LAW])),
    ),
    "antenna_correlation": Key(
        "true r, for a correlation of r^|i−j| between antennas; unset, as the design assumed",
        Unset(Number(-1, 1)),
    ),
    "slot_correlation": Key("r, for a correlation of r^|n−m| between slots", Number(-1, 1)),
    "rain": Key(
        "the rain loss that the design assumed, or one drawn for each flight",
        Choice(("median", "lognormal", "itu")),
    ),
}


@dataclass(frozen=True)
class Conditions:
    """The default is what the design assumed. A bad value raises InputError."""

    true_phase_std_deg: float | None = None
    error_law: Any = "normal"  # a name, or a function of the deviation
    antenna_correlation: float | None = None
    slot_correlation: float = 0.0
    rain: str = "median"

    def __post_init__(self) -> None:
        for name, key in CONDITION_KEYS.items():
            value = getattr(self, name)
            is_own = name == Kind.ERROR_LAW and callable(value)
            value = method_of(Kind.ERROR_LAW, value) if is_own else checked(name, value, key.rule)
            object.__setattr__(self, name, value)


AS_ASSUMED = Conditions()
