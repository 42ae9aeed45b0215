"""One wind for a whole flight: the mean wind, and a normal error on each axis."""

from collections.abc import Callable

from ntnrobust.model.arrays import Floats
from ntnrobust.model.world import Wind
from ntnrobust.sources.sampling import Draws, Effect, FlightPlan, Flights
from ntnrobust.sources.source import Cause, Source, Truth, true_keys
from ntnrobust.sources.world import Timeline, WorldEffect

_KEYS = true_keys("wind_mps", "wind_from_deg", "wind_std_mps")


def _added_to(truth: Truth, draws: Draws) -> Callable[[Floats], Floats]:
    law, scores = Wind(*(truth[key] for key in _KEYS)), draws.normal(2)
    mean = law.mean
    return lambda wind: wind + mean + law.std * scores()


def _effect(plan: FlightPlan, truth: Truth, draws: Draws) -> Effect:
    added = _added_to(truth, draws)

    def apply(flights: Flights) -> None:
        flights.wind = added(flights.wind)

    return apply


def _in_time(timeline: Timeline, truth: Truth, draws: Draws) -> WorldEffect:
    added = _added_to(truth, draws)
    return lambda world: world._replace(wind=added(world.wind))


WIND = Source(
    name="wind",
    phrase="wind",
    cause=Cause.WIND,
    keys=_KEYS,
    stream=7,
    acts=lambda truth: truth["true_wind_mps"] > 0 or truth["true_wind_std_mps"] > 0,
    ties_slots=lambda truth: True,
    in_designs=True,
    effect=_effect,
    in_time=_in_time,
)
