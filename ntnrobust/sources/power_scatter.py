"""One flight takes more power than the next, by a normal error that is drawn once for each."""

from collections.abc import Callable

from ntnrobust.model.arrays import Floats
from ntnrobust.sources.sampling import Draws, Effect, FlightPlan, Flights
from ntnrobust.sources.source import Cause, Source, Truth, true_keys
from ntnrobust.sources.world import Timeline, WorldEffect, least_power_factor


def _factors(truth: Truth, draws: Draws) -> Callable[[], Floats]:
    scores, deviation = draws.normal(), truth["true_power_std"]
    return lambda: (1 + deviation * scores()).clip(min=least_power_factor(deviation))


def _effect(plan: FlightPlan, truth: Truth, draws: Draws) -> Effect:
    factors = _factors(truth, draws)

    def apply(flights: Flights) -> None:
        flights.power_factor = flights.power_factor * factors()

    return apply


def _in_time(timeline: Timeline, truth: Truth, draws: Draws) -> WorldEffect:
    factors = _factors(truth, draws)
    return lambda world: world._replace(power_factor=world.power_factor * factors())


POWER_SCATTER = Source(
    name="power_scatter",
    phrase="scatter of the power",
    cause=Cause.WIND,  # which, slot by slot, stands for the battery and the speed limit
    keys=true_keys("power_std"),
    stream=9,
    acts=lambda truth: truth["true_power_std"] > 0,
    ties_slots=lambda truth: True,
    in_designs=True,
    effect=_effect,
    in_time=_in_time,
)
