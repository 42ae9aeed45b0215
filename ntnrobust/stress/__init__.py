"""Flies designs through the drawn sources of uncertainty, on the exact channel."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ntnrobust.sources import CONDITION_KEYS, Conditions
from ntnrobust.stress.result import MAX_SAMPLES, StressResult

if TYPE_CHECKING:
    from ntnrobust.stress.breaking import breaking_point
    from ntnrobust.stress.flights import stress_test, stress_together, warm_up
    from ntnrobust.stress.single_flights import fly

__all__ = [
    "CONDITION_KEYS",
    "MAX_SAMPLES",
    "Conditions",
    "StressResult",
    "breaking_point",
    "fly",
    "stress_test",
    "stress_together",
    "warm_up",
]


def __getattr__(name: str) -> Any:
    # The functions load numba, which checking a study file must not wait for.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = {"breaking_point": "breaking", "fly": "single_flights"}.get(name, "flights")
    return getattr(import_module(f"{__name__}.{home}"), name)
