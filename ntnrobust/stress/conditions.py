"""The true conditions of a stress test, where they differ from what a design assumed."""

from dataclasses import dataclass

from ntnrobust.link.laws import ERROR_LAWS
from ntnrobust.model.rules import Choice, Number, Unset, checked
from ntnrobust.model.scenario import KEYS, Key

MAX_SAMPLES = 100_000_000

CONDITION_KEYS: dict[str, Key] = {
    "true_phase_std_deg": Key(
        "true deviation of the phase error; unset, the one that the design assumed",
        Unset(KEYS["phase_std_deg"].rule),
    ),
    "error_law": Key("true law of the phase error, at the same deviation", Choice(ERROR_LAWS)),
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
    error_law: str = "normal"
    antenna_correlation: float | None = None
    slot_correlation: float = 0.0
    rain: str = "median"

    def __post_init__(self) -> None:
        for name, key in CONDITION_KEYS.items():
            object.__setattr__(self, name, checked(name, getattr(self, name), key.rule))


AS_ASSUMED = Conditions()
