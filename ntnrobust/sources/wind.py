"""One wind for a whole flight: the mean wind, and a normal error on each axis."""

from ntnrobust.model.world import Wind
from ntnrobust.sources.sampling import Draws, Effect, Flights, Plan
from ntnrobust.sources.source import Cause, Source, Truth, true_keys

_KEYS = true_keys("wind_mps", "wind_from_deg", "wind_std_mps")


def _effect(plan: Plan, truth: Truth, draws: Draws) -> Effect:
    law, scores = Wind(*(truth[key] for key in _KEYS)), draws.normal(2)
    mean = law.mean

    def apply(flights: Flights) -> None:
        flights.wind = flights.wind + mean + law.std * scores()

    return apply


WIND = Source(
    name="wind",
    phrase="wind",
    cause=Cause.WIND,
    keys=_KEYS,
    stream=7,
    acts=lambda truth: truth["true_wind_mps"] > 0 or truth["true_wind_std_mps"] > 0,
    ties_slots=lambda truth: True,
    effect=_effect,
)
